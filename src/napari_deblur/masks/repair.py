"""Forgive a rough mask: find the pixels beside it that still belong to the subject.

One sharp edge among the known pixels is all but impossible under the blur's spectrum, and rings far into the
background. So a band is peeled off the background, and grown back only as far as it stays as smooth as the blur
makes everything else.
"""

import numpy as np
from scipy import ndimage

from ..imaging.arrays import Array, Floats, Mask, bounds, places, widen
from ..imaging.threads import compiled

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


def _usual_surprise(plane: Floats, deep: Mask) -> Floats:
    """The RMS second difference, along whichever axis it is larger, of the `deep` background round each cell."""
    twice, counted = 2 * plane[1:-1, 2:-1:2], deep[1:-1, 2:-1:2]
    down, across = plane[:-2, 2:-1:2] + plane[2:, 2:-1:2] - twice, plane[1:-1, 1:-2:2] + plane[1:-1, 3::2] - twice
    cells = [n // _CELL + 1 for n in plane.shape]

    def total(values: Array) -> Array:
        placed = np.zeros((cells[0] * _CELL, cells[1] * _CELL // 2), np.float32)
        np.copyto(placed[1 : len(values) + 1, 1 : values.shape[1] + 1], values, where=counted)
        sums = placed.reshape(cells[0], _CELL, -1).sum(axis=1).reshape(*cells, -1).sum(axis=2)
        return ndimage.correlate(sums, np.ones((5, 5)), mode="constant")

    count = total(counted)
    return np.where(count >= 12, np.sqrt(total(np.maximum(down**2, across**2)) / np.maximum(count, 1)), np.inf)


def _regrown(plane: Floats, depth: Array, band: int, least: float) -> Mask:
    """Decide on the band's pixels, deepest first."""
    allowed = np.maximum(_TIMES_USUAL * _usual_surprise(plane, depth > band + 1), least)
    rows, columns = places((depth > 0) & (depth <= band))
    allowed, levels = allowed[rows // _CELL, columns // _CELL], depth[rows, columns]
    plane, depth = np.pad(plane, 2), np.pad(depth, 2)
    trusted, pitch = depth > 0, depth.shape[1]
    ways = np.array([[1], [-1], [pitch], [-pitch], [pitch + 1], [pitch - 1], [1 - pitch], [-1 - pitch]])
    for level in range(band, 0, -1):
        now = levels == level
        here = (rows[now] + 2) * pitch + columns[now] + 2
        # Predict each pixel from each pair that leads to it from deeper in the background.
        near, far = here + ways, here + 2 * ways
        tried = (depth.take(near) > level) & (depth.take(far) > 0)
        blocked = tried & ~trusted.take(near)
        surprise = abs(plane.take(here) - 2 * plane.take(near) + plane.take(far))
        failed = tried & ~blocked & (surprise > np.repeat([1, 1.5], 4)[:, None] * allowed[now])
        trusted.put(here, ~failed.any(axis=0) & (2 * blocked.sum(axis=0) <= tried.sum(axis=0)))
    return trusted[2:-2, 2:-2]


def repair(plane: Floats, known: Mask, band: int, sigma: float) -> Mask:
    """The known pixels that can be trusted: all but those within `band` of the mask that lie behind a sharp edge."""
    if known.all():
        return known
    near, trusted = widen(bounds(~known), band + 4 * _CELL, known.shape), known.copy()
    rows, columns = (slice(span.start // _CELL * _CELL, span.stop) for span in near)
    depth = _depths(known[rows, columns], band + 1)
    trusted[rows, columns] = _regrown(plane[rows, columns], depth, band, _SIGMAS * sigma)
    return trusted
