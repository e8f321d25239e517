"""Bright cells or beads on a dark ground have the spectrum of points under a disk, and the blur map reads them so too.

Nothing tells them from a picture of little but lamps out of focus, but those are too bright to restore without ringing.
"""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from ..imaging.arrays import Floats
from .periodogram import patches

_SAMPLES = 200  # along the shorter side, for the range
_DARK, _BRIGHT = 0.15, 0.3  # of the range: the median lies under the first, and a cell over the second
_FEWEST, _LEAST_AREA, _MOST = 8, 30, 0.5  # cells; pixels in one; and the share of all that is bright that they make up
_FULL, _OVAL = 0.6, 2.0  # a cell fills this share of its box, whose sides differ by less than this factor
_LARGEST = 4  # times the usual cell's area
_EDGE, _EDGE_SHARE = 4.0, 0.1  # a crisp outline is no wider than so many pixels, or this share of its diameter


def _cells(heights: Floats, least: float) -> Iterator[tuple[int, float]]:
    """The area and the width of the outline of each round thing that is higher than `least` over the ground."""
    labels, _ = ndimage.label(heights[1:-1, 1:-1] > least)
    for label, (rows, columns) in enumerate(ndimage.find_objects(labels), 1):
        inside = labels[rows, columns] == label
        if inside.sum() >= max(_LEAST_AREA, _FULL * inside.size) and max(inside.shape) <= _OVAL * min(inside.shape):
            values = np.nan_to_num(heights[rows.start : rows.stop + 2, columns.start : columns.stop + 2])
            rise = np.mean([np.median(abs(np.diff(values, axis=axis)).max(axis)) for axis in (0, 1)])
            yield int(inside.sum()), float(np.median(values[1:-1, 1:-1][inside]) / max(rise, np.finfo(float).eps))


def blur_of_cells(grey: Floats) -> float | None:
    """If most of what is bright in a dark picture is round and of about one size, the width of its outlines.

    That is 0 if they are crisp.
    """
    step = 1 + min(grey.shape) // _SAMPLES
    if not (sample := grey[::step, ::step][np.isfinite(grey[::step, ::step])]).size:
        return None
    low, ground, high = np.percentile(sample, [0.5, 50, 99.5])
    if ground - low >= _DARK * (high - low):
        return None
    parts, least = [grey[window] - ground for window in patches(grey, most=4)], _BRIGHT * (high - ground)
    if len(cells := np.array([cell for part in parts for cell in _cells(part, least)])) < _FEWEST:
        return None
    areas, (area, outline) = cells[:, 0], np.median(cells, axis=0)
    if areas[areas < _LARGEST * area].sum() <= _MOST * sum(np.count_nonzero(part > least) for part in parts):
        return None
    return float(outline) * (outline > max(_EDGE, _EDGE_SHARE * np.sqrt(area)))
