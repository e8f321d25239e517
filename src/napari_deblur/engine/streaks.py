"""Burnt-out streaks in a shaken photo. How bright their lamps were is not known, so restoring them leaves a halo.

As in Whyte, Sivic and Zisserman (2014), the rest of the picture is restored without the pixels that such a lamp has
touched, and only the lamp itself is taken from the restoration that has them.
"""

import numpy as np
from scipy import ndimage

from ..imaging.arrays import Floats, Mask, Window
from ..imaging.resample import enlarge
from ..masks.morphology import grow, holding, shrink
from ..model.spectrum import WHITE
from ..restoration import Problem

_LIT = 8  # levels; a halo does not show on a darker ground
_STREAK, _LAMP = 0.7, 0.9  # shares of white
_LONGEST = 4  # times the kernel's side, for lamps that stand close together
_GROUND = 0.8  # a restoration stays above this share of the darkest value nearby, less any dip in the photo
_GLARE = 3  # pixels


def haloed(problem: Problem, restored: Floats, frame: Window) -> Mask | None:
    """The streaks beside which a restoration has gone far darker than anything nearby in the photo."""
    if problem.clipped is None:
        return None
    photo, reach = problem.canvas[frame], max(problem.model.kernel.shape)
    if not (dark := (restored[frame] < photo / 2) & grow(problem.clipped[frame], reach // 2)).any():
        return None
    ground = ndimage.minimum_filter(photo, reach)
    halo = dark & (restored[frame] < ground / 2) & (ground > _LIT)
    if not halo.any():
        return None
    bright = photo > _STREAK * WHITE
    pieces, _ = ndimage.label(holding(bright, grow(halo, reach) & problem.clipped[frame]))
    # What is wide or far longer than the shake is a sign, a window or a roof, and no streak.
    short = [max(span.stop - span.start for span in box) < _LONGEST * reach for box in ndimage.find_objects(pieces)]
    streaks = np.array([False, *short])[pieces] & ~holding(bright, shrink(bright, reach / 2))
    return grow(streaks, _GLARE) if streaks.any() else None


def lifted(problem: Problem, restored: Floats) -> Floats:
    """Without the black blotches that a small error in a bright thing's light leaves on the dark ground beside it.

    Whatever is really far darker than all that is near it has left a dip in the photo.
    """
    photo, reach = problem.canvas, max(problem.model.kernel.shape)
    if problem.tone == "linear" or problem.exact or not (restored < _GROUND * photo).any():
        return restored
    dip = ndimage.grey_closing(photo, reach) - photo
    return np.maximum(restored, _GROUND * ndimage.minimum_filter(photo, reach) - dip)


def with_lamps(without: Floats, restored: Floats, streaks: Mask) -> Floats:
    """What was restored `without` the streaks, and the lamps that drew them. One whose lamp is not found stays."""
    lamps = shrink(restored > _LAMP * WHITE, 1) & streaks
    return np.where(grow(lamps, 2) | (streaks & ~holding(streaks, lamps)), np.maximum(restored, without), without)


def fine_traces(luminance: Floats, small: Floats, change: Floats, factor: int) -> Floats:
    """The finest detail of the light that a `change` to a `small` copy has moved away. That copy cannot show it."""
    gone = 1 - np.square(np.clip(1 + change / np.maximum(small, 1), 0, 1))
    smooth, gone = (enlarge(x, factor, luminance.shape) for x in (small, gone))
    return np.nan_to_num(luminance - smooth) * gone
