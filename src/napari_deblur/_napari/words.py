"""Measurements in a photographer's words."""

from collections.abc import Mapping

from ..estimation import BlurEstimate
from ..imaging.arrays import size_text
from ..model.psf import PSF, Autoregressive, Disk, Gaussian, Motion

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
    return f"{sureness}: {describe(estimate.psf)}.{advice}"


def regions_left_alone(psfs: Mapping[int, PSF | None]) -> str:
    """A sentence on the regions that have no blur, with a space before it; empty if there are none."""
    labels = [str(label) for label, psf in psfs.items() if psf is None]
    if not labels:
        return ""
    subject = f"Region {labels[0]} is" if len(labels) == 1 else f"Regions {', '.join(labels)} are"
    return f" {subject} sharp or too small to measure, and left alone."
