"""Refine a kernel freely: for a shaken camera, or a lens whose blur is no disk.

The kernel is fitted to edges, which a free kernel always fits better. So the judge is something that it was not
fitted to: the ripples in the whole photo's spectrum.
The limits lie between what simulated shake and real lenses measure.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..imaging.arrays import Floats
from ..imaging.resample import reduce, resize_kernel
from ..model.spectrum import WHITE
from ..model.tone import to_light
from .free_kernel import fit_kernels, prunings
from .observation import NEAR_CEILING, Observation
from .periodogram import patches
from .ripples import Ripples

_LEAST_AREA = 150**2  # a smaller periodogram is too rough to judge by
_LEAST_CLARITY, _LEAST_DEPTH = 3.3, 0.05  # of an echo that is worth following
_LONGEST = 30  # a longer blur is fitted in a reduced copy
_SIDE = 800  # of the part of that copy in which edges are sought
_REACH, _LEAST_REACH = 0.65, 13  # as a share of the echo's length, and in pixels
_ATTEMPTS = (
    (1.0, 1.2),
    (1.45, 0.7),
)  # a multiple of the reach and a price for edges; each succeeds where the other fails
_FAINT = 0.01  # of the peak; interpolation leaves ripples up to this

# Shares of the ripples that a kernel leaves unexplained. The true one leaves 0.02 to 0.3.
_PROMISING = 0.8  # at half size; sharp photos and blurs that vary across the frame leave about 1
_GOOD = 0.4
_EXCELLENT = 0.25
_BETTER = 0.6  # times what the first kernel leaves


@dataclass(frozen=True, eq=False)
class Refinement:
    """What came of trying a free kernel on a photo with clear ripples.

    Attributes
    ----------
    kernel
        At full size, centred on its centroid. None if it was not clearly better than the first.
    before, after
        The shares of the ripples that the first kernel and the best free one leave unexplained.
    """

    kernel: Floats | None
    before: float
    after: float


def _light(observation: Observation, factor: int) -> Floats:
    grey = reduce(observation.grey, factor)
    grey = grey[patches(grey, _SIDE, 1)[0]]
    unusable = np.isnan(grey)
    if observation.ceiling is not None:
        clipped = grey > observation.ceiling - NEAR_CEILING
        unusable |= clipped & bool(clipped.mean() < 1 / 3)  # beyond that it is white paper
    return np.where(unusable, np.nan, to_light(grey) if observation.srgb else grey / WHITE)


def _full_size(kernel: Floats, factor: int) -> Floats:
    """Enlarged, centred on its centroid so that the photo does not move, and trimmed."""
    middle, centre = len(kernel) * factor, np.array(ndimage.center_of_mass(kernel))
    # Dropping the faint light moves the centroid a little, which the second round makes good.
    for _ in range(2):
        corner, shape = centre - middle / factor, (2 * middle + 1,) * 2
        full = ndimage.affine_transform(kernel, np.full(2, 1 / factor), corner, shape, mode="grid-constant")
        full *= full > _FAINT * full.max()
        centre += (np.array(ndimage.center_of_mass(full)) - middle) / factor
    rows, columns = (int(abs(lit - middle).max()) for lit in np.nonzero(full))
    full = full[middle - rows : middle + rows + 1, middle - columns : middle + columns + 1]
    return full / full.sum()


def refine(observation: Observation, first: Floats | None) -> Refinement | None:
    """Try a free kernel against `first`, or against no blur. None if the spectrum has nothing left to explain."""
    spectra = {factor: observation.spectrum(factor) for factor in observation.factors}
    ripples = {factor: Ripples(found) for factor, found in spectra.items() if found and found.area >= _LEAST_AREA}
    if not ripples:
        return None
    clearest = max(ripples, key=lambda factor: ripples[factor].echo().clarity)
    echo = ripples[clearest].echo()
    if echo.clarity < _LEAST_CLARITY or echo.depth < _LEAST_DEPTH:
        return None
    length = echo.length * clearest

    def unexplained(kernel: Floats, reduction: int = 1) -> float:
        judge = max([clearest, *(factor for factor in ripples if factor <= reduction)])
        return ripples[judge].unexplained(resize_kernel(kernel, reduction / judge), length / judge)

    before = 1.0 if first is None else unexplained(first)
    if before < _EXCELLENT:
        return None
    factor = math.ceil(length / _LONGEST)
    light, best, after = _light(observation, factor), None, math.inf
    for room, price in _ATTEMPTS:
        kernels = fit_kernels(light, round(room * max(_REACH * length / factor, _LEAST_REACH)), price)
        if (rough := next(kernels, None)) is None or unexplained(rough, 2 * factor) > min(_PROMISING, before):
            break
        for fine in kernels:
            for pruned in prunings(fine):
                if (left := unexplained(pruned, factor)) < after:
                    best, after = pruned, left
        if after < _EXCELLENT:
            break
    if best is None or after > min(_GOOD, _BETTER * before):
        return Refinement(None, before, after)
    kernel = _full_size(best, factor)
    fits = all(side <= room for side, room in zip(kernel.shape, observation.grey.shape, strict=True))
    return Refinement(kernel if fits else None, before, after)
