"""Resample a picture along a smooth movement."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from .arrays import Floats, Mask
from .threads import compiled, in_parallel

_LOBES = 3  # of the Lanczos window
_PHASES = 256  # between two pixels
_STRIP = 64  # rows, between which a run may be cancelled


@compiled
def _resample(rows: Floats, known: Mask, quadratic: Floats, taps: Floats, out: Floats, covered: Mask, top: int) -> None:
    height, breadth = known.shape
    depth = rows.shape[1] // breadth
    down, across = quadratic[0], quadratic[1]
    for y in range(top, min(top + _STRIP, height)):
        for x in range(breadth):
            v = y + down[0] + y * (down[1] + y * down[3] + x * down[4]) + x * (down[2] + x * down[5])
            u = x + across[0] + y * (across[1] + y * across[3] + x * across[4]) + x * (across[2] + x * across[5])
            inside = -0.5 <= v < height - 0.5 and -0.5 <= u < breadth - 0.5
            v, u = min(max(v, 0.0), height - 1.0), min(max(u, 0.0), breadth - 1.0)
            covered[y, x] = inside and known[int(v + 0.5), int(u + 0.5)]
            row, column = int(v), int(u)
            high, wide = int((v - row) * _PHASES + 0.5), int((u - column) * _PHASES + 0.5)
            for channel in range(depth):
                total = np.float32(0)
                for i in range(2 * _LOBES):
                    source, line = np.uint32(min(max(row + i + 1 - _LOBES, 0), height - 1)), np.float32(0)
                    for j in range(2 * _LOBES):
                        at = np.uint32(min(max(column + j + 1 - _LOBES, 0), breadth - 1) * depth + channel)
                        line += taps[np.uint32(wide), j] * rows[source, at]
                    total += taps[np.uint32(high), i] * line
                out[y, x * depth + channel] = total


def _warped(picture: Floats, known: Mask, quadratic: Floats) -> tuple[Floats, Mask]:
    """Read a picture ``(H, W, channels)`` at displaced places, by Lanczos interpolation; and tell which were `known`.

    Beyond its edge the picture goes on as it ends, and is not known.
    """
    distance = np.linspace(0, 1, _PHASES + 1)[:, None] - np.arange(1 - _LOBES, _LOBES + 1)
    taps = np.sinc(distance) * np.sinc(distance / _LOBES)
    taps = (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)
    rows = np.ascontiguousarray(picture, np.float32).reshape(len(picture), -1)
    out, covered = np.empty_like(rows), np.empty(known.shape, bool)
    given = rows, np.ascontiguousarray(known), np.ascontiguousarray(quadratic, float), taps
    in_parallel(partial(_resample, *given, out, covered), range(0, len(rows), _STRIP))
    return out.reshape(picture.shape), covered


def quadratic_terms(places: Floats) -> Floats:
    """What the coefficients of a `Movement` multiply, at some rows and columns."""
    y, x = places
    return np.stack([np.ones_like(y), y, x, y * y, y * x, x * x])


@dataclass(frozen=True)
class Movement:
    """How far down and right each place of the reference lies in a shot: a quadratic, in the photo's pixels."""

    coefficients: Floats = field(default_factory=lambda: np.zeros((2, 6)))

    def reduced(self, factor: float) -> Floats:
        """The coefficients for copies that are reduced by `factor`, whose first pixel lies `corner` into the photo."""
        corner, c = (factor - 1) / 2, self.coefficients.T
        at_corner = self.coefficients @ quadratic_terms(np.array([corner, corner])) / factor
        slopes = c[1] + corner * (2 * c[3] + c[4]), c[2] + corner * (2 * c[5] + c[4])
        return np.array([at_corner, *slopes, *(c[3:] * factor)]).T

    def undone(self, picture: Floats, known: Mask | None = None, factor: int = 1) -> tuple[Floats, Mask]:
        """A shot on the reference's grid, and the pixels for which it has a value there."""
        known = np.ones(picture.shape[:2], bool) if known is None else known
        return _warped(picture, known, self.reduced(factor)) if self.coefficients.any() else (picture, known)
