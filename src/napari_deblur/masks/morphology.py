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
def _dilate(mask: Mask, half_chords: Array, grown: Mask, above: Array, gap: Array, first: int, end: int) -> None:
    """Each column's nearest true pixel covers a chord of its disk on the current row; join the chords."""
    height, width = mask.shape
    far = len(half_chords) - 1
    for column in range(width):
        gap[column] = far
    for row in range(max(first - far, 0), end):
        for column in range(width):
            gap[column] = 0 if mask[row, column] else min(gap[column] + 1, far)
        if row >= first:
            for column in range(width):
                above[row - first, column] = gap[column]
    for column in range(width):
        gap[column] = far
    for row in range(min(end + far, height) - 1, first - 1, -1):
        for column in range(width):
            gap[column] = 0 if mask[row, column] else min(gap[column] + 1, far)
        if row >= end:
            continue
        left, chord = -1, above[row - first]
        for column in range(width):
            chord[column] = half_chords[min(gap[column], chord[column])]
            left = max(left - 1, chord[column])
            grown[row, column] = left >= 0
        left = -1
        for column in range(width - 1, -1, -1):
            left = max(left - 1, chord[column])
            grown[row, column] |= left >= 0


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
    grown = np.empty_like(mask)
    half_chords = np.append(half_chords, -1).astype(np.int32)

    def dilate(first: int, end: int) -> None:
        spare = np.empty((end - first + 1, mask.shape[1]), np.int32)
        _dilate(mask, half_chords, grown, spare[1:], spare[0], first, end)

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
    parts, count = ndimage.label(invert(mask))
    enclosed = np.ones(count + 1, bool)
    for side in (parts[:1], parts[-1:], parts[:, :1], parts[:, -1:]):
        enclosed[side] = False
    enclosed[0] = True
    return enclosed[parts]
