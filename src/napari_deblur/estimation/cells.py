"""Bright cells or beads on a dark ground have the spectrum of points under a disk, and the blur map reads them so too.

Nothing tells them from a picture of little but lamps out of focus, but those are too bright to restore without ringing.
"""

import numpy as np
from scipy import ndimage

from ..imaging.arrays import Floats, Mask
from .periodogram import patches

_SAMPLES = 200  # along the shorter side, for the range
_DARK, _BRIGHT = 0.15, 0.3  # of the range: the median lies under the first, and a cell over the second
_FEWEST, _LEAST_AREA, _MOST = 8, 30, 0.5  # cells; pixels in one; and the share of all that is bright that they make up
_FULL, _OVAL = 0.6, 2.0  # a cell fills this share of its box, whose sides differ by less than this factor
_LARGEST = 4  # times the usual cell's area
_EDGE, _EDGE_SHARE = 4.0, 0.1  # its outline is no wider than so many pixels, or this share of its diameter


def _is_cell(values: Floats, inside: Mask) -> bool:
    """The `values` are heights over the ground, and have a rim of one pixel round the box of `inside`."""
    area, sides = np.count_nonzero(inside), inside.shape
    if area < max(_LEAST_AREA, _FULL * inside.size) or max(sides) > _OVAL * min(sides):
        return False
    values = np.nan_to_num(values)
    rise = np.mean([np.median(abs(np.diff(values, axis=axis)).max(axis)) for axis in (0, 1)])
    return bool(np.median(values[1:-1, 1:-1][inside]) < rise * max(_EDGE, _EDGE_SHARE * max(sides)))


def _areas(heights: Floats, least: float) -> list[int]:
    """Of each cell that is brighter than `least`."""
    labels, _ = ndimage.label(heights[1:-1, 1:-1] > least)
    areas = []
    for label, (rows, columns) in enumerate(ndimage.find_objects(labels), 1):
        inside = labels[rows, columns] == label
        if _is_cell(heights[rows.start : rows.stop + 2, columns.start : columns.stop + 2], inside):
            areas.append(int(np.count_nonzero(inside)))
    return areas


def shows_cells(grey: Floats) -> bool:
    """Whether most of what is bright in a dark picture is round, of about one size, and has a crisp outline."""
    step = 1 + min(grey.shape) // _SAMPLES
    if not (sample := grey[::step, ::step][np.isfinite(grey[::step, ::step])]).size:
        return False
    low, ground, high = np.percentile(sample, [0.5, 50, 99.5])
    if ground - low >= _DARK * (high - low):
        return False
    parts, least = [grey[window] - ground for window in patches(grey, most=4)], _BRIGHT * (high - ground)
    areas = np.array([area for part in parts for area in _areas(part, least)])
    bright = sum(np.count_nonzero(part > least) for part in parts)
    return len(areas) >= _FEWEST and bool(areas[areas < _LARGEST * np.median(areas)].sum() > _MOST * bright)
