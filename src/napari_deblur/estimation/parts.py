"""Look at a photo part by part: a true blur shows all over the frame, and changes across it if the camera turned."""

import math

from ..imaging.arrays import Floats
from ..imaging.resample import resize_kernel
from ..imaging.threads import in_parallel
from .estimate import SURE, BlurEstimate
from .explanation import Explanation
from .observation import Observation
from .periodogram import patches
from .ripples import Verdict, extent, weigh
from .shake import adapted

# Of 3 x 3 parts, each half as wide as the photo.
_CORNERS, _OTHERS = ((0, 0), (2, 2), (0, 2), (2, 0)), ((0, 1), (1, 0), (1, 1), (1, 2), (2, 1))
_SHOWN, _LEAST_LEAD = 0.35, 12  # a part with shallower ripples, or less lead, does not have a blur
_LONGEST = 45  # pixels; a longer kernel is adapted in a reduced copy
# A part's own kernel must be better and explain this share, or have this many times the lead; and all together must
# raise the lead by the last factor. Where they did less, on real shake, their errors cost up to 2 dB.
_RELIABLE, _FAR_BETTER, _WORTH = 0.7, 1.6, 1.12
# Shares of the ripples: a kernel with less is no start, and one with more is the same all over the frame.
_LIKELY, _UNIFORM = 0.6, 0.92


def _part(observation: Observation, factor: int, place: tuple[int, int]) -> Observation:
    grey = observation.reduced(factor)
    grey = grey[tuple(slice(n * i // 4, n * (i + 2) // 4) for n, i in zip(grey.shape, place, strict=True))]
    return observation.of(grey[patches(grey, most=1)[0]])


def is_local(observation: Observation, found: Explanation) -> bool:
    """Whether the ripples show in one quarter of the frame at most, as those of a round or ringed object do."""
    factor, least = found.verdict.factor, _SHOWN * min(found.verdict.depth, 1)
    verdicts = (weigh(_part(observation, factor, place).ripples([1]), found.kernel, 1 / factor) for place in _CORNERS)
    shown = (one for one in verdicts if one.depth > least and one.lead > _LEAST_LEAD)
    return not (next(shown, False) and next(shown, False))


def holds_in(part: Observation, whole: BlurEstimate, own: BlurEstimate) -> bool:
    """Whether the blur of the `whole` photo predicts a part better than the one that the part gave on its `own`."""
    if whole.kernel is None or whole.confidence < SURE:
        return False
    copies = part.under(whole.tone).ripples()
    if not copies:
        return True
    verdict = weigh(copies, whole.kernel)
    return verdict.depth > _SHOWN and verdict.lead > (0 if own.kernel is None else weigh(copies, own.kernel).lead)


def across_frame(observation: Observation, found: Explanation) -> tuple[tuple[Floats, ...], Verdict]:
    """The kernels of 3 x 3 overlapping parts, row by row, if they predict the photo clearly better than one does.

    The verdict is theirs, or else that of the one kernel.
    """
    if not _LIKELY < found.verdict.share < _UNIFORM:
        return (), found.verdict
    factor = 2 ** max(math.ceil(math.log2(extent(found.kernel) / _LONGEST)), 0)

    def adapt(place: tuple[int, int]) -> tuple[Floats, Verdict, float]:
        """A part's kernel, its verdict, and the lead of the one kernel there."""
        part = _part(observation, factor, place)
        own = adapted(part, resize_kernel(found.kernel, 1 / factor), factor)
        old, new = (weigh(part.ripples([1]), one, 1 / factor) for one in (found.kernel, own))
        better = new.lead > old.lead * (1 if new.share > _RELIABLE else _FAR_BETTER)
        return (own, new, old.lead) if better else (found.kernel, old, old.lead)

    # A turn shows in any two opposite corners.
    corners = in_parallel(adapt, _CORNERS[:2])
    if sum(verdict.lead - _WORTH * before for _, verdict, before in corners) <= 0:
        return (), found.verdict
    fits = dict(zip((*_CORNERS, *_OTHERS), corners + in_parallel(adapt, (*_CORNERS[2:], *_OTHERS)), strict=True))
    verdicts = [verdict for _, verdict, _ in fits.values()]
    typical = sorted(verdicts, key=lambda one: one.share)[len(verdicts) // 2]
    if typical.confidence < (1 + SURE) / 2:
        return (), found.verdict
    return tuple(fits[place][0] for place in sorted(fits)), typical
