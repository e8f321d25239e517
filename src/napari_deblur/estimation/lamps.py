"""Lamps and glints: the disks that they leave out of focus, and the streaks that they draw at night."""

import math
from functools import reduce

import numpy as np
from scipy import ndimage

from ..imaging.arrays import Floats, Mask
from ..masks.morphology import grow
from .observation import Observation

_SPAN = 0.25  # of the diameter, over which an edge's rise is measured
_MARGIN = 1.4  # times the steepest rise that is possible, for a camera's contrast and sharpening
# Of white: a night view is under the first, also round its lamps; those are over the second, and some the third.
_NIGHT, _LAMP, _BURNT = 0.4, 0.8, 0.95
_GLARE = 4  # pixels round a lamp
_SHORTEST, _LONGEST = 7, 45  # of a streak that can serve as a kernel, in the pixels of some copy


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


def without_lamps(observation: Observation) -> Observation | None:
    """A night view whose lamps are unknown, because their edges are the strongest and follow no blur. Else None."""
    grey, white = observation.grey, observation.ceiling
    if white is None or not (grey > _BURNT * white).any() or np.nanmedian(observation.reduced(_GLARE)) > _NIGHT * white:
        return None
    lamps = grow(grey > _LAMP * white, _GLARE)
    dark = np.count_nonzero(grey[ring := grow(lamps, _GLARE) & ~lamps] < _NIGHT * white) > np.count_nonzero(ring) / 2
    return observation.of(np.where(lamps, np.float32(np.nan), grey)) if dark else None


def streaks(observation: Observation) -> list[tuple[Floats, int]]:
    """The two thinnest streaks that stand alone, as rough kernels; each with its level in a `Pyramid`."""
    found = []
    for factor in observation.factors[:3]:
        light = np.nan_to_num(observation.linearised(observation.reduced(factor)))
        light = np.maximum(light - ndimage.uniform_filter(light, _LONGEST), 0)
        pieces, _ = ndimage.label(light > light.max() / 8)
        for label, box in enumerate(ndimage.find_objects(pieces), 1):
            if _SHORTEST <= max(light[box].shape) <= _LONGEST and light[box].max() > light.max() / 3:
                kernel = (light[box] * (pieces[box] == label)) ** 2
                kernel = np.pad(kernel, [(1, 2 - n % 2) for n in kernel.shape])
                thinness = math.hypot(*kernel.shape) * np.sum(kernel**2) / kernel.sum() ** 2
                found.append((thinness / factor**2, kernel / kernel.sum(), 2 * round(math.log2(factor))))
    return [(kernel, level) for _, kernel, level in sorted(found, key=lambda x: -x[0])[:2]]
