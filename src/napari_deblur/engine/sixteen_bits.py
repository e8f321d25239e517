"""Restore an 8-bit photo into 16 bits.

It is measured and decided as the 8-bit photo that it is, so the file holds what was shown, less the rounding.
"""

from typing import Any

import numpy as np

from ..imaging.arrays import Array, Progress, Window
from .cleared import Cleared
from .plan import Plan
from .render import render
from .source import Source

_GAIN = 257  # takes 255 to 65535


class _Converted:
    """Pixels times a gain, in another type. Only the window that is read is ever made."""

    def __init__(self, pixels: Any, dtype: Any, gain: int) -> None:
        self._pixels, self._gain, self.dtype, self.shape = pixels, gain, np.dtype(dtype), pixels.shape

    def __getitem__(self, window: Window) -> Array:
        return np.multiply(self._pixels[window], self._gain, dtype=self.dtype)


def gains_depth(source: Source, bits: int | None) -> bool:
    """Whether a file of so many `bits` holds more than the photo's own type does."""
    return bits == 16 and source.dtype == np.uint8


def widened(source: Source) -> Source:
    """An 8-bit photo in 16 bits."""
    return Source(_Converted(source.pixels, np.uint16, _GAIN))


def narrowed(deep: Array) -> Array:
    """16 bits rounded to 8."""
    return np.rint(np.arange(2**16) / _GAIN).astype(np.uint8)[deep]


def render_deep(source: Source, plan: Plan, progress: Progress) -> Array:
    """`render`, in 16 bits. The work is done on floats in the photo's own units, for which the plan holds as it is."""
    floats = Source(_Converted(source.pixels, np.float32, 1))
    floats.masked = source.masked
    values = render(Cleared(floats, plan.artefacts), plan, progress=progress)
    values.clip(0, 255, out=values)
    values *= _GAIN
    return np.rint(values, out=values).astype(np.uint16)
