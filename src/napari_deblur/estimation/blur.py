"""The best disk, line and free kernels of a photo, and how far to trust each.

`rings`, `streaks` and `shake` propose them, and `ripples` weighs them all on one scale. Where there is no judge, that
scale also chooses among them.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..imaging.arrays import Floats
from ..imaging.resample import resize_kernel
from ..imaging.threads import in_parallel
from ..model.psf import PSF, Disk, Motion, width
from ..model.spectrum import WHITE
from . import rings, streaks
from .cells import blur_of_cells
from .estimate import SURE, USUAL_MODEL_ERROR, BlurEstimate
from .explanation import Explanation, explanation, with_tone
from .ghosts import find_ghost
from .lamps import without_lamps
from .noise_level import estimate_noise, fit_spectrum
from .observation import Observation
from .outliers import find_marks
from .parts import is_local
from .periodogram import AMPLE_SIDE, RINGS, Periodogram, patches
from .poses import across_frame
from .ripples import Verdict
from .shake import echo, find_shake, is_one_piece
from .steepness import is_too_sharp

SHARP = 3.0  # a blur no wider than this, in pixels, is an ordinary lens in focus
SOFT = 0.08  # the softness of a disk that shows no rings
EXACT = 0.04  # the model error of a disk that leaves nothing to gain
GENTLE = 0.12  # the model error that suits photos without rings

# A free kernel can also copy a pattern in the scene. So it must explain this share of the ripples, and be worth so many
# times its rival: unasked, and if one is asked for. In defocused photos one reaches 0.42.
_FREE = (0.52, 1.4), (0.3, 1)
_OVER_LINE = 1.3  # the same margin, where the camera is known to have moved
_OVER_GHOST = 2.0  # and over a ghost, whose few numbers are surer
_EXCELLENT = 0.83  # of the ripples; no free kernel is sought to beat this
_IN_FOCUS = 2.0  # the map reads 2.6 px or more in the sharpest tenth of a shaken photo
_DIM = 0.3  # of white: a darker photo may hold linear light, whose rings no other curve shows
_FAINT_RINGS, _DEEP = 200, 0.8  # a lead that chance rarely reaches, and a depth that it reaches only with next to none
_WIDER = 1.04  # the map and the spectrum's bend both read that much under the best disk on real pairs
_WIDEST = 1 / 3  # of the frame: with no rings, anything softer is taken for a gradient
_FILLING = 0.15  # the share of a photo's finest detail from which marks can fill in its rings
_FEW = 0.05  # of the pixels; more marks are a sharp subject
_RESIZED = 0.75  # the model error that a disk's first rings show for each share by which its diameter is wrong
_BOLDEST = 0.55  # the share of its model error that a page with deep ripples is spared; shallow ones break letters
_GROUND = 0.36, 0.46  # how far under the lightest values the median lies: pages measure 0.17 to 0.39, scenes 0.41 up


def _spectrum(observation: Observation, size: float, least: float) -> tuple[int, Periodogram]:
    """The most reduced copy in which a blur of `size` is still `least` pixels wide."""
    factors = observation.factors
    factor = max((f for f in factors if size / f >= least), default=factors[0])
    spectrum = observation.spectrum(factor)
    assert spectrum is not None
    return factor, spectrum


def _best(explanations: list[Explanation]) -> Explanation:
    return max(explanations, key=lambda found: found.verdict.worth)


def _disk(observation: Observation) -> Explanation:
    """Each copy is searched for the sizes that it shows best; at full size, a broad minimum hides a large disk's."""
    factors = observation.factors

    def search(factor: int) -> Explanation:
        most = min(40 if factor == factors[-1] else 17, 170 / factor)
        diameter = rings.search(_spectrum(observation, factor, 1)[1], 2.5 if factor == 1 else 4.5, most)
        return explanation(observation, Disk(diameter * factor))

    found = _best(in_parallel(search, factors))
    assert isinstance(found.psf, Disk)
    factor, spectrum = _spectrum(observation, found.psf.diameter, 9)
    disk = rings.describe(spectrum, found.psf.diameter / factor, found.verdict.depth)
    return explanation(observation, disk.scaled(factor))


def _motion(observation: Observation) -> Explanation:
    def search(factor: int) -> Explanation:
        return explanation(observation, streaks.search(_spectrum(observation, factor, 1)[1])[0].scaled(factor))

    return _best(in_parallel(search, observation.factors[:3]))


def _typical_width(observation: Observation) -> float:
    """The blur of the sharper part of the photo, because a disk too large does more harm than one too small."""
    if (local := observation.local_blur) is None:
        found = _spectrum(observation, 0, 1)
        return rings.soft_width(found[1]) * found[0]
    return local.quantile(0.35) if local.confidence.any() else 0.0


def _has_ripples(verdict: Verdict) -> bool:
    """Whether they are more than chance, though they may be few, as a small disk's are, or faint."""
    return verdict.lead > (_FAINT_RINGS / 10 if verdict.depth > _DEEP else _FAINT_RINGS)


