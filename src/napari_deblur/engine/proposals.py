"""The readings of a photo that the judge chooses among. None vetoes another; one is left out only to save time."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from scipy import special

from ..estimation import BlurEstimate, Observation
from ..estimation.areas import moved_areas
from ..estimation.blur import EXACT, SHARP, estimate_lens, estimate_line, estimate_shake, ghost_in
from ..estimation.estimate import SURE, UNSURE_BELOW, USUAL_MODEL_ERROR
from ..estimation.explanation import Explanation
from ..estimation.noise_level import noise_floor
from ..estimation.periodogram import AMPLE_SIDE, patches
from ..estimation.poses import is_curved
from ..estimation.shake import echo
from ..estimation.turning import as_motion, fitted_turn, rough_turn
from ..imaging.arrays import Array, Mask, Shape, is_large, union
from ..imaging.thumbnail import repeat
from ..masks.cut import smoothly_enlarged
from ..model.blur_field import Blur, BlurField
from ..model.noise import Noise
from ..model.psf import PSF, Disk, Gaussian
from ..restoration.depth_network import MODEL_ERROR
from . import depths
from .analyse import Analysis

_SOME_MOVED, ALL_MOVED = 0.3, 0.85  # the shares of a photo from which the camera may have moved, and it alone has
_TIGHT = 0.75  # the chance that outlines a moving thing, where an even one takes in too much of its background
_TURNED, _STEP = 5.0, 2.5  # pixels: how much a turning camera's lines differ across the frame; and from part to part
_MOST_PARTS, _CELLS = 7, 8  # along a side of the frame; and cells of weights along a side of a part
_BLEND = 0.4  # the share of a part's side over which it gives way to the next
_DOUBT = 0.02, 0.98  # no one witness is surer than this
_SEEN = 2  # times the blur map's diameter; no true movement is wider
_FAINT = 0.06  # the least chance that the ripples give a movement, since lamps and noise can hide a true one's
_LENS = 0.85  # the belief in a sure disk beside the depth network, and in that beside an exact disk
_CLEAR, _CERTAIN = 0.85, 0.95  # the confidence of a blur that needs one more witness, and of one that needs none
_TRUST = 0.88  # of the depth network's change: it is a little surer of real photos than it should be
_EVEN, _SLIGHT, _SIGMAS = 1.5, 9, 4.2  # a soft photo's diameters: within this ratio, under these pixels, and over its σ
_UNRIVALLED = 0.8  # the belief in a shake that leaves no room for a defocus
_PARTNER = 0.5  # a disk's weight beside the depth network
_UNSTEADY = 0.08  # the model error of a line that stands for a part


@dataclass(frozen=True, eq=False)
class Proposal:
    """One reading of a photo: which blur holds where, and what is left alone. The rest is as in a `Plan`.

    Its `belief` is the share of its predicted gain that can be expected, by what is known before it is judged. A
    `proven` one is not judged: the judge sees only a few dozen pixels at once, in which a double image looks sharp.
    """

    field: BlurField
    kept: Mask | None
    estimate: BlurEstimate | None = None
    remarks: tuple[str, ...] = ()
    unsure: bool = False
    name: str = ""
    belief: float = 1.0
    proven: bool = False
    others: dict[str, Array] = dataclasses.field(default_factory=dict)

    def remarked(self, remark: str) -> "Proposal":
        """With one more remark."""
        return replace(self, remarks=(*self.remarks, remark))


def _blur(estimate: BlurEstimate) -> Blur:
    psf = estimate.kernel if estimate.refined else estimate.psf
    assert psf is not None
    return Blur(psf, estimate.noise, estimate.model_error)


def _belief(*chances: float) -> float:
    """From independent chances that a reading is right. If it is wrong, it loses about what it would have gained."""
    return float(2 * special.expit(special.logit(np.clip(chances, *_DOUBT)).sum()) - 1)


def _one_blur(shape: Shape, estimate: BlurEstimate, kept: Mask | None, name: str, belief: float) -> Proposal:
    """An estimate for all that is not `kept`."""
    field = BlurField(shape) if estimate.psf is None else BlurField.uniform(shape, _blur(estimate))
    return Proposal(field, kept, estimate, unsure=estimate.confidence < UNSURE_BELOW, name=name, belief=belief)


def in_parts(shape: Shape, main: Blur, psfs: list[PSF], rows: int) -> BlurField:
    """The blurs of a grid of parts, row by row. Each gives way gradually to the next."""
    counts = rows, len(psfs) // rows
    step = math.ceil(min(np.divide(shape, counts)) / _CELLS)

    def along(length: int, count: int) -> np.ndarray:
        place = (np.arange(math.ceil(length / step)) + 0.5) * step * count / length
        past = np.clip((place - np.arange(1, count)[:, None]) / _BLEND + 0.5, 0, 1)
        return -np.diff(past, axis=0, prepend=1, append=0).astype(np.float32)

    weights = (np.outer(down, across) for down in along(shape[0], counts[0]) for across in along(shape[1], counts[1]))
    blurs = tuple(replace(main, psf=psf, weight=weight) for psf, weight in zip(psfs, weights, strict=True))
    return BlurField(shape, main, blurs, step=step)


def many_depths(analysis: Analysis, *, rescues: bool = False) -> Proposal:
    """The depth network. It needs no kernel, so the main blur only stands for what it does."""
    local, kept, part = analysis.depths, analysis.subject, analysis.blurred
    estimate = part.measured(estimate_lens)
    if analysis.finds_subject and kept is not None:
        kept = depths.in_focus(kept, local, rescues)
    is_sharp = not local.confidence.any() or (part is analysis.everything and not depths.is_soft(local))
    if estimate.ruled_out or is_sharp:
        return Proposal(BlurField(local.shape), kept, estimate)
    psf = estimate.psf if isinstance(estimate.psf, Disk) else depths.typical_disk(local)
    main = Blur(psf, Noise(noise_floor(part.observation.grey) / part.scene.units.gain), MODEL_ERROR)
    field = BlurField(local.shape, main, (), None, local.diameter, local.step, True, analysis.finds_subject, _TRUST)
    # A share t of a right change gains t(2 - t) of what all would, and its trial measures only t².
    return Proposal(field, kept, estimate, name="depths", belief=(2 - _TRUST) / _TRUST)


def together(network: Proposal, lens: Proposal) -> Proposal:
    """The depth network with a disk beside it, because the two err in different ways."""
    assert network.field.depths is not None
    partner = replace(lens.field.blurs[0], weight=np.full_like(network.field.depths, _PARTNER))
    return replace(network, field=replace(network.field, blurs=(partner,)))


def _lens(analysis: Analysis) -> BlurEstimate:
    """The disk; or a Gaussian, for the one slight blur with no rings that diffraction or a cheap lens leaves."""
    lens = analysis.blurred.measured(estimate_lens)
    narrow, wide = analysis.blur_map.usual
    if lens.psf is None or lens.confidence >= SURE or narrow < SHARP or wide > min(_EVEN * narrow, _SLIGHT):
        return lens
    psf = Gaussian(analysis.blur_map.quantile(0.5) / _SIGMAS)
    return replace(lens, psf=psf, kernel=psf.kernel(), model_error=USUAL_MODEL_ERROR)


def _turning(analysis: Analysis, chance: float, shake: Callable[[], Proposal]) -> Iterator[Proposal]:
    """One turn for the whole frame, which gives each part its line; unless the `shake` shows that they are curved."""
    part, shape = analysis.unmasked, analysis.source.shape
    if abs((turn := rough_turn(analysis.odds, shape)).angle) * max(shape) < _TURNED:
        return
    turn, found = fitted_turn(part.observation, turn)
    if abs(turn.angle) * max(shape) < _TURNED or (belief := _belief(chance, found)) <= 0:
        return
    if (rival := shake().estimate) and is_curved(part.observation, rival, turn):
        return
    counts = np.clip(np.ceil(abs(turn.angle) * np.array(shape) / _STEP), 1, _MOST_PARTS).astype(int)
    rows, columns = (((np.arange(count) + 0.5) / count - 0.5) * n for n, count in zip(shape, counts, strict=True))
    lines: list[PSF] = [as_motion(line) for line in turn.at(columns + 1j * rows[:, None]).ravel()]
    estimate = part.estimate("auto", as_motion(turn.shift))
    field = in_parts(shape, replace(_blur(estimate), model_error=_UNSTEADY), lines, len(rows))
    yield Proposal(field, analysis.mask, estimate, name="turning", belief=belief, proven=min(belief, found) > _CLEAR)


def as_field(shape: Shape, blur: Blur, estimate: BlurEstimate | None) -> BlurField:
    """A blur everywhere, or part by part if its estimate has parts."""
    if estimate is None or not estimate.parts:
        return BlurField.uniform(shape, blur)
    return in_parts(shape, blur, list(estimate.parts), math.isqrt(len(estimate.parts)))


def _shake(analysis: Analysis, chance: float, least: float, varies: bool, ghost: Explanation | None) -> Proposal:
    """One kernel for all but the user's mask. Its ripples count as a chance of `least` or more."""
    shape = analysis.source.shape
    estimate = analysis.unmasked.measure(partial(estimate_shake, ghost=ghost, patient=chance > 0.5))
    if estimate.psf is not None and _blur(estimate).diameter > _SEEN * analysis.blur_map.quantile(1 - _FAINT):
        chance = _FAINT  # the movement that the map saw is not this one
    if estimate.everywhere:
        chance = 1
    whole = _one_blur(shape, estimate, analysis.mask, "shake", _belief(chance, max(estimate.confidence, least)))
    whole = replace(whole, proven=estimate.everywhere or (chance > ALL_MOVED and estimate.confidence > _CERTAIN))
    return replace(whole, field=as_field(shape, _blur(estimate), estimate)) if varies and estimate.parts else whole


