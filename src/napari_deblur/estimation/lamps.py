"""Find the disks that lamps and glints leave out of focus, and the outlines of what is burnt out."""

import math
from functools import reduce

import numpy as np

from ..imaging.arrays import Floats, Mask
from ..masks.morphology import grow

_SPAN = 0.25  # of the diameter, over which an edge's rise is measured
_MARGIN = 1.4  # times the steepest rise that is possible, for a camera's contrast and sharpening


def find_lamps(light: Floats, diameter: float, bright: Mask | None = None) -> Mask | None:
    """Edges that are steeper than a disk leaves of a step from black to white, and what is bright beside them.

    `light` is the brightest channel's, with white at 1. Only light from far beyond white, or a sharp thing, makes such
    an edge. The least error in the blur then shows many times over, as a bullseye and a black halo.
    If `bright` is given, only the edges of those pixels count.
    """
    span = max(round(_SPAN * diameter), 1)
    rise = _MARGIN * span / (math.pi / 4 * diameter)
    if not (bright := light > rise if bright is None else bright).any():
        return None
    darker = np.nan_to_num(np.pad(light, span, "edge"), nan=1)
    rows, columns = light.shape
    shifts = (
        darker[y : y + rows, x : x + columns] for y, x in ((0, span), (span, 0), (span, 2 * span), (2 * span, span))
    )
    if not (steep := bright & (light - reduce(np.minimum, shifts) > rise)).any():
        return None
    return grow(steep, span + 1) | (bright & grow(steep, math.ceil(diameter / 2)))
