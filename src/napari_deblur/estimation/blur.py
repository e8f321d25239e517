"""Choose a photo's blur from the evidence, and say how far to trust it."""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..imaging.threads import in_parallel
from ..model.psf import PSF, Disk, Motion, as_kernel, width
from . import rings, streaks
from .estimate import USUAL_MODEL_ERROR, BlurEstimate
from .noise_level import estimate_noise
from .observation import Observation
from .periodogram import RINGS, Periodogram, patches
from .refine import Refinement, refine
from .rings import Match

SHARP = 3.0  # a blur no wider than this, in pixels, is an ordinary lens in focus

# Leads in log likelihood. Periodic textures in sharp photos reach about 5 by chance.
_CERTAIN, _LIKELY = 50.0, 8.0
_MOTION_FIRST = 1.5  # a line fits part of a disk's rings too, so it must lead by this many times more
SOFT = 0.08  # the softness of a disk that shows no rings
_WIDER = 1.04  # the map and the spectrum's bend both read that much under the best disk on real pairs
GENTLE = 0.12  # the model error that suits photos without rings
_DEEP = 0.15  # zeros filled in less than this leave a free kernel nothing to gain
_WRONG = 0.75  # a kernel that leaves more of the spectrum's ripples unexplained has the wrong shape
_MISTAKEN = 0.4  # the model error at which a blur of the wrong shape does next to no harm


def _spectrum(observation: Observation, size: float, least: float) -> tuple[int, Periodogram]:
    """The most reduced copy in which a blur of `size` is still `least` pixels wide."""
    factors = observation.factors
    factor = max((f for f in factors if size / f >= least), default=factors[0])
    spectrum = observation.spectrum(factor)
    assert spectrum is not None
    return factor, spectrum


def _best_disk(observation: Observation) -> tuple[float, float]:
    """Each copy is searched for the sizes that it shows best; at full size, a broad minimum hides a large disk's."""
    factors = observation.factors

    def search(factor: int) -> tuple[float, float]:
        spectrum = observation.spectrum(factor)
        assert spectrum is not None
        most = min(40 if factor == factors[-1] else 17, 170 / factor)
        diameter, lead = rings.search(spectrum, 2.5 if factor == 1 else 4.5, most)
        return diameter * factor, lead

    return max(in_parallel(search, factors), key=lambda found: found[1])


def _best_motion(observation: Observation) -> tuple[Motion, float]:
    def search(factor: int) -> tuple[Motion, float]:
        spectrum = observation.spectrum(factor)
        assert spectrum is not None
        motion, lead = streaks.search(spectrum)
        return motion.scaled(factor), lead

    return max(in_parallel(search, observation.factors[:3]), key=lambda found: found[1])


def _typical_width(observation: Observation) -> float:
    """The blur of the sharper part of the photo, because a disk too large does more harm than one too small."""
    if (local := observation.local_blur) is None:
        found = _spectrum(observation, 0, 1)
        return rings.soft_width(found[1]) * found[0]
    weight = local.confidence.ravel().astype(float) ** 2
    if not weight.any():
        return 0.0
    return float(np.quantile(local.diameter.ravel(), 0.35, weights=weight, method="inverted_cdf"))


def _disk(observation: Observation, diameter: float, lead: float) -> Disk | None:
    if lead < _CERTAIN:
        typical = _typical_width(observation)
        if typical <= SHARP:
            return None
        if lead < _LIKELY or not 0.8 < diameter / typical < 1.25:
            factor, spectrum = _spectrum(observation, typical, 4)
            bend = float(np.clip(rings.soft_width(spectrum) * factor, 0.75 * typical, typical))
            return Disk(_WIDER * math.sqrt(typical * bend), SOFT)
    factor, spectrum = _spectrum(observation, diameter, 9)
    return rings.describe(spectrum, diameter / factor).scaled(factor)


def estimate_disk(observation: Observation) -> BlurEstimate:
    """A disk from its rings if there are any, and else from the widths of edges."""
    return _refined(observation, _disk(observation, *_best_disk(observation)) if observation.factors else None)


def estimate_motion(observation: Observation) -> BlurEstimate:
    """A straight motion, if the spectrum has stripes."""
    if observation.factors:
        motion, lead = _best_motion(observation)
        if lead >= _CERTAIN or (lead >= _LIKELY and _typical_width(observation) > SHARP):
            return _refined(observation, motion)
    return _refined(observation, None)


def estimate_either(observation: Observation) -> BlurEstimate:
    """A motion if it explains the photo clearly better than a disk does."""
    if not observation.factors:
        return _refined(observation, None)
    (diameter, lead), (motion, motion_lead) = _best_disk(observation), _best_motion(observation)
    if motion_lead > _MOTION_FIRST * max(lead, _LIKELY):
        found = _match(observation, motion)
        if motion_lead > 2 * _CERTAIN or (found and found[1].floor < 0.6 and motion_lead > _CERTAIN / 2):
            return _refined(observation, motion)
    return _refined(observation, _disk(observation, diameter, lead))


