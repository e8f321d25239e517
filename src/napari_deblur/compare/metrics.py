"""How close a restoration is to the reference. Only the background counts."""

from dataclasses import replace
from typing import SupportsFloat

import numpy as np
from scipy import fft, ndimage
from skimage.metrics import structural_similarity

from ..engine.source import channels
from ..imaging.arrays import Array, Floats, Mask
from .align import Shift, find_shift
from .case import Case

METRICS = ("ISNR (dB)", "PSNR (dB)", "SSIM", "Boundary PSNR (dB)")

_BOUNDARY_SHARE = 0.1  # of the shorter side (Liu and Jia 2008)
_SSIM_WINDOW = 11  # with a Gaussian of sigma 1.5, as Wang and others defined it


def score(case: Case, image: Array) -> tuple[float, ...]:
    """The `METRICS` of a restoration."""
    black, white = case.levels
    squared, background = error_map(case, image) ** 2, ~case.foreground
    psnr, boundary = (decibels((white - black) ** 2, squared[where].mean()) for where in (background, band(background)))
    return isnr(case, image), psnr, _ssim(case, image), boundary


def aligned_score(case: Case, image: Array) -> tuple[tuple[float, ...], Shift | None]:
    """`score` against the reference moved on to `image`, if the case asks for that, and how far it was moved.

    The photo's own error is measured at one place for all results, so that none gains by lying further from it.
    """
    if not case.align or case.reference is None:
        return score(case, image), None
    shift = find_shift(image, case.reference, case.foreground)
    before, after = case.registered, case.moved(shift)
    before, after = (replace(x, foreground=before.foreground | after.foreground) for x in (before, after))
    gain = decibels(np.sum(error_map(before, case.photo) ** 2), np.sum(error_map(after, image) ** 2))
    return (gain, *score(after, image)[1:]), shift


def decibels(power: SupportsFloat, other: SupportsFloat) -> float:
    """A ratio of powers; infinite if `other` is zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(10 * np.log10(np.float64(float(power)) / float(other)))


def isnr(case: Case, image: Array) -> float:
    """How much closer to the reference `image` is than the photo, in dB."""
    return decibels(np.sum(error_map(case, case.photo) ** 2), np.sum(error_map(case, image) ** 2))


def snr(case: Case, image: Array) -> float:
    """The reference's mean square over the error's, in dB, as Dong and Portilla (2017) report it."""
    return decibels(np.sum(error_map(case, np.zeros_like(image)) ** 2), np.sum(error_map(case, image) ** 2))


def band(background: Mask) -> Mask:
    """The background within a tenth of the shorter side of the frame or of the foreground."""
    distance = ndimage.distance_transform_edt(np.pad(background, 1))[1:-1, 1:-1]
    return background & (distance <= max(_BOUNDARY_SHARE * min(background.shape), 1))


def error_map(case: Case, image: Array) -> Floats:
    """Each pixel's distance from the reference, as the RMS of its channels; zero on the foreground."""
    ours, truth = _backgrounds(case, image)
    return np.sqrt(np.mean((ours - truth) ** 2, axis=-1))


def log_spectrum(canvas: Array) -> Floats:
    """A canvas's power in dB, with frequency zero in the middle. A poor extension fills in the blur's dark rings."""
    grey = channels(canvas).mean(axis=-1, dtype=np.float64)
    power = abs(fft.fftshift(fft.fft2(grey - grey.mean()))) ** 2 / grey.size
    return (10 * np.log10(np.maximum(power, max(1e-12 * power.mean(), 1e-300)))).astype(np.float32)


def _backgrounds(case: Case, image: Array) -> list[Floats]:
    if case.reference is None:
        raise ValueError("An error can only be measured against a reference; choose one, and compare again.")
    return [np.where(case.foreground[..., None], 0, channels(x).astype(np.float64)) for x in (image, case.reference)]


def _ssim(case: Case, image: Array) -> float:
    # A window that reaches over the frame or the foreground would score what was never restored.
    inside = ndimage.minimum_filter(~case.foreground, _SSIM_WINDOW, mode="constant")
    if not inside.any():
        return float("nan")
    black, white = case.levels
    _, similarity = structural_similarity(
        *(picture - black for picture in _backgrounds(case, image)),
        data_range=white - black,
        channel_axis=-1,
        gaussian_weights=True,
        use_sample_covariance=False,
        full=True,
    )
    return float(similarity[inside].mean())
