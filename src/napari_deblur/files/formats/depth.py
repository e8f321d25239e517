"""Bring pixels of any type to the 8 or 16 bits that a format holds."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...imaging.arrays import Array, Floats

_STRIP = 256  # rows converted at a time, so that no float copy of the whole photo is made
_SAMPLES = 512  # along each side, to judge a range by
_OVERSHOOT = 1.5  # a result may pass its white by this much without being taken for data of another range


def levels(pixels: Array) -> tuple[float, float]:
    """Black and white: the type's for 8 and 16 unsigned bits; else 0 to 1, 255 or 65535 if it fits, or the range."""
    if pixels.dtype.kind == "u" and pixels.dtype.itemsize <= 2:
        return 0, np.iinfo(pixels.dtype).max
    sample = pixels[:: -(-pixels.shape[0] // _SAMPLES), :: -(-pixels.shape[1] // _SAMPLES)]
    sample = (sample[..., :3] if sample.ndim == 3 else sample).astype(np.float64)
    sample = sample[np.isfinite(sample)]
    if not sample.size:
        return 0, 1
    low, high = np.percentile(sample, (1, 99))
    for white in (1, 255, 65535):
        if (1 - _OVERSHOOT) * white / 4 <= low and high <= _OVERSHOOT * white and (white < 65535 or high > white / 4):
            return 0, white
    return sample.min(), max(sample.max(), sample.min() + 1)


def requantise(
    pixels: Array,
    span: tuple[float, float],
    dtype: Any,
    *,
    curve: Callable[[Floats], Floats] | None = None,
    flatten: bool = False,
) -> Array:
    """`span` stretched over an unsigned `dtype`, rounded and clipped; NaN becomes black.

    `curve` maps colours from 0 to 1 on the way. `flatten` lays a transparent picture on white.
    """
    white, has_alpha = np.iinfo(dtype).max, pixels.shape[2:] == (4,)
    if pixels.dtype == dtype and curve is None and not (flatten and has_alpha):
        return pixels
    out = np.empty((*pixels.shape[:2], 3) if flatten and has_alpha else pixels.shape, dtype)
    opaque = levels(pixels[..., 3])[1] if has_alpha else 1
    for top in range(0, len(pixels), _STRIP):
        strip = pixels[top : top + _STRIP].astype(np.float64)
        values = _fraction(strip[..., :3] if has_alpha else strip, *span)
        values = curve(values) if curve else values
        if has_alpha:
            cover = _fraction(strip[..., 3:], 0, opaque)
            values = values * cover + 1 - cover if flatten else np.dstack([values, cover])
        out[top : top + _STRIP] = np.rint(values * white)
    return out


def _fraction(values: Floats, black: float, white: float) -> Floats:
    return np.nan_to_num(np.clip((values - black) / (white - black), 0, 1), copy=False)
