"""Look for a kernel of any shape: a shaken camera's path, a flash and its trail, or a double image.

Kernels are fitted to a few strong edges, and fits are chaotic. So there are several starts, which are compared by
something that they were not fitted to: the ripples in the whole photo's spectrum.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import ndimage

from ..imaging.arrays import Floats, is_large
from ..imaging.threads import in_parallel
from ..model.psf import Disk, Motion, likeness, width
from ..model.spectrum import WHITE
from .estimate import SURE
from .explanation import Explanation
from .free_kernel import GROWTH, ROUGH_REACH, Pyramid, prunings, squared
from .kernel_network import cleaned
from .lamps import streaks
from .observation import Observation
from .periodogram import patches
from .ripples import Echo, Verdict, extent, weigh
from .tone_curve import best_tone

_SIDE = 800  # of the part of each copy in which edges are sought
_REACH = 0.6  # as a share of the blur's length
_STARTS = (0, 1.2), (-2, 1.8), (1, 1.8), (-1, 1.2), (2, 0.8)  # levels above the one that suits, and prices for edges
_SAME = 0.9  # the correlation from which two fits have found one kernel
_CLEARLY = 1.15  # times the worth
# The faintest lead of an echo that is followed, and the area under which that falls with the evidence. Shake measures
# 24 to 1000 in photos of 800 px, and from 4 in those of 256.
_LEAST_ECHO, _AMPLE_AREA = 8, 512**2
_MIDDLE_TONE = "gamma-1.4"  # kernels are found under it whether the photo is linear or sRGB
_PROMISING, _EXCELLENT = 0.3, 0.9  # shares of the ripples: of a line that is near, and of a kernel that nothing beats
# A path may sink under the first share of its peak for the second share of its length, and lose the rest of the third.
_LIT, _GAP, _WHOLE = 0.03, 0.15, 0.75
_SHALLOW = 4  # times the evidence that another tone curve needs under a flash, whose spectrum has no true zeros
_FAINT = 0.005  # of the peak; interpolation leaves ripples up to this
_PEAKED = 0.22  # the share of the light in one spot from which a kernel has a sharp picture, as a flash leaves

Start: TypeAlias = tuple[Floats | None, int, float]


def _pyramid(observation: Observation) -> Pyramid:
    def copy(factor: int) -> Floats:
        grey = observation.reduced(factor)
        return observation.light(grey[patches(grey, _SIDE, 1)[0]]) / WHITE

    return Pyramid(copy)


def _spots(kernel: Floats) -> Floats:
    """The light in each 2 x 2 pixels."""
    return ndimage.uniform_filter(kernel, 2) * 4


def is_flash(kernel: Floats) -> bool:
    """Whether one spot holds much of the light, so that the photo has a sharp picture in it."""
    return bool(_spots(kernel).max() > _PEAKED)


def _full_size(kernel: Floats, zoom: float) -> Floats:
    """Enlarged, trimmed, and centred so that the photo does not move: on its peak if it has one, else on its mass."""
    spots, kernel = _spots(kernel), kernel * (kernel > _FAINT * kernel.max())
    peak = ndimage.binary_dilation(spots == spots.max(), iterations=2)
    centre, middle = np.array(ndimage.center_of_mass(kernel)), math.ceil(len(kernel) * zoom)
    if spots.max() > _PEAKED * zoom:
        centre = np.rint(np.multiply(ndimage.center_of_mass(kernel * peak), zoom)) / zoom
    corner, shape = centre - middle / zoom, (2 * middle + 1,) * 2
    full = ndimage.affine_transform(kernel, np.full(2, 1 / zoom), corner, shape, mode="grid-constant")
    full *= full > _FAINT * full.max()
    rows, columns = (int(abs(lit - middle).max()) for lit in np.nonzero(full))
    full = full[middle - rows : middle + rows + 1, middle - columns : middle + columns + 1]
    return full / full.sum()


class Fit(NamedTuple):
    """A kernel at a level of the `Pyramid`, and how well it predicts the ripples."""

    verdict: Verdict
    kernel: Floats
    level: int

    @property
    def full_size(self) -> Floats:
        """In the photo's pixels."""
        return _full_size(self.kernel, GROWTH**self.level)


