"""Look at a photo part by part: a true blur shows all over the frame."""

from .estimate import SURE, BlurEstimate
from .explanation import Explanation
from .observation import Observation
from .periodogram import patches
from .ripples import weigh

_CORNERS = (0, 0), (2, 2), (0, 2), (2, 0)  # of 3 x 3 parts, each half as wide as the photo
_SHOWN, _LEAST_LEAD = 0.35, 12  # a part with shallower ripples, or less lead, does not have a blur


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
