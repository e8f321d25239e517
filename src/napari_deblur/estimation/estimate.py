"""What an estimator returns."""

from dataclasses import dataclass, field

import numpy as np

from ..imaging.arrays import Floats
from ..model.noise import Noise
from ..model.psf import Parametric

USUAL_MODEL_ERROR = 0.04  # suits a good kernel in a photo that cannot say how good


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
    model_error: float = USUAL_MODEL_ERROR
    refined: bool = False
    frequency: Floats = field(default_factory=_nothing, repr=False)
    measured: Floats = field(default_factory=_nothing, repr=False)
    fitted: Floats = field(default_factory=_nothing, repr=False)
