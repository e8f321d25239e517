"""Deblur a background that has one blur."""

import warnings
from functools import partial
from typing import Any

import numpy as np

from ..imaging.arrays import Array, Mask, Progress, Window, whole
from ..model.noise import Noise
from ..model.psf import PSF
from .compiling import compile_kernels
from .measure import find_foreground
from .patch import restore_window
from .plan import Plan, complete, make_plan, measure, needs_measuring
from .planes import Tick
from .result import Result
from .scene import survey
from .settings import Settings
from .source import Source
from .tiles import run, tiles

ESTIMATION_SHARE = 0.2  # of the progress bar


def deblur(
    image: Any,
    foreground: Any = None,
    psf: PSF | None = None,
    *,
    noise: float | Noise | None = None,
    model_error: float | None = None,
    tone: str = "auto",
    levels: tuple[float, float] | None = None,
    guard: int | None = None,
    value_range: tuple[float, float] | None = None,
    prior: str = "auto",
    extension: str = "spa",
    solver: str = "cg",
    restorer: str = "sparse",
    progress: Progress | None = None,
) -> Result:
    """Bring the background of a photo into focus, and leave its foreground alone.

    With ``tone="linear", model_error=0, guard=0, prior="ar1"`` and a given `psf` and `noise`, this is the two-step
    method of Dong and Portilla (2017) and nothing more. Every statistic comes from background pixels only.

    Parameters
    ----------
    image
        A `Photo`, or a numpy, dask or zarr array ``(H, W)``, ``(H, W, 3)`` or ``(H, W, 4)`` of any integer or float
        type. It is never modified. Alpha passes through. NaN, infinite and fully transparent pixels are unknown, and
        come back as they were.
    foreground
        A mask of the sharp pixels, which come back bit for bit. None if there are none; ``"auto"`` to find them.
    psf
        A `Disk`, `Motion` or `Gaussian`, or a convolution kernel centred on index ``n // 2``. None estimates it.
    noise
        The standard deviation in the image's units, or the `Noise` of an earlier result. None estimates it.
    model_error
        How far the real blur may be from `psf`: about 0.02 for a clean raw file and 0.12 for a phone's JPEG.
        0 trusts it fully. None estimates it.
    tone
        ``"srgb"`` or ``"linear"``: how values relate to light. ``"auto"`` takes a `Photo`'s own; else sRGB for 8-bit
        and for integer RGB, and linear for the rest.
    levels
        ``(black, white)``, for the tone curve and for clipped highlights. By default the type's range under sRGB (0 to
        1 for floats), and the range of the values under linear.
    guard
        How many pixels beside the mask are not trusted. None tests them, and keeps those that are background.
    value_range
        ``(low, high)``, imposed on the restored background.
    prior
        The sharp image's spectrum: ``"auto"``, or the papers' ``"ar1"``.
    extension
        ``"spa"``, ``"none"``, ``"mirror"``, ``"mirror-tile"``, ``"anti-reflective"``, ``"edgetaper"``, ``"smooth"``,
        ``"liu-jia"`` or ``"liu-jia-small"``.
    solver
        SPA's: ``"cg"``, ``"neumann"`` (2014) or ``"mpe"`` (2017).
    restorer
        ``"sparse"``, ``"wiener"``, ``"richardson-lucy"``, ``"tv"``, ``"admm"`` or ``"ubc-admm"``.
    progress
        Called with the fraction done, perhaps from another thread. An exception from it cancels the run.

    Warns
    -----
    UserWarning
        If the photo is sharp or featureless. It then comes back unchanged.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import ndimage
    >>> from skimage import data
    >>> from napari_deblur import Disk
    >>> sharp = data.camera() / 255
    >>> photo = ndimage.convolve(sharp, Disk(9).kernel()) + np.random.default_rng(0).normal(0, 0.002, sharp.shape)
    >>> result = deblur(photo)
    >>> round(result.psf.diameter)
    9
    >>> bool(np.std(result.image - sharp) < 0.7 * np.std(photo - sharp))
    True
    """
    settings = Settings(psf, noise, model_error, tone, levels, guard, value_range, prior, extension, solver, restorer)
    report = progress or (lambda fraction: None)
    report(0)
    source = Source(image)
    compile_kernels(report)
    hidden = choose_foreground(source, foreground)
    subject = np.zeros(source.shape, bool) if hidden is None else hidden
    if subject.all():
        return left_alone(source, subject, settings, report)
    scene = survey(source, hidden, tone, settings.levels, prior)
    report(ESTIMATION_SHARE / 2)
    estimate = measure(scene, scene.observation(), settings) if needs_measuring(settings) else None
    settings = complete(scene, settings, estimate)
    if settings.psf is None:
        return left_alone(source, subject, settings, report, estimate=estimate)
    plan = make_plan(scene, settings)
    return Result(
        **settings.keywords(), image=carry_out(plan, report), foreground=subject, estimate=estimate, _plan=plan
    )


def carry_out(plan: Plan, report: Progress) -> Array:
    """The whole photo restored, tile by tile."""
    source = plan.scene.source
    pixels = np.empty(source.pixels.shape, source.dtype)
    run([partial(_fill, pixels, plan, window) for window in tiles(plan, whole(source.shape))], after_estimation(report))
    return pixels


def after_estimation(report: Progress) -> Progress:
    """A progress callback for the restoration alone."""
    return lambda done: report(ESTIMATION_SHARE + (1 - ESTIMATION_SHARE) * done)


def _fill(pixels: Array, plan: Plan, window: Window, tick: Tick) -> None:
    pixels[window] = restore_window(plan, window, tick)[0]


def choose_foreground(source: Source, foreground: Any) -> Mask | None:
    """The `foreground` argument as a mask. Only one that was found may cover everything."""
    if foreground is None:
        return None
    if isinstance(foreground, str):
        if foreground != "auto":
            raise ValueError(f"The foreground is a mask, None or 'auto', not {foreground!r}.")
        return find_foreground(source.pixels)
    mask = source.mask(foreground)
    if mask.all():
        raise ValueError("The foreground mask covers the whole image, so there is no background to deblur.")
    return mask


def left_alone(source: Source, subject: Mask, settings: Settings, report: Progress, **found: Any) -> Result:
    """Warn that there is nothing to restore, and return a copy of the photo."""
    warnings.warn("The photo is sharp or featureless, so it was left as it is.", stacklevel=3)
    report(1)
    return Result(**settings.keywords(), image=np.array(source.read(whole(source.shape))), foreground=subject, **found)
