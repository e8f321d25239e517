"""Make a test from a sharp image."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..engine import Recipe
from ..engine.source import channels
from ..imaging.arrays import Array, Mask, Shape, Window
from ..masks import as_mask
from ..model.psf import PSF, Disk, as_kernel
from ..model.spectrum import filtered, transfer
from .case import Case, levels_of, read_picture

USUAL_BLUR, USUAL_BSNR = Disk(9), 40.0

_SMALLEST_SIDE = 8


def simulate(
    sharp: Any,
    psf: PSF,
    *,
    noise: float | None = None,
    bsnr: float | None = None,
    occluder: Any = None,
    front: Array | None = None,
    levels: tuple[float, float] | None = None,
    seed: int = 0,
) -> Case:
    """Blur, add white noise, and keep the pixels whose light all came from inside the image.

    Parameters
    ----------
    noise, bsnr
        One of the two: a standard deviation in the image's units, or ``20·log10(std of the blurred image / that)``.
    occluder
        A mask, of the image's shape, of something sharp in front.
    front
        What that looks like; by default the image upside down.
    """
    scene, bad = read_picture(sharp)
    if bad.any():
        raise ValueError("A simulation needs a whole image, but this one has NaN, infinite or transparent pixels.")
    if (noise is None) == (bsnr is None):
        raise ValueError("Give either the noise or the BSNR, not both.")
    kernel = as_kernel(psf, scene.shape)
    shape = tuple(n - k + 1 for n, k in zip(scene.shape, kernel.shape, strict=False))
    if min(shape) < _SMALLEST_SIDE:
        raise ValueError("The blur is too large for this image: almost nothing is left once its edges are cut off.")
    valid = middle(scene.shape, shape)
    hidden = np.zeros(shape, bool) if occluder is None else as_mask(occluder, scene.shape)[valid]
    if hidden.all():
        raise ValueError("The occluder covers the whole image, so there is no background to compare on.")
    response = transfer(kernel.astype(np.float64), scene.shape[:2])
    planes = [filtered(plane.astype(np.float64), response) for plane in np.moveaxis(channels(scene), 2, 0)]
    blurred = np.stack(planes, axis=-1).reshape(scene.shape)
    if noise is None:
        if bsnr is None or not abs(bsnr) <= 300:
            raise ValueError(f"The BSNR must be between -300 and 300 dB, not {bsnr}.")
        noise = float(blurred[valid].std()) / 10 ** (bsnr / 20)
    settings = Recipe(psf, noise, 0, "linear", levels or levels_of(scene), 0)
    circular = blurred + np.random.default_rng(seed).normal(0, noise, scene.shape)
    circular = circular.astype(np.result_type(scene.dtype, np.float32))
    photo, reference = circular[valid].copy(), scene[valid].copy()
    photo[hidden] = reference[hidden] = (scene[::-1, ::-1] if front is None else front)[valid][hidden]
    return Case(photo, hidden, settings, reference, circular)


def simulate_with(sharp: Any, settings: Recipe, bsnr: float | None, occluder: Any) -> Case:
    """`simulate` from a user's settings, with a usual blur and noise where they give none."""
    psf = USUAL_BLUR if settings.psf is None else settings.psf
    noise = None if settings.noise is None else float(settings.noise)
    if noise is None and bsnr is None:
        bsnr = USUAL_BSNR
    case = simulate(sharp, psf, noise=noise, bsnr=bsnr, occluder=occluder, levels=settings.levels)
    given = {name: value for name, value in settings.keywords().items() if value is not None and name != "noise"}
    return replace(case, settings=replace(case.settings, **given))


def in_unit_range(case: Case) -> Case:
    """A simulation with its white at 1."""
    assert case.reference is not None
    assert case.circular is not None
    black, white = case.levels
    settings = replace(case.settings, noise=float(case.settings.noise or 0) / white, levels=(black / white, 1))
    photo, reference, circular = (x / np.float32(white) for x in (case.photo, case.reference, case.circular))
    return Case(photo, case.foreground, settings, reference, circular)


def middle(outer: Shape, inner: Shape) -> Window:
    """The window of shape `inner` in the middle of `outer`."""
    rows, columns = (slice((n - m) // 2, (n + m) // 2) for n, m in zip(outer[:2], inner, strict=False))
    return rows, columns


def blob(shape: Shape) -> Mask:
    """A five-lobed occluder, whose outline runs in every direction."""
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    down, across = rows - 0.6 * shape[0], columns - 0.4 * shape[1]
    return np.hypot(down, across) < 0.2 * min(shape[:2]) * (1 + 0.35 * np.cos(5 * np.arctan2(down, across)))