def _line_within(area: Mask, whole: Observation) -> BlurEstimate:
    grey = whole.within(area).grey
    return estimate_line(whole.of(grey[patches(grey, AMPLE_SIDE, 1)[0]]))


def _moving(analysis: Analysis, least: float) -> Iterator[Proposal]:
    """Dong and Portilla's model: each area has its own line, and is restored while all the others are unknown."""
    shape, seen = analysis.source.shape, analysis.odds.movements
    labels, found = np.zeros(shape, np.uint8), list[Proposal]()
    for cells in moved_areas(seen, least):
        estimate = analysis.unmasked.measure(partial(_line_within, repeat(cells, analysis.odds.step, shape)))
        belief = _belief(float(np.average(seen.chance, weights=seen.weight * cells)), max(estimate.confidence, _FAINT))
        if estimate.psf is not None and belief > 0:
            area = smoothly_enlarged(cells, analysis.odds.step, shape) & (labels == 0)
            labels[area] = len(found) + 1
            found.append(_one_blur(shape, estimate, union(~area, analysis.mask), "moving", belief))
    if len(found) > 1:
        blurs = tuple(replace(one.field.blurs[0], label=label) for label, one in enumerate(found, 1))
        yield replace(found[0], field=BlurField(shape, blurs[0], blurs, labels), kept=union(labels == 0, analysis.mask))
    yield from found[:1]


