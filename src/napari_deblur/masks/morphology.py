"""Grow, shrink, fill and invert a mask, in time that does not depend on the distance."""

import math
from typing import Any

import numpy as np
from scipy import ndimage

from ..imaging.arrays import Array, Mask
from ..imaging.threads import compiled, over_strips


def _plane(mask: Any) -> Mask:
    mask = np.asarray(mask)
    if mask.ndim != 2:
        raise ValueError(f"A mask has 2 dimensions, but this one has {mask.ndim}.")
    return np.ascontiguousarray(mask, dtype=bool)


@compiled
def _dilate(mask: Mask, half_chords: Array, grown: Mask, gaps: Array, first: int, end: int) -> None:
    """Each column's nearest true pixel covers a chord of its disk on the current row; join the chords.

    `gaps` has a line for each row and two more, and starts at the last index of `half_chords`.
    """
    height, width = mask.shape
    far = len(half_chords) - 1
    for step in range(-1, 2, 2):  # up and then down
        start, stop = (min(end + far, height) - 1, first - 1) if step < 0 else (max(first - far, 0), end)
        gap = gaps[min(step, 0) - 1]
        for row in range(start, stop, step):
            line, nearest = mask[row], gaps[row - first] if first <= row < end else gap
            for column in range(width):
                gap[column] = 0 if line[column] else gap[column] + 1
                nearest[column] = gap[column] if gap[column] < nearest[column] else nearest[column]
    for row in range(first, end):
        left, right, nearest, line = np.int64(-1), np.int64(-1), gaps[row - first], grown[row]
        for column in range(width):
            back = np.uint64(width - 1 - column)
            left = max(left - 1, np.int64(half_chords[np.uint32(nearest[column])]))
            right = max(right - 1, np.int64(half_chords[np.uint32(nearest[back])]))
            line[column] |= left >= 0
            line[back] |= right >= 0


def grow(mask: Any, pixels: float) -> Mask:
    """Add every pixel within a Euclidean distance of `pixels` of the mask.

    Examples
    --------
    >>> int(grow(np.pad([[True]], 3), 2).sum())
    13
    """
    mask = _plane(mask)
    if not pixels >= 0:
        raise ValueError(f"A mask grows or shrinks by 0 pixels or more, not {pixels:g}.")
    radius = min(float(pixels), math.hypot(*mask.shape))
    half_chords = np.sqrt(radius**2 - np.arange(math.floor(radius) + 1) ** 2)
    grown = np.zeros_like(mask)
    half_chords = np.append(half_chords, -1).astype(np.int32)

    def dilate(first: int, end: int) -> None:
        gaps = np.full((end - first + 2, mask.shape[1]), len(half_chords) - 1, np.int32)
        _dilate(mask, half_chords, grown, gaps, first, end)

    over_strips(dilate, len(mask))
    return grown


def shrink(mask: Any, pixels: float) -> Mask:
    """Take away every pixel within `pixels` of the mask's outline. The photo's frame is not an outline."""
    return ~grow(invert(mask), pixels)


def invert(mask: Any) -> Mask:
    """Swap the subject and the background."""
    return ~_plane(mask)


def fill_holes(mask: Any) -> Mask:
    """Add the parts of the background that the mask cuts off from the photo's frame."""
    return np.asarray(ndimage.binary_fill_holes(_plane(mask)))


def holding(mask: Mask, seeds: Mask) -> Mask:
    """The connected parts of a mask that hold a seed."""
    pieces, count = ndimage.label(mask)
    return np.asarray(mask & (np.bincount(pieces[seeds], minlength=count + 1) > 0)[pieces])