def _by_edges(observation: Observation, disk: Explanation) -> BlurEstimate:
    """Where the ripples do not decide, the widths of edges say whether there is a disk, and how wide."""
    if (typical := _typical_width(observation)) <= SHARP:
        return _as_estimate(observation, None)
    assert isinstance(disk.psf, Disk)
    if _has_ripples(disk.verdict) and 0.8 < disk.psf.diameter / typical < 1.25:
        # Faint rings may be those of one depth among several, unless they are deep, or this is a page.
        flat = max(likeness_to_print(observation.reduced(observation.factors[-1])), disk.verdict.depth > _DEEP)
        confidence = max(min(disk.verdict.confidence, 0.8 * SURE), 1.5 * SURE * flat)
        return replace(_as_estimate(observation, disk), confidence=confidence)
    if typical > _WIDEST * min(observation.grey.shape):
        return _ruled_out(observation)
    factor, spectrum = _spectrum(observation, typical, 4)
    bend = float(np.clip(rings.soft_width(spectrum) * factor, 0.75 * typical, typical))
    soft = Disk(_WIDER * math.sqrt(typical * bend), SOFT)
    return _as_estimate(observation, Explanation(soft, soft.kernel(), observation.tone, Verdict()))


def likeness_to_print(grey: Floats) -> float:
    """From 0 to 1, for dark marks on a light ground. A page is to be read, and needs all the detail that there is."""
    dark, middle, light = np.nanquantile(grey, [0.03, 0.5, 0.97])
    return float(np.interp((light - middle) / (light - dark + 1e-6), _GROUND, (1, 0)))


def _model_error(observation: Observation, found: Explanation) -> float:
    """Deep ripples show that the model is true; without evidence of any, be gentle."""
    verdict = found.verdict
    if found.fitted:
        return USUAL_MODEL_ERROR + 0.08 * (1 - verdict.share)
    if found.psf is None:
        return USUAL_MODEL_ERROR
    if not _has_ripples(verdict) and verdict.confidence < SURE:
        return GENTLE
    # A line's deep zeros do not show that the movement was steady.
    error = max(0.025 / max(verdict.depth, 0.1) ** 1.3, USUAL_MODEL_ERROR if isinstance(found.psf, Motion) else 0)
    page = likeness_to_print(observation.reduced(observation.factors[-1]))
    return float(np.clip(error * (1 - page * min(verdict.depth, _BOLDEST)), 0.019, GENTLE / (1 + page)))


def _spectra(observation: Observation, kernel: Floats) -> tuple[Floats, ...]:
    """The frequencies, and the measured and the fitted power at each, for a plot."""
    if not observation.factors:
        return ()
    factor, spectrum = _spectrum(observation, width(kernel), 7)
    fitted = fit_spectrum(spectrum, resize_kernel(kernel, 1 / factor)).fitted[0]
    return RINGS / factor, *(np.exp(np.log(p).mean(axis=0)) * factor**2 for p in (spectrum.sectors.power, fitted))


def _as_estimate(observation: Observation, found: Explanation | None) -> BlurEstimate:
    if found is None:
        return BlurEstimate(None, None, estimate_noise(observation, Disk(1).kernel()), 0.0, tone=observation.tone)
    observation = observation.under(found.tone)
    noise, spectra = estimate_noise(observation, found.kernel), _spectra(observation, found.kernel)
    error = round(_model_error(observation, found), 4)
    return BlurEstimate(
        found.psf, found.kernel, noise, found.verdict.confidence, error, found.fitted, *spectra, tone=found.tone
    )


def _ruled_out(observation: Observation) -> BlurEstimate:
    return replace(_as_estimate(observation, None), ruled_out=True)


def estimate_around(observation: Observation, psf: PSF | None) -> BlurEstimate:
    """The tone, the noise, the confidence and the model error that go with a given blur, or with none."""
    if psf is None:
        return _as_estimate(observation, None)
    estimate = _as_estimate(observation, found := with_tone(observation, explanation(observation, psf)))
    if not isinstance(psf, Disk) or found.verdict.confidence < SURE:
        return estimate
    factor, spectrum = _spectrum(observation.under(found.tone), psf.diameter, 9)
    shown = rings.describe(spectrum, psf.diameter / factor, 0).diameter * factor
    error = math.hypot(estimate.model_error, _RESIZED * math.log(shown / psf.diameter))
    return replace(estimate, model_error=round(error, 4))


def _confirmed(observation: Observation, found: Explanation, disk: Explanation | None) -> BlurEstimate | None:
    """A disk or a line under the tone that suits it, if the ripples are sure of it."""
    if (toned := with_tone(observation, found)).verdict.confidence < SURE:
        return None
    if is_local(under := observation.under(toned.tone), toned):  # the ripples are the scene's own
        return _by_edges(observation, disk._replace(verdict=Verdict())) if disk else _as_estimate(observation, None)
    return _as_estimate(under, _disk(under) if found is disk and under is not observation else toned)