def _tidy(observation: Observation, kernel: Floats, level: int, *, by_network: bool = True) -> Fit:
    """Without what a fit has copied from the scene."""
    versions = list(prunings(kernel))
    if by_network and observation.networks:  # alone, it would smooth away a loop that is tighter than those it knows
        versions = [clean := cleaned(kernel), (clean + np.pad(kernel, (len(clean) - len(kernel)) // 2)) / 2]
    fits = [Fit(weigh(observation.ripples(), one, GROWTH**level), one, level) for one in versions]
    return _better(*fits) if by_network else max(fits, key=lambda fit: fit.verdict)


def _better(usual: Fit, *others: Fit) -> Fit:
    """The `usual` fit, unless another is clearly worth more."""
    best = max(others, key=lambda fit: fit.verdict.worth)
    return best if best.verdict.worth > _CLEARLY * usual.verdict.worth else usual


def fitted(observation: Observation, start: Start) -> Fit | None:
    """What is reached from a rough kernel, or from nothing, at a level and a price. None if edges are lacking."""
    (rough, level, price), pyramid = start, _pyramid(observation)
    if (rough := pyramid.rough(level, price) if rough is None else rough) is None:
        return None
    rough = _tidy(observation, rough, level, by_network=False).kernel
    # A faint tail is sometimes lost on the way to the full size, and then the rough kernel is the better one.
    before, after = _tidy(observation, rough, level), _tidy(observation, *pyramid.finished(rough, level, price))
    return after if after.verdict.lead > before.verdict.lead / _CLEARLY else _better(after, before)


def _from_line(motion: Motion) -> Start:
    """A shake that is nearly straight is found from the line, even if it is too long to be found from nothing."""
    level = max(math.ceil(math.log(motion.length / (2 * ROUGH_REACH), GROWTH)), 1)
    return squared(motion.scaled(GROWTH**-level).kernel()), level, _STARTS[0][1]


def is_one_piece(kernel: Floats) -> bool:
    """Whether a hand or a lens could have made it. Parts that lie far apart may as well be a motif of the scene."""
    pieces, _ = ndimage.label(ndimage.maximum_filter(kernel > _LIT * kernel.max(), round(_GAP * extent(kernel)) + 2))
    light = np.bincount(pieces.ravel(), kernel.ravel())[1:]
    return bool(light.max() > _WHOLE * light.sum())


def _unbiased(observation: Observation) -> Observation:
    return observation if observation.levels is None else observation.under(_MIDDLE_TONE)


def echo(observation: Observation) -> Echo | None:
    """The dips that some blur has left in the spectrum, if any; its length is in the photo's pixels."""
    found = ((ripples.echo(), factor) for factor, ripples in observation.ripples().items())
    (lead, length), factor = max(found, default=(Echo(0, 0), 1))
    return Echo(lead, length * factor) if lead > _LEAST_ECHO * min(observation.grey.size / _AMPLE_AREA, 1) else None


def _starts(observation: Observation, line: Explanation) -> Iterator[Start]:
    length = max(dips.length if (dips := echo(observation)) else 0, 2 * ROUGH_REACH)
    first = math.ceil(math.log(_REACH * length / ROUGH_REACH, GROWTH))
    for number, attempt in enumerate(dict.fromkeys((max(first + up, 1), price) for up, price in _STARTS)):
        yield None, *attempt
        if number == 0 and isinstance(line.psf, Motion) and line.verdict.share > _PROMISING:
            yield _from_line(line.psf)


def _best_fit(observation: Observation, starts: list[Start], patient: bool) -> Fit | None:
    """Two starts at a time, until one leaves nothing to explain, or two agree on a likely kernel.

    Unless it is `patient`, it stops if the first two fail. A large photo has edges to spare, so there they decide.
    """
    fits: list[Fit] = []
    for number in range(0, len(starts), 2):
        fits += filter(None, in_parallel(partial(fitted, observation), starts[number : number + 2]))
        fits.sort(key=lambda fit: fit.verdict.worth, reverse=True)
        agreed = len(fits) > 1 and likeness(fits[0].full_size, fits[1].full_size) > _SAME
        if not fits:
            continue
        share, sure = fits[0].verdict.share, fits[0].verdict.confidence > SURE
        if (
            not (patient or sure)
            or share > _EXCELLENT
            or (agreed and sure)
            or (is_large(observation.grey.shape) and (sure or share < _PROMISING))
        ):
            break
    return next(iter(fits), None)


def find_shake(
    observation: Observation, night: Observation | None, rival: Explanation, *, patient: bool = True
) -> tuple[Explanation, Verdict] | None:
    """A free kernel with its tone; and the verdict on its `rival` under that tone, from the same pixels.

    A view at `night` is given without its lamps too.
    """
    starts = list(_starts(observation, rival))
    if night:
        starts[1:1] = [(squared(kernel), level, _STARTS[0][1]) for kernel, level in streaks(observation)]
    large = is_large(observation.grey.shape)
    if (fit := _best_fit(night or (observation if large else _unbiased(observation)), starts, patient)) is None:
        return None
    seen = night or observation
    if fit.verdict.confidence > SURE:
        doubt = _SHALLOW if is_flash(fit.full_size) else 1
        seen = seen.under(best_tone(seen, fit.full_size, fit.verdict.factor, doubt))
    settled = (large and seen.tone == observation.tone) or not (patient or fit.verdict.confidence > SURE)
    again = (
        None
        if settled
        else fitted(seen, (fit.kernel * (fit.kernel > _FAINT * fit.kernel.max()), fit.level, _STARTS[0][1]))
    )
    fit = fit._replace(verdict=weigh(seen.ripples(), fit.kernel, GROWTH**fit.level))
    kernel = (_better(fit, again or fit) if is_flash(fit.full_size) else _better(again or fit, fit)).full_size
    if np.greater(kernel.shape, observation.grey.shape).any():
        return None
    ours, theirs = (weigh(seen.ripples(), one) for one in (kernel, rival.kernel))
    nearest = rival.psf if rival.verdict.share > _PROMISING else Disk(width(kernel))
    return Explanation(nearest, kernel, seen.tone, ours, fitted=True), theirs