def _is_exact(lens: BlurEstimate) -> bool:
    return lens.confidence > _CLEAR and lens.model_error < EXACT


def _may_be_shaken(analysis: Analysis, chance: float) -> bool:
    """The blur map can miss a slight shake. Nothing is then sharp, or the ripples are somewhat like a line's."""
    if chance > ALL_MOVED:
        return True
    part, subject, disk = analysis.unmasked, analysis.subject, analysis.blurred.measured(estimate_lens).confidence
    if chance > _SOME_MOVED and disk <= _CLEAR:
        return True
    if disk > SURE or not echo(part.observation):
        return False
    return subject is None or not subject.any() or part.measured(estimate_line).confidence > _DOUBT[0]


def _defocus(analysis: Analysis, varies: bool) -> Iterator[Proposal]:
    lens, subject = _lens(analysis), analysis.subject
    kept = None if subject is None or subject.all() else subject
    belief, network = (_LENS * lens.confidence, [many_depths(analysis)]) if varies else (_LENS, [])
    if _is_exact(lens):  # its rings may still be those of one depth among several
        narrow, wide = analysis.blur_map.without(network[0].kept if network else kept).usual
        belief = 1 / _LENS**2 if wide < _EVEN * narrow else 1
    yield _one_blur(analysis.source.shape, lens, kept, "lens", belief)
    yield from network


def _movements(analysis: Analysis, varies: bool) -> Iterator[Proposal]:
    moved, subject = analysis.moved, analysis.subject
    ghost = ghost_in(analysis.unmasked.observation) if moved > _SOME_MOVED / 2 else None
    if ghost and max(moved, ghost.verdict.confidence) < SURE:  # railings, too, are their own ghosts
        ghost = None
    # A camera that moved leaves nothing sharp; but after a flash, the map sees both a movement and a subject.
    sharp = float(np.mean(subject)) if analysis.finds_subject and subject is not None else 0
    chance = moved * (1 if moved > ALL_MOVED else 1 - sharp)
    shake = cache(partial(_shake, analysis, max(chance, _FAINT), _FAINT * (1 - sharp), varies, ghost))
    if varies and not (ghost and (estimate := shake().estimate) and estimate.everywhere):
        outlines = (_TIGHT,) if is_large(analysis.source.shape) else (0.5, _TIGHT)
        for least in outlines if moved < ALL_MOVED and (subject is None or subject.any()) else ():
            yield from _moving(analysis, least)
        for turned in _turning(analysis, moved, shake) if moved > 0.5 else ():
            yield turned
            if turned.proven:
                return
    if ghost or _may_be_shaken(analysis, chance):
        yield shake()


def proposals(analysis: Analysis, kind: str, *, varies: bool) -> list[Proposal]:
    """A `kind` of ``"shake"`` leaves only the camera's movements, and is believed.

    Unless the blur `varies`, each has one kernel. In a large photo that was plainly shaken, no defocus is looked for.
    """
    if kind == "shake":
        shake = _shake(analysis, 1, _FAINT, varies, ghost_in(analysis.unmasked.observation))
        return [*(_turning(analysis, 1, lambda: shake) if varies else ()), shake]
    if analysis.moved < 0.5 and analysis.blurred.measured(estimate_lens).ruled_out:
        return list(_defocus(analysis, varies))
    found = list(_movements(analysis, varies))
    is_shaken = analysis.moved > ALL_MOVED and any(x.belief > _UNRIVALLED for x in found)
    return found if is_shaken and is_large(analysis.source.shape) else [*_defocus(analysis, varies), *found]


def beyond_doubt(analysis: Analysis) -> Proposal | None:
    """The papers' case needs no trial and no blur map: behind the user's mask, deep rings show one true disk."""
    if analysis.mask is None:
        return None
    lens = analysis.background.measured(estimate_lens)
    certain = _is_exact(lens) or lens.confidence > _CERTAIN
    return _one_blur(analysis.source.shape, lens, analysis.mask, "lens", 1) if certain else None
