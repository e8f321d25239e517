"""One account of how a photo came to look as it does."""

from dataclasses import dataclass

from ..imaging.arrays import Floats
from ..model.psf import PSF, Parametric, as_kernel
from .observation import Observation
from .ripples import Verdict, weigh


@dataclass(frozen=True, eq=False)
class Explanation:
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
