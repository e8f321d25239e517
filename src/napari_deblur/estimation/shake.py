"""Look for a kernel of any shape: a shaken camera's, or that of a lens whose blur is no disk.

Kernels are fitted to a few strong edges, which a free kernel always fits better. So the judge is something that they
were not fitted to: the ripples in the whole photo's spectrum.
"""

import math
from typing import NamedTuple, cast

import numpy as np
from scipy import ndimage

from ..imaging.arrays import Floats
from ..model.psf import Disk, Motion, width
from ..model.spectrum import WHITE
from .estimate import SURE
from .explanation import Explanation
from .free_kernel import GROWTH, ROUGH_REACH, Pyramid, prunings
from .observation import Observation
from .periodogram import patches
from .ripples import Verdict, extent, weigh
from .tone_curve import best_tone

_SIDE = 800  # of the part of each copy in which edges are sought
_REACH = 0.6  # as a share of the echo's length
# Fits are chaotic, so there are several starts: each some levels above the echo's, with a price for edges.
_STARTS = (0, 1.2), (-2, 1.8), (1, 1.8), (-1, 1.2), (2, 0.8), (0, 2.5)
_PATIENCE, _HOPEFUL = 2, 400  # after that many starts one must have reached this lead; few defocused photos do
_HOPELESS = 0.15  # of the ripples: the first start explains 0.25 or more of a shake's, unless it is nearly a line
_AGREEING, _KEPT = 0.03, 0.88  # the leads of two fits of one kernel differ by the first; and by the second at two sizes
# The faintest lead of an echo that is followed, and the area under which that falls with the evidence. Shake measures
# 24 to 1000 in photos of 800 px, and from 4 in those of 256.
_LEAST_ECHO, _AMPLE_AREA = 8, 512**2
_IN_FOCUS = 1.7  # the map reads 2.6 px or more in the sharpest tenth of a shaken photo, and 1.5 on a sharp subject
_MIDDLE_TONE = "gamma-1.4"  # kernels are found under it whether the photo is linear or sRGB
# Shares of the ripples: of a rough kernel that is worth finishing, and of one that nothing is likely to beat.
_PROMISING, _EXCELLENT = 0.3, 0.83
_LEAST_WORTH = 250  # of a promising kernel; lines that fit a defocused photo by chance mostly measure under 150
FREEDOM = 1.4  # a free kernel must be worth this many times its rival, for it can also copy a pattern in the scene
# A path may sink under the first share of its peak for the second share of its length, and lose the rest of the third.
_LIT, _GAP, _WHOLE = 0.03, 0.15, 0.75
_FAINT = 0.01  # of the peak; interpolation leaves ripples up to this


def _pyramid(observation: Observation) -> Pyramid:
    def copy(factor: int) -> Floats:
        grey = observation.reduced(factor)
        return observation.light(grey[patches(grey, _SIDE, 1)[0]]) / WHITE

    return Pyramid(copy)


def _full_size(kernel: Floats, zoom: float) -> Floats:
    """Enlarged, centred on its centroid so that the photo does not move, and trimmed."""
    middle, centre = math.ceil(len(kernel) * zoom), np.array(ndimage.center_of_mass(kernel))
    # Dropping the faint light moves the centroid a little, which the second round makes good.
    for _ in range(2):
        corner, shape = centre - middle / zoom, (2 * middle + 1,) * 2
        full = ndimage.affine_transform(kernel, np.full(2, 1 / zoom), corner, shape, mode="grid-constant")
        full *= full > _FAINT * full.max()
        centre += (np.array(ndimage.center_of_mass(full)) - middle) / zoom
    rows, columns = (int(abs(lit - middle).max()) for lit in np.nonzero(full))
    full = full[middle - rows : middle + rows + 1, middle - columns : middle + columns + 1]
    return full / full.sum()


class _Fit(NamedTuple):
    verdict: Verdict
    kernel: Floats
    level: int


def _pruned(observation: Observation, kernel: Floats, level: int) -> _Fit:
    fits = (_Fit(weigh(observation.ripples(), one, GROWTH**level), one, level) for one in prunings(kernel))
    return max(fits, key=lambda fit: fit.verdict)


def _finished(observation: Observation, rough: Floats, level: int, price: float) -> _Fit:
    """A faint tail is sometimes lost on the way to the full size, and then the rough kernel is the better one."""
    before = _pruned(observation, rough, level)
    after = _pruned(observation, *_pyramid(observation).finished(before.kernel, level, price))
    return after if after.verdict.lead > _KEPT * before.verdict.lead else before


