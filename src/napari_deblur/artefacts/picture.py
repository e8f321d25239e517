"""What the detectors are given: a few whole rows and columns of a picture, and a way to read more of it."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from ..imaging.arrays import Array, Floats, Mask, Shape, Window

_LINES = 48  # each way
_TAILS = 0.5  # per cent of the values at each end that do not set the range
_COARSEST = 1.5  # levels to the smallest step between values, so that a faint picture's rounding is not an edge


@dataclass(frozen=True, eq=False)
class Lines:
    """Evenly spaced rows, or columns: `values` is ``(line, along, channel)``, and `places` says where each lies."""

    values: Floats
    places: Array


class Picture:
    """Any array that can be sliced, as floats with the channels last. Masked pixels are NaN.

    Attributes
    ----------
    level
        A 255th of its range, in its own units. Every threshold is in levels, so none depends on the type.
    low, high
        The ends of that range.
    """

    def __init__(self, pixels: Any, masked: Mask | None = None) -> None:
        self.pixels, self._masked = pixels, masked
        self.shape: Shape = tuple(pixels.shape[:2])
        down, across = (slice(n // _LINES // 2, n, max(n // _LINES, 1)) for n in self.shape)
        self.rows = Lines(self.read((down, slice(None))), np.arange(self.shape[0])[down])
        columns = np.ascontiguousarray(self.read((slice(None), across)).swapaxes(0, 1))
        self.columns = Lines(columns, np.arange(self.shape[1])[across])
        values = np.unique_counts(self.rows.values[:, :: self.shape[1] // 256 + 1])
        # The extremes are left out however common they are, since they may stand for "no data".
        inner = np.flatnonzero(np.isfinite(values.values))[1:-1]
        self.low, self.high, self.level = 0.0, 0.0, 0.0
        if len(inner) > 1:
            seen = values.values[inner].astype(float)
            ends = np.percentile(seen, [_TAILS, 100 - _TAILS], weights=values.counts[inner], method="inverted_cdf")
            self.low, self.high = ends.tolist()
            self.level = max((self.high - self.low) / 255, float(np.diff(seen).min()) / _COARSEST)

    def read(self, window: Window) -> Floats:
        """The grey or the three colour channels of a window."""
        with np.errstate(over="ignore"):
            values = np.atleast_3d(np.asarray(self.pixels[window]))[..., :3].astype(np.float32, order="C")
        if self._masked is not None:
            values[self._masked[window]] = np.nan
        return values


def apart(first: Floats, second: Floats) -> Floats:
    """How far colours differ, in the channel in which they differ most."""
    return reduce(np.maximum, np.moveaxis(abs(first - second), -1, 0))
