"""Measurements in a photographer's words."""

from ..engine.describe import is_uneven
from ..estimation import BlurEstimate
from ..imaging.arrays import size_text
from ..model.psf import PSF, Autoregressive, Disk, Gaussian, Motion

_UNEVEN = "a shake or other uneven blur"
# The least confidence that earns each phrase: thirds of the scale.
_SURENESS = ((2 / 3, "Sure"), (1 / 3, "Fairly sure"), (0, "Unsure"))


def describe(psf: PSF) -> str:
    """A blur's kind and size."""
    match psf:
        case Disk():
            return f"out of focus by {psf.diameter:.1f} px"
        case Motion():
            return f"moved {psf.length:.1f} px at {psf.angle % 180:.0f}°"
        case Gaussian():
            return f"a Gaussian of σ {psf.sigma:.1f} px"
        case Autoregressive():
            return "a smear of " + ", ".join(f"{value:.2f}" for value in psf.coefficients)
    return f"a kernel of {size_text(psf.shape)} px"


def verdict(estimate: BlurEstimate) -> str:
    """What was found, and how far to trust it."""
    if estimate.psf is None:
        return "No blur found. If there is some, grow the mask, try a rectangle or set the size by eye."
    sureness = next((phrase for least, phrase in _SURENESS if estimate.confidence >= least), "Unsure")
    advice = " Try a rectangle on fine detail, or set the size by eye." if sureness == "Unsure" else ""
    return f"{sureness}: {_UNEVEN if is_uneven(estimate) else describe(estimate.psf)}.{advice}"
