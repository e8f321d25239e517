"""Forgive a rough mask: find the pixels beside it that still belong to the subject.

One sharp edge among the known pixels is all but impossible under the blur's spectrum, and rings far into the
background. So a band is peeled off the background, and grown back only as far as it stays as smooth as the blur
makes everything else.
"""

import math

import numpy as np

from ..imaging.arrays import Array, Floats, Mask, places
from ..imaging.threads import compiled, inlined

_TIMES_USUAL = 5.0  # a step is the subject's edge when it surprises this many times more than its surroundings do
_SIGMAS = 9.0  # and more than noise could; a second difference has 2.4 times the noise of a pixel
_CELL = 8  # the side of the cells in which the usual surprise is measured


@compiled
def _deepen(known: Mask, most: int, depth: Array) -> None:
    height, breadth = known.shape
    for row in range(height):
        above, line, below = known[max(row - 1, 0)], known[row], known[min(row + 1, height - 1)]
        for i in range(breadth):
            if not line[i] and above[i] | below[i] | line[max(i - 1, 0)] | line[min(i + 1, breadth - 1)]:
                for r in range(max(row - most, 0), min(row + most + 1, height)):
                    for c in range(max(i - most, 0), min(i + most + 1, breadth)):
                        depth[r, c] = min(np.int64(depth[r, c]), max(abs(r - row), abs(c - i)))


def _depths(known: Mask, most: int) -> Array:
    """Each pixel's chessboard distance from the nearest unknown one, up to `most` + 1."""
    known = np.ascontiguousarray(known)
    _deepen(known, most, depth := known * np.uint8(most + 1))
    return depth


def peel(known: Mask, pixels: int) -> Mask:
    """`known` without a band beside its unknown pixels. The frame's edge is not peeled."""
    while pixels > 0 and not known.all():
        known, pixels = _depths(known, min(pixels, 64)) > min(pixels, 64), pixels - 64
    return known


@inlined
def _usual_surprise(plane: Floats, depth: Array, band: int, row: int, column: int) -> float:
    """The RMS second difference, along whichever axis it is larger, of the background round a cell."""
    total, count = 0.0, 0
    for r in range(max(row - 2 * _CELL, 1), min(row + 3 * _CELL, plane.shape[0] - 1)):
        for c in range(max(column - 2 * _CELL, 1), min(column + 3 * _CELL, plane.shape[1] - 1), 2):
            if depth[r, c] > band + 1:
                twice = 2 * plane[r, c]
                down, across = plane[r - 1, c] + plane[r + 1, c] - twice, plane[r, c - 1] + plane[r, c + 1] - twice
                total += max(down * down, across * across)
                count += 1
    return math.sqrt(total / count) if count >= 12 else np.inf


@compiled
def _regrow(
    plane: Floats, depth: Array, rows: Array, columns: Array, band: int, least: float, usual: Floats, trusted: Mask
) -> None:
    """Decide on the band's pixels, deepest first. `usual` is negative for a cell that is not measured yet."""
    height, breadth = plane.shape
    for level in range(band, 0, -1):
        for i in range(len(rows)):
            row, column = rows[i], columns[i]
            if depth[row, column] != level:
                continue
            cell = row // _CELL, column // _CELL
            if usual[cell] < 0:
                usual[cell] = _usual_surprise(plane, depth, band, cell[0] * _CELL, cell[1] * _CELL)
            # Predict the pixel from each pair that leads to it from deeper in the background.
            tried, failed, blocked = 0, 0, 0
            for down in range(-1, 2):
                for across in range(-1, 2):
                    r, c, rr, cc = row + down, column + across, row + 2 * down, column + 2 * across
                    if 0 <= rr < height and 0 <= cc < breadth and depth[r, c] > level and depth[rr, cc] > 0:
                        tried += 1
                        surprise = abs(plane[row, column] - 2 * plane[r, c] + plane[rr, cc])
                        if not trusted[r, c]:
                            blocked += 1
                        elif surprise > (1.5 if down and across else 1) * max(_TIMES_USUAL * usual[cell], least):
                            failed += 1
            trusted[row, column] = failed == 0 and 2 * blocked <= tried


def repair(plane: Floats, known: Mask, band: int, sigma: float) -> Mask:
    """The known pixels that can be trusted: all but those within `band` of the mask that lie behind a sharp edge."""
    if known.all():
        return known
    depth = _depths(known, band + 1)
    trusted, usual = depth > 0, np.full([n // _CELL + 1 for n in plane.shape], -1.0)
    in_band = places(trusted & (depth <= band))
    _regrow(np.ascontiguousarray(plane), depth, *in_band, band, _SIGMAS * sigma, usual, trusted)
    return trusted
