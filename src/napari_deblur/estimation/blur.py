"""Estimate the blur, the noise and the model's error from a photo's known pixels."""

from dataclasses import dataclass, field

import numpy as np

from .._arrays import Floats
from ..noise import Noise
from ..psf import Disk, Parametric
from ..resample import reduce
from . import rings
from .fitting import fit
from .periodogram import RINGS, periodogram


def _nothing() -> Floats:
    return np.zeros(0, np.float32)


@dataclass(frozen=True, eq=False)
class BlurEstimate:
    """What `estimate_blur` found.

    Attributes
    ----------
    psf
        The blur, always parametric. None for a sharp or featureless image.
    kernel
        The blur as an array, refined beyond `psf` if that predicted the photo better.
    noise
        In the image's units.
    confidence
        From 0 to 1.
    model_error
        How far the real blur seems to be from `kernel`.
    refined
        Whether `kernel` differs from ``psf.kernel()``.
    frequency, measured, fitted
        The photo's power spectrum and the model's, against cycles per pixel.
    """

    psf: Parametric | None
    kernel: Floats | None
    noise: Noise
    confidence: float
    model_error: float = 0.04
    refined: bool = False
    frequency: Floats = field(default_factory=_nothing, repr=False)
    measured: Floats = field(default_factory=_nothing, repr=False)
    fitted: Floats = field(default_factory=_nothing, repr=False)


def estimate_disk(grey: Floats) -> BlurEstimate:
    found = []
    for factor in (1, 3):
        if spectrum := periodogram(reduce(grey, factor)):
            found.append((rings.search(spectrum, 2.5, 50), factor, spectrum))
    if not found:
        return BlurEstimate(None, None, Noise(1), 0)
    best, factor, spectrum = max(found, key=lambda x: x[0].lead)
    if best.lead < 3:
        return BlurEstimate(None, None, Noise(1), 0)
    psf = Disk(best.size * factor)
    profiles = spectrum.sectors()
    template = rings.templates(np.array([best.size]), spectrum.reach)[:, None]
    f = fit(profiles, template, rings.falloff(np.array([best.size])))
    noise = Noise(float(np.sqrt(np.median(f.noise))) * factor)
    fitted = (f.scene * template + f.noise)[0].mean(axis=0)
    return BlurEstimate(psf, psf.kernel(), noise, min(best.lead / 20, 1), 0.04, False, RINGS / factor, profiles.power.mean(axis=0), fitted)


def estimate_around(grey: Floats, kernel: Floats) -> BlurEstimate:
    spectrum = periodogram(grey)
    return BlurEstimate(None, kernel, Noise(float(np.sqrt(np.median(spectrum.power[128:384, 128:]))) if spectrum else 1), 1)
