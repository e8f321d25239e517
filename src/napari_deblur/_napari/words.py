"""Measurements in a photographer's words."""

import numpy as np
from scipy import signal

from ..engine import Result
from ..engine.describe import describe_oddities
from ..estimation import BlurEstimate
from ..imaging.arrays import size_text
from ..model.blur_field import BlurField
from ..model.psf import PSF, Autoregressive, Disk, Gaussian, Motion

ALL_SHARP = "The whole photo looks sharp, so it was left as it is."

_NOT_MEASURED = "No blur could be measured, so the photo was left as it is. You can set its size under Blur."
_CAUSES: dict[type, str] = {Disk: "an out-of-focus blur", Motion: "a movement"}
_UNEVEN = "a shake or other uneven blur"
_LIKENESS = 0.85  # the correlation with the nearest disk or line below which a kernel is not called one
_WIDEST = 98  # the percentile of the depths that is called the widest, since a few cells of any map are wrong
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


def _is_uneven(estimate: BlurEstimate) -> bool:
    if not estimate.refined or estimate.psf is None or estimate.kernel is None:
        return False
    plain, free = (kernel / np.linalg.norm(kernel) for kernel in (estimate.psf.kernel(), estimate.kernel))
    return bool(signal.correlate(plain, free, method="fft").max() < _LIKENESS)


def verdict(estimate: BlurEstimate) -> str:
    """What was found, and how far to trust it."""
    if estimate.psf is None:
        return "No blur found. If there is some, grow the mask, try a rectangle or set the size by eye."
    sureness = next((phrase for least, phrase in _SURENESS if estimate.confidence >= least), "Unsure")
    advice = " Try a rectangle on fine detail, or set the size by eye." if sureness == "Unsure" else ""
    return f"{sureness}: {_UNEVEN if _is_uneven(estimate) else describe(estimate.psf)}.{advice}"


def summary(result: Result) -> str:
    """What was found and done, for someone who has never heard of a kernel. Slow."""
    field, remarks = result.blur_field, list(result.remarks)
    assert isinstance(field, BlurField)
    if result.outcome == "unchanged":
        sharp = result.foreground.all() and result.regions is None
        return " ".join([ALL_SHARP if sharp else _NOT_MEASURED, *remarks])
    if result.outcome == "unsure":
        remarks.insert(0, "The blur was hard to measure, so this is unsure, and was done gently.")
    if oddities := describe_oddities(result):
        remarks.append(f"Also: {', '.join(oddities)}.")
    labelled = sum(blur.label is not None for blur in field.blurs)
    regions = f"{labelled} region{'s' * (labelled != 1)}"
    if field.main is None or field.main.label is not None:
        return " ".join([f"Sharpened {regions}, and left the rest as it is.", *remarks])
    if field.depths is not None:
        found = f"blur that changes with distance, up to {np.percentile(field.depths, _WIDEST):.0f} px"
    else:
        estimate, psf, other = result.estimate, result.psf, "a blur"
        if estimate is not None and estimate.refined:
            psf, other = (psf, _UNEVEN) if _is_uneven(estimate) else (estimate.psf, other)
        size = psf.length if isinstance(psf, Motion) else psf.diameter if isinstance(psf, Disk) else field.main.diameter
        found = f"{_CAUSES.get(type(psf), other)} of {size:.0f} px"
    kept = np.count_nonzero(result.foreground) / result.foreground.size
    rest = f", and left {max(kept, 0.01):.0%} of the photo as it is" if kept else " in the whole photo"
    return " ".join([f"Undid {found}{f' and that of {regions}' * bool(labelled)}{rest}.", *remarks])
