"""Blurs, results and errors in plain words, the same for the panel, the command and the report."""

import logging

import numpy as np

from ..estimation import BlurEstimate
from ..imaging.arrays import blocks, size_text
from ..model.blur_field import BlurField
from ..model.psf import PSF, Autoregressive, Disk, Gaussian, Motion, likeness
from .finish import FADE
from .result import Result, changed_pixels, has_changed

_WIDEST = 98  # the percentile of the depths that is called the widest, since a few cells of any map are wrong
_LIKENESS = 0.85  # the correlation with the nearest disk or line below which a kernel is not called one
_MOST_NAMED = 8  # regions in one sentence
_BLOCK = 1024  # the side of the windows in which a field is looked at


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
    return f"kernel of {size_text(np.shape(psf))} px"


def is_uneven(estimate: BlurEstimate) -> bool:
    """Whether a kernel that was fitted freely is too unlike the nearest disk or line to be called one."""
    if not estimate.refined or estimate.psf is None or estimate.kernel is None:
        return False
    return likeness(estimate.psf.kernel(), estimate.kernel) < _LIKENESS


def describe_result(result: Result) -> str:
    """Say what was done, in whole sentences, short of the result's `remarks`.

    It goes by the pixels, so it holds at any strength and under any strokes.
    """
    if not has_changed(result):
        return f"{_why_unchanged(result)}, so the photo was left as it is."
    fullest = float(np.max(result.strength))
    how = f" at {'up to ' * bool(np.ndim(result.strength))}{fullest:.0%} strength" * (round(fullest, 2) != 1)
    sentences = [f"Removed {_removed(result)}{how}{_extent(result)}."]
    if result.outcome == "unsure":
        sentences.append("The blur was hard to measure, so this is unsure, and some of it may be left.")
    if result._plan is not None and (artefacts := result._plan.artefacts.describe()):
        sentences.append(f"Also: {', '.join(artefacts)}.")
    return " ".join(sentences)


def _why_unchanged(result: Result) -> str:
    if result.psf is None:
        sharp = result.foreground.all() and result.regions is None
        return "All of it looks sharp or featureless" if sharp else "No blur could be measured"
    if not np.any(np.multiply(result.strength, ~result.foreground)):
        return "Nothing blurred is painted to be sharpened" if np.ndim(result.strength) else "The strength is 0"
    if _left_alone(result) == 1:
        return "The blur is wider than the widest that is to be removed"
    return "Removing the blur changed no pixel"


def _removed(result: Result) -> str:
    field = result.blur_field
    assert isinstance(field, BlurField)
    labels: set[int] = set()
    if field.labels is not None:
        for block in blocks(field.shape, _BLOCK):
            labels.update(np.unique(field.labels[block][changed_pixels(result, block)]).tolist())
    regions = [f"region {blur.label}: {describe_blur(blur.psf)}" for blur in field.blurs if blur.label in labels]
    named = ", ".join(regions[:_MOST_NAMED]) + ", and more" * (len(regions) > _MOST_NAMED)
    of_regions = f"the blur of {len(regions)} region{'s' * (len(regions) > 1)} ({named})"
    if regions and 0 not in labels:
        return of_regions
    return _main_blur(result, field) + f" and {of_regions}" * bool(regions)


def _main_blur(result: Result, field: BlurField) -> str:
    if field.depths is not None:
        cells = slice(0, field.shape[0], field.step), slice(0, field.shape[1], field.step)
        widths = field.diameter_in(cells)[changed if (changed := changed_pixels(result, cells)).any() else ...]
        return f"a blur that changes with distance, up to {np.percentile(widths, _WIDEST):.0f} px"
    if parts := [blur.diameter for blur in field.blurs if blur.weight is not None]:
        return f"a shake that changes across the frame, as when the camera turns, of up to {max(parts):.0f} px"
    psf, estimate = result.psf, result.estimate
    assert field.main is not None
    if estimate is not None and estimate.refined and psf is estimate.kernel:
        if is_uneven(estimate):
            return f"a shake or other uneven blur of {field.main.diameter:.0f} px"
        psf = estimate.psf
    match psf:
        case Disk():
            return f"an out-of-focus blur of {psf.diameter:.1f} px"
        case Motion():
            return f"a movement of {psf.length:.1f} px at {psf.angle % 180:.0f} degrees"
        case Gaussian():
            return f"a Gaussian blur of sigma {psf.sigma:.1f} px"
    return f"a blur of {field.main.diameter:.0f} px"


def _left_alone(result: Result) -> float:
    """The share of the photo that the mask, the strokes or the widest blur keep as it is."""
    shape, count = result.foreground.shape, 0
    for block in blocks(shape, _BLOCK):
        left = result.foreground[block] | (np.broadcast_to(result.strength, shape)[block] == 0)
        if result.max_blur is not None and isinstance(field := result.blur_field, BlurField):
            left |= field.diameter_in(block) >= FADE[1] * result.max_blur
        count += int(np.count_nonzero(left))
    return count / result.foreground.size


def _extent(result: Result) -> str:
    left = _left_alone(result)
    return f", and left {np.clip(left, 0.01, 0.99):.0%} of the photo as it is" if left else ""


def describe_networks(result: Result) -> str:
    """Whether trained networks had a part in it, in whole sentences."""
    if (plan := result._plan) is None or not result.networks:
        return "No trained network was used."
    restores = plan.blur_field.mixed or (result.restorer == "sparse" and any(x.refined for x in plan.methods))
    if restores and has_changed(result):
        return "A trained network was used, and it changed the pixels."
    return "Trained networks were on, and may have chosen the subject and the blur. None changed the pixels."


def describe_error(error: BaseException) -> str:
    """An error as the user reads it, on one line. One that no bad input explains is logged, with its traceback."""
    if isinstance(error, MemoryError):
        return "There is not enough memory for this."
    text = " ".join(str(error).splitlines())
    if isinstance(error, ValueError | OSError | ImportError) and text:
        return text
    logging.getLogger(__name__).error("Something went wrong.", exc_info=error)
    return f"Something went wrong ({type(error).__name__}: {text})."
