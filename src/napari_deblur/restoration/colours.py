"""What the luminance tells of the colour."""

import numpy as np
from scipy import ndimage

from ..imaging.arrays import Floats
from ..imaging.resample import enlarge, reduce

_REACH, _FLAT = 7, 2.0  # at half size; and the variance under which luminance says nothing of colour


def colour_slopes(planes: list[Floats]) -> list[Floats]:
    """How each colour difference changes with the luminance nearby, so that an edge sharpens in its own colours."""
    halves = [reduce(plane, 2) for plane in planes]
    luminance, *colours = (half - ndimage.uniform_filter(half, _REACH) for half in halves)
    variance = ndimage.uniform_filter(luminance**2, _REACH) + _FLAT
    slopes = (ndimage.uniform_filter(luminance * colour, _REACH) / variance for colour in colours)
    return [enlarge(np.clip(slope, -2, 2), 2, planes[0].shape) for slope in slopes]
