"""Find what moved between two aligned pictures, as against what is only blurred differently."""

import numpy as np
from scipy import ndimage

from ..imaging.arrays import Floats, Mask
from ..imaging.resample import reduce
from ..imaging.threads import allow_cancel
from ..imaging.thumbnail import enlarge, factor_for
from ..model.spectrum import WHITE

_PIXELS = 400**2  # of the copies that are compared; the lengths below are in their pixels
_WINDOW = 2.0  # the sigma of the neighbourhood in which they are compared
_MARGIN = 3  # left round a mover, and then as much again in which the shot fades in
DEFOCUS = (1, 1.6, 2.5, 4, 6)  # sigmas of the blurs by which the shots of a focus stack may differ
_STEEPEST = 3  # the exponent of any tone curve, under which a blur spreads bright things most
_GLINT = 10  # times white: how bright a burnt-out pixel may have been
_FAINT = 8.0  # in working units: a difference under this is noise, or a change of light
# The squared difference over the two variances, which is 1 for unrelated textures: at a mover's core, and at its edge.
_CORE, _EDGE = 1.0, 0.25


def still_share(reference: Floats, shot: Floats, known: Mask, blurs: tuple[float, ...] = ()) -> Floats:
    """At each pixel, 1 where the `known` part of a shot shows what the reference does, fading to 0 where it does not.

    Either picture may be softer than the other by any of the `blurs`.
    """
    factor = factor_for(known.shape, _PIXELS)
    ours, theirs = (_smooth(reduce(x, factor), 0.8) for x in (reference, shot))
    misfit = _misfit(ours, ours, theirs)
    for whole, sharp, soft in ((reference, ours, theirs), (shot, theirs, ours)) if blurs else ():
        light = _smooth(np.dstack([reduce(_most_light(x), factor) for x in np.moveaxis(whole, 2, 0)]), 0.8)
        for sigma in blurs:
            allow_cancel()
            brightest = WHITE * _smooth(light, sigma) ** (1 / _STEEPEST)
            misfit = np.minimum(misfit, _misfit(_smooth(sharp, sigma), brightest, soft))
    misfit *= reduce(known, factor) > 0.99
    moved = ndimage.binary_fill_holes(ndimage.binary_propagation(misfit > _CORE, mask=misfit > _EDGE))
    if not moved.any():
        return known.astype(np.float32)
    distance = ndimage.distance_transform_edt(~moved)
    return enlarge(np.clip(distance / _MARGIN - 1, 0, 1), factor, known.shape) * known


def _most_light(plane: Floats) -> Floats:
    values = np.maximum(plane / WHITE, 0)
    return values**_STEEPEST + _GLINT * np.clip(10 * values - 9, 0, 1)


def _misfit(darkest: Floats, brightest: Floats, seen: Floats) -> Floats:
    """How far what is `seen` lies outside what was expected, for the contrast that is there."""
    variances = _smooth(darkest**2 + seen**2, _WINDOW) - _smooth(darkest, _WINDOW) ** 2 - _smooth(seen, _WINDOW) ** 2
    squares = _smooth(np.mean((seen - np.clip(seen, darkest, brightest)) ** 2, axis=2), _WINDOW)
    return squares / (np.maximum(variances.mean(axis=2), 0) + _FAINT**2)


def _smooth(picture: Floats, sigma: float) -> Floats:
    return ndimage.gaussian_filter(picture, sigma, axes=(0, 1), truncate=3)
