"""The papers' two steps, one at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ..extension import CANVAS_RULES, EXTENSIONS, Options
from ..imaging.arrays import Array, Floats, Mask, Progress, Window, union, whole
from ..model.noise import Noise, as_noise
from ..model.psf import PSF, as_kernel
from ..model.spectrum import Model
from ..restoration import Problem, Restorer, steps_of
from .decide import is_exact
from .planes import State, last
from .recipe import Recipe, checked_interval, require_choice, require_restorer
from .scene import survey
from .source import Source, channels, unusable
from .units import Units


@dataclass(frozen=True, eq=False)
class Extension:
    """A photo made circular, ready for any FFT deconvolver.

    Attributes
    ----------
    canvas
        Floats in the image's units, grey or with three channels last.
    known
        Which of the canvas's pixels were observed.
    kernel, noise, model_error, prior
        The model that it was made under.

    Examples
    --------
    >>> from scipy import ndimage
    >>> from skimage import data
    >>> from napari_deblur import Disk, extend
    >>> photo = ndimage.convolve(data.camera()[60:316, 140:396], Disk(9).kernel())
    >>> extension = extend(photo, None, Disk(9), noise=0.3, size="exact")
    >>> extension.canvas.shape
    (280, 280)
    >>> bool((extension.crop(extension.canvas) == photo).all())
    True
    """

    canvas: Floats = field(repr=False)
    known: Mask = field(repr=False)
    kernel: Floats = field(repr=False)
    noise: Noise
    model_error: float
    prior: str
    _frame: Window = field(repr=False)
    _units: Units = field(repr=False)

    def crop(self, array: Array) -> Array:
        """Cut the photo's frame out of the canvas, or out of a restoration of it."""
        if array.shape[:2] != self.known.shape:
            raise ValueError(f"The array's shape {array.shape} is not the canvas's, {self.canvas.shape}.")
        return array[self._frame]


def extend(
    image: Any,
    known: Any,
    psf: PSF,
    noise: float | Noise,
    *,
    method: str = "spa",
    solver: str = "cg",
    prior: str = "auto",
    model_error: float = 0,
    levels: tuple[float, float] | None = None,
    iterations: int | None = None,
    margin: int = 8,
    size: str = "fast",
    progress: Progress | None = None,
) -> Extension:
    """Step one alone: put the known pixels on a circular canvas, and fill the rest. Values are taken as linear.

    Parameters
    ----------
    image, psf, noise, solver, prior, model_error, levels, progress
        As for `deblur`. Colour channels are extended one by one, and alpha is dropped.
    known
        A mask of the blurred background. None takes every pixel.
    method
        As `deblur`'s `extension`.
    iterations
        The most steps that SPA's solver takes; cycles of 26 for ``"mpe"``.
    margin
        Pixels added on each side, beyond the kernel's reach: the papers' ``Le``.
    size
        How the canvas is rounded up: ``"fast"`` (for FFTs), ``"exact"`` (not at all), ``"multiple"`` (of the kernel;
        equation 7 of Dong and Portilla 2017) or ``"entropy"`` (the fast size of least mean ``log P``).

    Examples
    --------
    SPA in front of another library's deconvolver:

    >>> import numpy as np
    >>> from scipy import ndimage
    >>> from skimage import data, restoration
    >>> from napari_deblur import Disk, extend
    >>> sharp = data.camera()[60:316, 140:396]
    >>> photo = ndimage.convolve(sharp, Disk(9).kernel())
    >>> extension = extend(photo, None, Disk(9), noise=0.3)
    >>> restored = restoration.wiener(extension.canvas, extension.kernel, balance=0.001, clip=False)
    >>> bool(np.std(extension.crop(restored) - sharp) < 0.7 * np.std(1.0 * photo - sharp))
    True
    """
    recipe = Recipe(psf, noise, model_error, levels=levels, prior=prior, extension=method, solver=solver)
    require_choice("rule for the canvas's size", size, CANVAS_RULES)
    if margin < 0:
        raise ValueError(f"The margin cannot be negative ({margin}).")
    _check_iterations(iterations)
    source = Source(image)
    kernel, noise = as_kernel(psf, source.shape), as_noise(noise)
    usable = np.ones(source.shape, bool) if known is None else source.mask(known)
    if not usable.any():
        raise ValueError("The mask of known pixels is empty, so there is nothing to extend.")
    units = survey(source, ~usable, "linear", recipe.levels, prior).units
    pixels = source.read(whole(source.shape))
    if (bad := union(unusable(pixels), source.masked)) is not None:
        usable = usable & ~bad
    model = Model(kernel, noise.times(units.gain), model_error, prior)
    options = Options(solver=solver, iterations=iterations, margin=margin, size=size)
    canvases = _finish_each([EXTENSIONS[method](p, usable, model, options) for p in _planes(pixels, units)], progress)
    canvas = _picture([c.values for c in canvases], units, np.result_type(source.dtype, np.float32))
    first = canvases[0]
    if method != "edgetaper":  # the others leave known pixels alone, so spare them the rounding of working units
        np.copyto(channels(canvas)[first.frame], channels(pixels), where=usable[..., None])
    return Extension(canvas, first.known, kernel, noise, model_error, prior, first.frame, units)


def restore(
    extension: Extension,
    *,
    method: Restorer = "sparse",
    value_range: tuple[float, float] | None = None,
    iterations: int | None = None,
    progress: Progress | None = None,
) -> Floats:
    """Step two alone: deconvolve an extension, channel by channel, and return the whole canvas.

    Parameters
    ----------
    method
        As `deblur`'s `restorer`.
    value_range, progress
        As for `deblur`.
    iterations
        None for the restorer's own default.

    Examples
    --------
    >>> from scipy import ndimage
    >>> from skimage import data
    >>> from napari_deblur import Disk, extend, restore
    >>> photo = ndimage.convolve(data.camera()[60:316, 140:396], Disk(9).kernel())
    >>> extension = extend(photo, None, Disk(9), noise=0.3)
    >>> canvas = restore(extension, method="tv", value_range=(0, 255), iterations=10)
    >>> extension.crop(canvas).shape
    (256, 256)
    """
    require_restorer(method)
    _check_iterations(iterations)
    units = extension._units
    limits = units.interval(checked_interval("value range", value_range))
    model = Model(extension.kernel, extension.noise.times(units.gain), extension.model_error, extension.prior)
    planes, exact = _planes(extension.canvas, units), is_exact(extension.model_error)
    refined = not exact and iterations is None
    problems = (
        Problem(plane, extension.known, model, limits, iterations, exact=exact, refined=refined) for plane in planes
    )
    return _picture(_finish_each([steps_of(method)(p) for p in problems], progress), units, extension.canvas.dtype)


def _finish_each(solvers: list[Iterator[State]], progress: Progress | None) -> list[State]:
    report = progress or (lambda fraction: None)
    states = [last(solver, partial(report, n / len(solvers))) for n, solver in enumerate(solvers)]
    report(1)
    return states


def _check_iterations(iterations: int | None) -> None:
    if iterations is not None and iterations < 0:
        raise ValueError(f"The number of iterations cannot be negative ({iterations}).")


def _planes(pixels: Array, units: Units) -> Iterator[Floats]:
    return (np.ascontiguousarray(units.to_working(plane)) for plane in np.moveaxis(channels(pixels), 2, 0))


def _picture(planes: list[Floats], units: Units, dtype: np.dtype[Any]) -> Floats:
    return units.from_working(planes[0] if len(planes) == 1 else np.stack(planes, axis=-1)).astype(dtype)