def _without_marks(observation: Observation) -> BlurEstimate | None:
    """A few sharp marks fill in the rings of a whole photo. This is the disk that a part shows without them."""
    grey = observation.grey[patches(observation.grey, 2 * AMPLE_SIDE, 1)[0]]
    marks, energy = find_marks(grey), np.nan_to_num(ndimage.laplace(grey)) ** 2
    if marks.mean() > _FEW or energy[marks].sum() <= _FILLING * energy.sum():
        return None
    if not (clean := observation.of(np.where(marks, np.nan, grey))).factors:
        return None
    return _confirmed(clean, disk := _disk(clean), disk)


def estimate_lens(observation: Observation) -> BlurEstimate:
    """The disk that the rings show, or else one as wide as the edges are."""
    if not observation.factors or (outline := blur_of_cells(observation.grey)) == 0:
        return _ruled_out(observation)
    if outline:  # the rings would be the cells' own
        return replace(estimate_around(observation, Disk(outline, SOFT)), confidence=SURE, ruled_out=True)
    found = _confirmed(observation, disk := _disk(observation), disk)
    if not found and observation.levels and np.nanmedian(observation.reduced(observation.factors[-1])) < _DIM * WHITE:
        found = _confirmed(linear := observation.under("linear"), other := _disk(linear), other)
        found = found if found and found.confidence >= SURE else None  # only rings can overrule the file's tone
    if (not found or found.model_error > EXACT) and (clean := _without_marks(observation)):
        found = clean if not found or clean.model_error < found.model_error else found
    return _unless_too_sharp(observation, found or _by_edges(observation, disk))


def estimate_line(observation: Observation) -> BlurEstimate:
    """The likeliest straight movement, however unlikely."""
    return _as_estimate(observation, with_tone(observation, _motion(observation)) if observation.factors else None)


def _shaken(observation: Observation, shake: Explanation) -> BlurEstimate:
    parts, verdict = across_frame(observation.under(shake.tone), shake)
    return replace(_as_estimate(observation, shake._replace(verdict=verdict)), parts=parts)


def ghost_in(observation: Observation) -> Explanation | None:
    """The trail of a flash, or a double image."""
    local = observation.local_blur
    return find_ghost(observation, 0 if local is None else local.quantile(0.5)) if observation.factors else None


def estimate_shake(observation: Observation, ghost: Explanation | None = None, *, patient: bool = True) -> BlurEstimate:
    """The best of a free kernel, a line and the `ghost`. A `patient` search goes on after its first fits fail."""
    if not observation.factors:
        return _as_estimate(observation, None)
    night = without_lamps(observation)
    best = line = _motion(night or observation)
    if not (ghost and ghost.verdict.share > _EXCELLENT) and (
        found := find_shake(observation, night, line, patient=patient)
    ):
        shake, rival = found
        best = shake if shake.verdict.worth > _OVER_LINE * rival.worth or rival.confidence < SURE else line
    margin = _OVER_GHOST if best.fitted and ghost and ghost.verdict.confidence >= SURE else 1
    if ghost and margin * ghost.verdict.worth > best.verdict.worth:
        return replace(_as_estimate(observation, ghost), everywhere=True)
    return _shaken(observation, best) if best.fitted else _as_estimate(observation, with_tone(observation, line))


def estimate_best(observation: Observation, kind: str) -> BlurEstimate:
    """The explanation of a `kind` that predicts the photo best. A free kernel competes with every kind."""
    if not observation.factors or (kind == "auto" and blur_of_cells(observation.grey) == 0):
        return _ruled_out(observation)
    return _unless_too_sharp(observation, _likeliest(observation, kind))


def _unless_too_sharp(observation: Observation, found: BlurEstimate) -> BlurEstimate:
    sure = found.confidence >= SURE
    if found.kernel is not None and is_too_sharp(observation.under(found.tone), found.kernel, sure):
        return _ruled_out(observation)
    return found


def _is_partly_sharp(observation: Observation, share: float = 0.1) -> bool:
    return (local := observation.local_blur) is not None and 0 < local.quantile(share) < _IN_FOCUS


def _likeliest(observation: Observation, kind: str) -> BlurEstimate:
    disk = _disk(observation) if kind in ("auto", "disk") else None
    plain = _best([found for found in (disk, None if kind == "disk" else _motion(observation)) if found])
    asked = kind == "shake"
    hopeful = asked or (plain.verdict.share < _EXCELLENT and echo(observation) and not _is_partly_sharp(observation))
    if hopeful and (found := find_shake(observation, without_lamps(observation), plain)):
        (shake, rival), (least, margin) = found, _FREE[asked]
        better = shake.verdict.share > least and shake.verdict.worth > margin * rival.worth
        if better and width(shake.kernel) > SHARP and is_one_piece(shake.kernel):
            return _shaken(observation, shake)
    is_pattern = plain is not disk and kind == "auto" and _is_partly_sharp(observation, 0.5)
    if not is_pattern and (confirmed := _confirmed(observation, plain, disk)):
        return confirmed
    if disk:
        return _by_edges(observation, disk)
    likely = _has_ripples(plain.verdict) and _typical_width(observation) > SHARP
    return _as_estimate(observation, plain if likely else None)