def _match(observation: Observation, psf: PSF | None) -> tuple[int, Match] | None:
    if not observation.factors:
        return None
    if isinstance(psf, Motion):
        factor, spectrum = _spectrum(observation, psf.length, 16)
        return factor, streaks.check(spectrum, psf.scaled(1 / factor))
    if isinstance(psf, Disk):
        factor, spectrum = _spectrum(observation, psf.diameter, 7)
        return factor, rings.check(spectrum, psf.scaled(1 / factor))
    return None


def _likeness_to_print(observation: Observation, size: float) -> float:
    """From 0 to 1: detail that is even, or dark marks on a light ground.

    Ringing spreads from a few strong edges over smooth surroundings. A page has little of either, and needs all the
    detail that there is.
    """
    grey = observation.reduced(2 ** max(0, round(math.log2(size / 3))))
    detail = np.concatenate([abs(ndimage.laplace(grey[window])).ravel() for window in patches(grey, most=2)])
    if not (detail := detail[np.isfinite(detail)]).any():
        return 0.0
    usual, strong = np.quantile(detail, [0.7, 0.99])
    dark, middle, light = np.nanquantile(grey[:: len(grey) // 256 + 1], [0.03, 0.5, 0.97])
    even = np.interp(strong / (usual + 1e-6), (2.8, 3.8), (1, 0))  # scenes measure 3.6 to 7
    return float(max(even, np.interp((light - middle) / (light - dark + 1e-6), (0.25, 0.4), (1, 0))))


def _model_error(match: Match, confidence: float, like_print: float) -> float:
    """Deep zeros in the spectrum show that the model is true; without evidence of any, be gentle."""
    scene = min(0.016 + 0.11 * match.floor**0.7, GENTLE)
    page = min(0.016 + 0.025 * match.floor + 0.025 * match.floor**2, scene)
    return round((scene + like_print * (page - scene)) ** confidence * GENTLE ** (1 - confidence), 4)


def estimate_around(observation: Observation, psf: PSF | None) -> BlurEstimate:
    """The noise, the confidence and the model error that go with a blur, or with none."""
    kernel = None if psf is None else as_kernel(psf)
    noise = estimate_noise(observation, Disk(1).kernel() if kernel is None else kernel)
    parametric = None if isinstance(psf, np.ndarray) else psf
    if kernel is None or (found := _match(observation, psf)) is None:
        return BlurEstimate(parametric, kernel, noise, 0.0, USUAL_MODEL_ERROR)
    factor, match = found
    confidence = 1 - 1 / (1 + (max(match.lead, 0) / _LIKELY) ** 2)
    error = _model_error(match, confidence, _likeness_to_print(observation, width(kernel)))
    spectra = RINGS / factor, match.measured * factor**2, match.fitted * factor**2
    return BlurEstimate(parametric, kernel, noise, confidence, error, False, *spectra)


def _free_error(unexplained: float) -> float:
    """The model error that restores best, on simulated shake, with a kernel that leaves this share of the ripples."""
    return round(0.045 + 0.1 * unexplained, 4)


def _doubted(estimate: BlurEstimate, free: Refinement) -> BlurEstimate:
    """Trust a blur less if it seems to stand for a shake whose shape was not found."""
    if estimate.psf is None:
        return estimate
    if free.before > _WRONG and (isinstance(estimate.psf, Motion) or free.after < _WRONG):
        return replace(estimate, model_error=_MISTAKEN, confidence=0.0)
    if free.after < free.before < _WRONG:
        return replace(estimate, model_error=max(estimate.model_error, _free_error(free.before)))
    return estimate


def _refined(observation: Observation, psf: Disk | Motion | None) -> BlurEstimate:
    """`estimate_around`, with a free kernel if `psf` fits poorly and that predicts the photo better."""
    estimate = estimate_around(observation, psf)
    # A nearly straight shake has a line's deep zeros too, so only a disk is trusted on them alone.
    found = _match(observation, psf) if isinstance(psf, Disk) else None
    if found and found[1].lead >= _CERTAIN and found[1].floor < _DEEP:
        return estimate
    if (free := refine(observation, estimate.kernel)) is None:
        return estimate
    if free.kernel is None or width(free.kernel) <= SHARP:
        return _doubted(estimate, free)
    return replace(
        estimate if psf else estimate_around(observation, Disk(width(free.kernel))),
        kernel=free.kernel,
        noise=estimate_noise(observation, free.kernel),
        confidence=1 - free.after,
        model_error=_free_error(free.after),
        refined=True,
    )
