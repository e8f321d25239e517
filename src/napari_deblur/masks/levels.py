"""Masks by brightness and by fine detail: the two ways of Dong and Portilla (2017)."""

import math
from typing import Any

import numpy as np
from scipy import ndimage
from skimage.filters import apply_hysteresis_threshold, threshold_otsu

from ..imaging.arrays import Mask
from ..imaging.thumbnail import colour_planes, factor_for, luma, repeat, thumbnail
from .morphology import fill_holes, grow, shrink

_SAMPLE_PIXELS = 1e6  # enough for a histogram
_DETAIL_PIXELS = 1e6  # the finest octaves of a larger photo are mostly noise
_OVER_NOISE = 5  # times the median detail, which is noise in a photo that is mostly blurred
_FAINTEST = 1e-3  # of the photo's range: below this, detail is rounding
_CLOSING = 0.04  # of the photo's side: bridges the gaps in a glossy object's outline


def otsu_level(image: Any) -> float:
    """The brightness, in the image's own units, that best splits it into dark and light."""
    planes = colour_planes(image)
    stride = factor_for(planes.shape, _SAMPLE_PIXELS)
    with np.errstate(invalid="ignore"):
        values = luma(planes[::stride, ::stride]).astype(np.float64)
    values = values[np.isfinite(values)]
    if values.size == 0:
        return 0.0
    low, high = np.percentile(values, [0.01, 99.99], method="nearest")  # a hot pixel would squeeze the histogram
    if low == high:
        low, high = values.min(), values.max()
    if low == high:
        return float(low)
    level = low + (high - low) * threshold_otsu(np.clip((values - low) / (high - low), 0, 1)) + (high - low) / 512
    return float(values[values <= level].max() + values[values > level].min()) / 2


def threshold(image: Any, level: float | None = None, *, dark: bool = True) -> Mask:
    """The pixels darker than `level`, or lighter than it if `dark` is false.

    `level` is in the image's own units, and is `otsu_level` by default. NaN pixels are in neither mask.
    """
    if level is None:
        level = otsu_level(image)
    if math.isnan(level):
        raise ValueError("The threshold must be a number, not NaN.")
    with np.errstate(invalid="ignore"):
        grey = luma(colour_planes(image))
    return grey < np.float64(level) if dark else grey > np.float64(level)


def sharpness(image: Any, sensitivity: float = 0.5, *, closing: float | None = None) -> Mask:
    """The parts with fine detail: high-pass filtering, a threshold and morphology.

    Parameters
    ----------
    image
        Grey or colour.
    sensitivity
        From 0 to 1; more takes in fainter detail.
    closing
        The radius, in pixels, of the gaps between details that are bridged. By default 4% of the photo's side.
    """
    if not 0 <= sensitivity <= 1:
        raise ValueError(f"The sensitivity must be from 0 to 1, not {sensitivity:g}.")
    shape = colour_planes(image).shape
    small = thumbnail(image, factor_for(shape, _DETAIL_PIXELS))
    high_pass = ndimage.laplace(ndimage.laplace(ndimage.gaussian_filter(small.grey, 0.9)))
    detail = np.sqrt(np.maximum(ndimage.uniform_filter(high_pass**2, 3), 0))
    level = max(otsu_level(detail), _OVER_NOISE * float(np.median(detail)), _FAINTEST) * 3 ** (1 - 2 * sensitivity)
    # Faint detail counts where it continues strong detail, as along an outline that fades.
    detailed = apply_hysteresis_threshold(detail, level / 3, level)
    radius = _CLOSING * math.sqrt(detail.size) if closing is None else closing / small.factor
    bridged = grow(detailed, radius)
    solid = _with_bays(bridged)
    # What a fence encloses is most of the background, and not its own inside.
    lattice = np.count_nonzero(~solid) < np.count_nonzero(~bridged) / 2
    return repeat(shrink(bridged if lattice else solid, max(radius - 1, 0)), small.factor, shape)


def _with_bays(mask: Mask) -> Mask:
    """Fill holes, and also what the mask encloses against one side of the frame, where a subject leaves the photo."""
    filled = mask.copy()
    for axis in (0, 1):
        for end in (0, -1):
            walled = mask.copy()
            side = np.moveaxis(walled, axis, 0)[end]
            if len(ends := np.flatnonzero(side)):
                side[ends[0] : ends[-1]] = True
                filled |= fill_holes(walled)
    return fill_holes(filled)
