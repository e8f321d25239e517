"""Choose a photo's blur from the evidence, and say how far to trust it."""

import math

import numpy as np

from .._arrays import Floats
from .._threads import in_parallel
from ..psf import PSF, Disk, Motion, as_kernel, width
from . import rings, streaks
from .estimate import USUAL_MODEL_ERROR, BlurEstimate
from .noise_level import estimate_noise
from .observation import Observation
from .periodogram import RINGS, Periodogram
from .rings import Match

SHARP = 3.0  # a blur no wider than this, in pixels, is an ordinary lens in focus

# Leads in log likelihood. Periodic textures in sharp photos reach about 5 by chance.
_CERTAIN, _LIKELY = 50.0, 8.0
_MOTION_FIRST = 1.5  # a line fits part of a disk's rings too, so it must lead by this many times more
_SOFT = 0.05  # the softness of a disk that shows no rings
_GENTLE = 0.15  # the model error that suits photos without rings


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
    local = observation.local_blur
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
            return Disk(math.sqrt(typical * bend), _SOFT)
    factor, spectrum = _spectrum(observation, diameter, 9)
    return rings.describe(spectrum, diameter / factor).scaled(factor)


def estimate_disk(observation: Observation) -> BlurEstimate:
    """A disk from its rings if there are any, and else from the widths of edges."""
    return estimate_around(observation, _disk(observation, *_best_disk(observation)) if observation.factors else None)


def estimate_motion(observation: Observation) -> BlurEstimate:
    """A straight motion, if the spectrum has stripes."""
    if observation.factors:
        motion, lead = _best_motion(observation)
        if lead >= _CERTAIN or (lead >= _LIKELY and _typical_width(observation) > SHARP):
            return estimate_around(observation, motion)
    return estimate_around(observation, None)


def estimate_either(observation: Observation) -> BlurEstimate:
    """A motion if it explains the photo clearly better than a disk does."""
    if not observation.factors:
        return estimate_around(observation, None)
    (diameter, lead), (motion, motion_lead) = _best_disk(observation), _best_motion(observation)
    if motion_lead > _MOTION_FIRST * max(lead, _LIKELY):
        found = _match(observation, motion)
        if motion_lead > 2 * _CERTAIN or (found and found[1].floor < 0.6 and motion_lead > _CERTAIN / 2):
            return estimate_around(observation, motion)
    return estimate_around(observation, _disk(observation, diameter, lead))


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


def _model_error(match: Match, confidence: float) -> float:
    """Deep zeros in the spectrum show that the model is true; without evidence of any, be gentle."""
    shown = 0.015 + 0.085 * math.sqrt(match.floor)
    return round(shown**confidence * _GENTLE ** (1 - confidence), 4)


def estimate_around(observation: Observation, psf: PSF | None) -> BlurEstimate:
    """The noise, the confidence and the model error that go with a blur, or with none."""
    kernel = None if psf is None else as_kernel(psf)
    noise = estimate_noise(observation, Disk(1).kernel() if kernel is None else kernel)
    parametric = None if isinstance(psf, np.ndarray) else psf
    if (found := _match(observation, psf)) is None:
        return BlurEstimate(parametric, kernel, noise, 0.0, USUAL_MODEL_ERROR)
    factor, match = found
    global LAST; LAST = match
    confidence = max(match.lead, 0) / (max(match.lead, 0) + _LIKELY)
    spectra = RINGS / factor, match.measured * factor**2, match.fitted * factor**2
    return BlurEstimate(parametric, kernel, noise, confidence, _model_error(match, confidence), False, *spectra)
