"""Blurs, results and errors in a few plain words."""

import numpy as np

from .. import networks
from ..imaging.arrays import size_text
from ..model.blur_field import BlurField
from ..model.psf import PSF, Autoregressive, Disk, Gaussian, Motion
from .result import Result

_WIDEST = 95  # the percentile of the depths that is named


def describe_blur(psf: PSF) -> str:
    """For example, ``disk of 12.3 px``."""
    if isinstance(psf, Disk):
        return f"disk of {psf.diameter:.1f} px"
    if isinstance(psf, Motion):
        return f"motion of {psf.length:.1f} px at {psf.angle:.0f} degrees"
    if isinstance(psf, Gaussian):
        return f"Gaussian of sigma {psf.sigma:.1f} px"
    if isinstance(psf, Autoregressive):
        return "autoregressive blur of " + ", ".join(f"{value:.2f}" for value in psf.coefficients)
    return f"kernel of {size_text(psf.shape)} px"


def describe_result(result: Result) -> str | None:
    """What was undone; None if the photo was left as it is."""
    if result.psf is None:
        return None
    if result.psfs:
        blurs = (f"region {label}: {describe_blur(psf)}" for label, psf in sorted(result.psfs.items()))
        return ", ".join([*blurs, *describe_oddities(result)])
    psf, estimate, remarks = result.psf, result.estimate, ""
    if estimate is not None and estimate.psf is not None and estimate.refined and isinstance(psf, np.ndarray):
        psf, remarks = estimate.psf, ", refined"
    field, blur = result.blur_field, describe_blur(psf)
    if isinstance(field, BlurField) and field.depths is not None:
        blur = f"blur that changes with distance, up to {np.percentile(field.depths, _WIDEST):.0f} px"
        remarks = ""
    remarks += " (unsure)" * (result.outcome == "unsure")
    kept = np.count_nonzero(result.foreground) / result.foreground.size
    remarks += f", {max(kept, 0.01):.0%} kept as foreground" if kept else ""
    return ", ".join([blur + remarks, *describe_oddities(result)])


def describe_oddities(result: Result) -> list[str]:
    """What was set aside or seen through; for example, ``black bars left as they are``."""
    return [] if result._plan is None else result._plan.oddities.describe()


def describe_networks(result: Result) -> str:
    """Whether trained networks had a part in it, in whole sentences."""
    if (plan := result._plan) is None or not (result.networks and networks.available()):
        return "No trained network was used."
    if plan.blur_field.mixed or (result.restorer == "sparse" and any(method.polished for method in plan.methods)):
        return "A trained network was used, and it changed the pixels."
    return "Trained networks were on, and may have chosen the subject and the blur. None changed the pixels."


def describe_error(error: BaseException) -> str:
    """One line."""
    if isinstance(error, MemoryError):
        return "There is not enough memory."
    text = " ".join(str(error).splitlines())
    return text if isinstance(error, ValueError | OSError) and text else f"Unexpected {type(error).__name__}: {text}"
