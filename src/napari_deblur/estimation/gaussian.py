"""A Gaussian blur, which leaves no pattern of its own to measure."""

from dataclasses import replace

from ..model.psf import Gaussian, width
from .blur import estimate_best
from .estimate import BlurEstimate
from .observation import Observation


def estimate_gaussian(observation: Observation) -> BlurEstimate:
    """The Gaussian that spreads light as far as the best disk does."""
    estimate = estimate_best(observation, "disk")
    if estimate.kernel is None:
        return estimate
    psf = Gaussian(width(estimate.kernel) / 4)
    return replace(estimate, psf=psf, kernel=psf.kernel(), refined=False, parts=())