def _square(kernel: Floats) -> Floats:
    """With a little room to grow."""
    return np.pad(kernel, [((max(kernel.shape) - n) // 2 + 1,) * 2 for n in kernel.shape])


def _from_line(motion: Motion) -> tuple[Floats, int]:
    """A shake that is nearly straight is found from the line, even if it is too long to be found from nothing."""
    level = max(math.ceil(math.log(motion.length / (2 * ROUGH_REACH), GROWTH)), 1)
    return _square(motion.scaled(GROWTH**-level).kernel()), level


def is_one_piece(kernel: Floats) -> bool:
    """Whether a hand or a lens could have made it. A kernel of parts that lie far apart is a motif of the scene."""
    pieces, _ = ndimage.label(ndimage.maximum_filter(kernel > _LIT * kernel.max(), round(_GAP * extent(kernel)) + 2))
    light = np.bincount(pieces.ravel(), kernel.ravel())[1:]
    return bool(light.max() > _WHOLE * light.sum())


def _promises(verdict: Verdict) -> bool:
    return verdict.share > _PROMISING and verdict.worth > _LEAST_WORTH


def _unbiased(observation: Observation) -> Observation:
    return observation if observation.levels is None else observation.under(_MIDDLE_TONE)


def _least_echo(observation: Observation) -> float:
    return _LEAST_ECHO * min(observation.grey.size / _AMPLE_AREA, 1)


def _is_partly_sharp(observation: Observation) -> bool:
    """A small photo's map rests on too few edges to say."""
    local = observation.local_blur if observation.grey.size > _AMPLE_AREA else None
    return local is not None and 0 < local.quantile(0.1) < _IN_FOCUS


def may_be_shaken(part: Observation, whole: Observation) -> bool:
    """A cheap test: whether the spectrum of a part of a photo has the dips that some blur would leave."""
    return any(ripples.echo().lead >= _least_echo(whole) for ripples in _unbiased(part).ripples().values())


def find_shake(observation: Observation, rival: Explanation, *, insist: bool = False) -> Explanation | None:
    """A free kernel and its tone, if they predict the photo clearly better than `rival`.

    With `insist`, every start is tried, and any kernel that beats the rival is taken.
    """
    straight = isinstance(rival.psf, Motion) and _promises(rival.verdict)
    if rival.verdict.share > _EXCELLENT and not (insist or straight):
        return None
    seen = _unbiased(observation)
    echo, factor = max((one.echo(), f) for under in (observation, seen) for f, one in under.ripples().items())
    if not (insist or straight) and (echo.lead < _least_echo(observation) or _is_partly_sharp(observation)):
        return None
    first = math.ceil(math.log(_REACH * echo.length * factor / ROUGH_REACH, GROWTH))
    attempts = dict.fromkeys((max(first + up, 1), price) for up, price in _STARTS)
    starts: list[tuple[Floats | None, int, float]] = [(None, *attempt) for attempt in attempts]
    if straight:
        starts.insert(1, (*_from_line(cast(Motion, rival.psf)), 1.2))
    best, hope = None, insist or straight
    for number, (line, level, price) in enumerate(starts):
        if number >= _PATIENCE and not hope:
            break
        if (rough := _pyramid(seen).rough(level, price) if line is None else line) is None:
            continue
        verdict = weigh(seen.ripples(), rough, GROWTH**level)
        if number == 0 and verdict.share < _HOPELESS and not (insist or (straight and rival.verdict.confidence > SURE)):
            break
        hope = hope or (verdict.lead > max(_HOPEFUL, rival.verdict.lead) and verdict.share > _PROMISING)
        if not _promises(verdict) or verdict.lead < rival.verdict.lead / 2:
            continue
        fit = _finished(seen, rough, level, price)
        if best and abs(fit.verdict.lead / best.verdict.lead - 1) < _AGREEING:
            break
        if best is None or fit.verdict > best.verdict:
            tone = best_tone(observation, _full_size(fit.kernel, GROWTH**fit.level), fit.verdict.factor)
            if tone != seen.tone:
                fit = _finished(seen := observation.under(tone), rough, level, price)
            best, hope = fit, hope or (fit.verdict.confidence > SURE and fit.verdict > rival.verdict)
        if best.verdict.share > _EXCELLENT:
            break
    if best is None:
        return None
    kernel, against = _full_size(best.kernel, GROWTH**best.level), weigh(seen.ripples(), rival.kernel)
    too_large = np.greater(kernel.shape, observation.grey.shape).any()
    if too_large or best.verdict.worth < (1 if insist else FREEDOM) * against.worth:
        return None
    nearest = rival.psf if rival.verdict.share > _PROMISING else Disk(width(kernel))
    return Explanation(nearest, kernel, seen.tone, best.verdict, fitted=True)


def adapted(part: Observation, kernel: Floats, zoom: float) -> Floats:
    """A kernel from elsewhere in the photo, fitted to a part's own edges, and then enlarged by `zoom`."""
    start = _square(np.maximum(kernel, 0))
    own = _pyramid(part).adapted(start / start.sum())
    return _full_size(_pruned(part, own, 0).kernel, zoom)
