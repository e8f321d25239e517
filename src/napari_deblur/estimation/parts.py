"""Look at a photo part by part: a true blur shows all over the frame, and changes across it if the camera turned."""

import math

import numpy as np

from ..imaging.arrays import Floats, Mask, Shape
from ..imaging.resample import resize_kernel
from ..model.psf import Motion
from .estimate import SURE, BlurEstimate
from .explanation import Explanation, explanation
from .observation import Observation
from .periodogram import patches
from .ripples import Verdict, extent, weigh
from .shake import adapted

_CENTRES = 0.25, 0.5, 0.75  # of the parts along each axis; each is half as wide as the photo
_CORNERS, _OTHERS = ((0, 0), (2, 2), (0, 2), (2, 0)), ((0, 1), (1, 0), (1, 1), (1, 2), (2, 1))
_SHOWN, _LEAST_LEAD = 0.35, 12  # a part with less of the whole's depth of ripples, or less lead, does not have its blur
_UNSPOILT = 0.95  # of the lead without the subject; a sharp one that fills a twentieth of the frame leaves less
_OVERRULING = 0.9  # the confidence that a shake needs against a subject; real ones measure 0.97 up, and slats 0.87
# Under a blur wider than the first, the map reads 2.5 px or more in a tenth of the photo. Rows of coins or ribs, whose
# ripples are a blur's, read under the second.
_WIDE, _CRISP = 10, 2.0
_LONGEST = 45  # pixels; a longer kernel is adapted in a reduced copy
# A part's own kernel must be better and explain this share, or have this many times the lead; and all together must
# raise the lead by the last factor. Where they did less, on real shake, their errors cost up to 2 dB.
_RELIABLE, _FAR_BETTER, _WORTH = 0.7, 1.6, 1.12
_UNIFORM = 0.92  # a kernel that explains this share of the ripples is the same all over the frame
_BLEND = 0.6  # the share of the way between two parts' centres over which one gives way to the other
_CELLS = 64  # along the longer side of a map of weights


def _part(observation: Observation, factor: int, place: tuple[int, int]) -> Observation:
    grey = observation.reduced(factor)
    grey = grey[tuple(slice(n * i // 4, n * (i + 2) // 4) for n, i in zip(grey.shape, place, strict=True))]
    return observation.of(grey[patches(grey, most=1)[0]])


def _shows(observation: Observation, found: Explanation, reduction: int = 1) -> bool:
    """Whether some pixels, given at 1 / `reduction` of their size, have the ripples of a blur found in others."""
    verdict = weigh(observation.ripples([max(found.verdict.factor // reduction, 1)]), found.kernel, 1 / reduction)
    return verdict.depth > _SHOWN * min(found.verdict.depth, 1) and verdict.lead > _LEAST_LEAD


def is_local(observation: Observation, found: Explanation) -> bool:
    """Whether the ripples show in one quarter of the frame at most, as those of a round or ringed object do."""
    factor = found.verdict.factor
    shown = filter(None, (_shows(_part(observation, factor, place), found, factor) for place in _CORNERS))
    return not (next(shown, False) and next(shown, False))


def _is_shake(estimate: BlurEstimate) -> bool:
    return estimate.refined or isinstance(estimate.psf, Motion)


def may_overrule_focus(estimate: BlurEstimate, whole: Observation) -> bool:
    """Whether a blur is sure enough to be believed where the photo seems sharp. A wide one leaves some of it soft."""
    if estimate.kernel is None or estimate.confidence < (_OVERRULING if _is_shake(estimate) else SURE):
        return False
    local = whole.local_blur if extent(estimate.kernel) > _WIDE else None
    return local is None or not 0 < local.quantile(0.9) < _CRISP


def blurs_subject(estimate: BlurEstimate, whole: Observation, subject: Mask, rest: Observation) -> bool:
    """Whether a blur measured in the `whole` photo or in the `rest` lies on what seemed a sharp subject too."""
    if estimate.kernel is None or not may_overrule_focus(estimate, whole):
        return False
    if estimate.parts:
        return True
    together, apart = (explanation(pixels.under(estimate.tone), estimate.kernel) for pixels in (whole, rest))
    if together.verdict.confidence < SURE:
        return False
    # A shaken camera leaves nothing sharp, so there it is the subject that must prove itself, by spoiling the ripples.
    unspoilt = together.verdict.lead > _UNSPOILT * apart.verdict.lead
    return unspoilt and (_is_shake(estimate) or _shows(whole.within(subject).under(estimate.tone), together))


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
    if found.verdict.share > _UNIFORM:
        return (), found.verdict
    factor = 2 ** max(math.ceil(math.log2(extent(found.kernel) / _LONGEST)), 0)
    kernels, verdicts, before = {}, [], 0.0
    for place in (*_CORNERS, *_OTHERS):
        part = _part(observation, factor, place)
        own = adapted(part, resize_kernel(found.kernel, 1 / factor), factor)
        old, new = (weigh(part.ripples([1]), one, 1 / factor) for one in (found.kernel, own))
        better = new.lead > old.lead * (1 if new.share > _RELIABLE else _FAR_BETTER)
        kernels[place], verdict = (own, new) if better else (found.kernel, old)
        verdicts.append(verdict)
        before += old.lead
        if len(verdicts) == len(_CORNERS) and sum(one.lead for one in verdicts) <= _WORTH * before:
            return (), found.verdict
    typical = sorted(verdicts, key=lambda one: one.share)[len(verdicts) // 2]
    if typical.confidence < (1 + SURE) / 2:
        return (), found.verdict
    return tuple(kernels[place] for place in sorted(kernels)), typical


def weights(shape: Shape) -> tuple[list[Floats], int]:
    """The share of each of `across_frame`'s blurs in each cell of a photo, and the side of a cell in pixels."""
    step, ramp = math.ceil(max(shape) / _CELLS), _BLEND * (_CENTRES[1] - _CENTRES[0])

    def along(length: int) -> Floats:
        place = (np.arange(math.ceil(length / step)) + 0.5) * step / length
        past = np.clip((place - np.convolve(_CENTRES, [0.5, 0.5], "valid")[:, None]) / ramp + 0.5, 0, 1)
        return -np.diff(past, axis=0, prepend=1, append=0).astype(np.float32)

    return [np.outer(rows, columns) for rows in along(shape[0]) for columns in along(shape[1])], step
