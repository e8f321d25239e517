"""Look for a kernel of any shape: a shaken camera's path, a flash and its trail, or a double image.

Fits are chaotic, so there are several starts, and each kernel that they end at is proposed.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import ndimage, signal

from ..imaging.arrays import Floats
from ..imaging.threads import in_parallel
from ..model.psf import Disk, Motion, width
from ..model.spectrum import WHITE
from .explanation import Explanation, with_tone
from .free_kernel import GROWTH, ROUGH_REACH, Pyramid, prunings, squared
from .kernel_network import cleaned
from .lamps import streaks, without_lamps
from .observation import Observation
from .periodogram import patches
from .ripples import Echo, weigh

_SIDE = 800  # of the part of each copy in which edges are sought
_REACH = 0.6  # as a share of the blur's length
_STARTS = (0, 1.2), (-2, 1.8), (1, 1.8), (-1, 1.2)  # each some levels above the one that suits, with a price for edges
_SAME = 0.9  # the correlation from which two fits have found one kernel
# The faintest lead of an echo that is followed, and the area under which that falls with the evidence. Shake measures
# 24 to 1000 in photos of 800 px, and from 4 in those of 256.
_LEAST_ECHO, _AMPLE_AREA = 8, 512**2
_MIDDLE_TONE = "gamma-1.4"  # kernels are found under it whether the photo is linear or sRGB
_PROMISING, _EXCELLENT = 0.3, 0.9  # shares of the ripples: of a line that is near, and of a kernel that nothing beats
_FAINT = 0.005  # of the peak; interpolation leaves ripples up to this
_PEAKED = 0.25  # the share of the light in one spot from which a kernel has a sharp picture, as a flash leaves


def _pyramid(observation: Observation) -> Pyramid:
    def copy(factor: int) -> Floats:
        grey = observation.reduced(factor)
        return observation.light(grey[patches(grey, _SIDE, 1)[0]]) / WHITE

    return Pyramid(copy)


def _full_size(kernel: Floats, zoom: float) -> Floats:
    """Enlarged, trimmed, and centred so that the photo does not move: on its peak if it has one, else on its mass."""
    spots, kernel = ndimage.uniform_filter(kernel, 2) * 4, kernel * (kernel > _FAINT * kernel.max())
    peak = ndimage.binary_dilation(spots == spots.max(), iterations=2)
    centre = np.array(ndimage.center_of_mass(kernel * peak if spots.max() > _PEAKED * zoom else kernel))
    middle, centre = math.ceil(len(kernel) * zoom), np.rint(centre) if zoom == 1 else centre
    corner, shape = centre - middle / zoom, (2 * middle + 1,) * 2
    full = ndimage.affine_transform(kernel, np.full(2, 1 / zoom), corner, shape, mode="grid-constant")
    full *= full > _FAINT * full.max()
    rows, columns = (int(abs(lit - middle).max()) for lit in np.nonzero(full))
    full = full[middle - rows : middle + rows + 1, middle - columns : middle + columns + 1]
    return full / full.sum()


def _tidy(observation: Observation, kernel: Floats, level: int) -> Floats:
    """Without what a fit has copied from the scene."""
    if observation.local_blur is None:
        versions = list(prunings(kernel))
    else:  # the network would smooth away a loop that is tighter than those it knows
        versions = [clean := cleaned(kernel), (clean + np.pad(kernel, (len(clean) - len(kernel)) // 2)) / 2]
    return max(versions, key=lambda one: weigh(observation.ripples(), one, GROWTH**level))


def fitted(observation: Observation, start: tuple[Floats | None, int, float]) -> Floats | None:
    """The kernel that is reached from a rough one, or from nothing, at a level and a price."""
    (rough, level, price), pyramid = start, _pyramid(observation)
    if (rough := pyramid.rough(level, price) if rough is None else rough) is None:
        return None
    kernel, level = pyramid.finished(rough, level, price)
    kernel = _full_size(_tidy(observation, kernel, level), GROWTH**level)
    return None if np.greater(kernel.shape, observation.grey.shape).any() else kernel


def _from_line(motion: Motion) -> tuple[Floats, int, float]:
    """A shake that is nearly straight is found from the line, even if it is too long to be found from nothing."""
    level = max(math.ceil(math.log(motion.length / (2 * ROUGH_REACH), GROWTH)), 1)
    return squared(motion.scaled(GROWTH**-level).kernel()), level, _STARTS[0][1]


def likeness(one: Floats, other: Floats) -> float:
    """The correlation of two kernels where it is highest."""
    return float(signal.correlate(one, other, method="fft").max() / (np.linalg.norm(one) * np.linalg.norm(other)))


def _unbiased(observation: Observation) -> Observation:
    return observation if observation.levels is None else observation.under(_MIDDLE_TONE)


def echo(observation: Observation) -> Echo | None:
    """The dips that some blur has left in the spectrum, if any; its length is in the photo's pixels."""
    found = ((ripples.echo(), factor) for factor, ripples in observation.ripples().items())
    (lead, length), factor = max(found, default=(Echo(0, 0), 1))
    return Echo(lead, length * factor) if lead > _LEAST_ECHO * min(observation.grey.size / _AMPLE_AREA, 1) else None


def _starts(observation: Observation, line: Explanation) -> Iterator[tuple[Floats | None, int, float]]:
    dips, local = echo(observation), observation.local_blur
    length = max(dips.length if dips else 1, 2 * ROUGH_REACH if local is None else local.quantile(0.5))
    first = math.ceil(math.log(_REACH * length / ROUGH_REACH, GROWTH))
    for number, attempt in enumerate(dict.fromkeys((max(first + up, 1), price) for up, price in _STARTS)):
        yield None, *attempt
        if number == 0 and isinstance(line.psf, Motion) and line.verdict.share > _PROMISING:
            yield _from_line(line.psf)


def find_shakes(observation: Observation, line: Explanation) -> list[Explanation]:
    """Free kernels that differ from one another, under one tone; first those that predict the ripples best."""
    night, found = without_lamps(observation), list[Explanation]()
    starts = [(squared(x), level, _STARTS[0][1]) for x, level in streaks(observation)] if night else []
    starts += _starts(observation, line)
    seen = night or _unbiased(observation)

    def explained(under: Observation, start: tuple[Floats | None, int, float]) -> Explanation | None:
        if (kernel := fitted(under, start)) is None:
            return None
        nearest = line.psf if line.verdict.share > _PROMISING else Disk(width(kernel))
        return Explanation(nearest, kernel, under.tone, weigh(under.ripples(), kernel), fitted=True)

    if not night and (first := explained(seen, starts[0])):
        own = weigh(observation.ripples(), first.kernel)
        seen = observation.under(with_tone(observation, first._replace(tone=observation.tone, verdict=own)).tone)
    for number in range(0, len(starts), 2):
        fits = list(filter(None, in_parallel(partial(explained, seen), starts[number : number + 2])))
        count, ranked, found = len(found + fits), sorted(found + fits, key=lambda x: x.verdict, reverse=True), []
        for one in ranked:
            found += [one] * all(likeness(one.kernel, other.kernel) < _SAME for other in found)
        if found and (len(found) < count or found[0].verdict.share > _EXCELLENT):
            break
    return found


def adapted(part: Observation, kernel: Floats, zoom: float) -> Floats:
    """A kernel from elsewhere in the photo, fitted to a part's own edges, and then enlarged by `zoom`."""
    return _full_size(_tidy(part, _pyramid(part).adapted(squared(np.maximum(kernel, 0))), 0), zoom)
