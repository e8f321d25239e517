"""What an estimator returns."""

from dataclasses import dataclass, field

import numpy as np

from ..imaging.arrays import Floats
from ..model.noise import Noise
from ..model.psf import Parametric

SURE = 0.5  # the confidence from which a blur is taken on its ripples alone
UNSURE_BELOW = 1 / 3  # the lowest third of the scale of confidence
USUAL_MODEL_ERROR = 0.06  # suits a measured kernel, on real shake; a simulated one loses under 0.1 dB by it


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
        From 0 to 1: how sure it is that this one blur explains the photo.
    model_error
        How far the real blur seems to be from `kernel`.
    refined
        Whether `kernel` differs from ``psf.kernel()``.
    frequency, measured, fitted
        The photo's power spectrum and the model's, against cycles per pixel.
    parts
        The kernels of 3 x 3 parts of the frame, row by row, if the camera turned. Else empty.
    tone
        The tone curve under which all this was measured.
    ruled_out
        Whether the image is a chart, a gradient or a field of cells, whose soft look says nothing of its blur.
    everywhere
        Whether the blur was also tested place by place, and held.

    Examples
    --------
    >>> from scipy import ndimage
    >>> from skimage import data
    >>> from napari_deblur import Disk, estimate_blur
    >>> photo = ndimage.convolve(data.camera()[60:316, 140:396], Disk(9).kernel())
    >>> estimate = estimate_blur(photo, tone="linear", networks=False)
    >>> type(estimate.psf).__name__, float(estimate.noise) < 1, 0 <= estimate.confidence <= 1
    ('Disk', True, True)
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
    parts: tuple[Floats, ...] = field(default=(), repr=False, kw_only=True)
    tone: str = field(default="linear", kw_only=True)
    ruled_out: bool = field(default=False, kw_only=True)
    everywhere: bool = field(default=False, kw_only=True)
