"""One account of how a photo came to look as it does."""

from typing import NamedTuple

from ..imaging.arrays import Floats
from ..model.psf import PSF, Parametric, as_kernel
from .estimate import SURE
from .observation import Observation
from .ripples import Verdict, weigh
from .tone_curve import best_tone

_HINT = 0.15  # of the ripples: what a true blur still explains under the wrong curve


class Explanation(NamedTuple):
    """A blur, the tone curve under which it acted, and how well the two predict the photo.

    Attributes
    ----------
    psf
        The blur, or the nearest parametric one if the kernel is `fitted` freely. None for a given array.
    """

    psf: Parametric | None
    kernel: Floats
    tone: str
    verdict: Verdict
    fitted: bool = False


def explanation(observation: Observation, psf: PSF) -> Explanation:
    """A blur weighed under the observation's own tone."""
    kernel = as_kernel(psf)
    parametric = psf if isinstance(psf, Parametric) else None
    return Explanation(parametric, kernel, observation.tone, weigh(observation.ripples(), kernel))


def with_tone(observation: Observation, found: Explanation) -> Explanation:
    """The explanation under the curve that suits it best. Only a blur that the photo then bears out may choose."""
    if found.verdict.share < _HINT:
        return found
    tone = best_tone(observation, found.kernel, found.verdict.factor)
    verdict = found.verdict if tone == found.tone else weigh(observation.under(tone).ripples(), found.kernel)
    return found._replace(tone=tone, verdict=verdict) if verdict.confidence >= SURE else found
