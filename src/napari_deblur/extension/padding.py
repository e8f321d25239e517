"""Extensions made for rectangles. They fill a foreground with the smooth guess first, and then pad the frame."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from .._arrays import Floats, Mask
from ..spectrum import Model
from .canvas import Canvas, Options, canvas_shape, padding, place
from .smooth import fill_smoothly

_TAPER_SIGMA = 6.0  # Portilla 2014


def filled(plane: Floats, known: Mask) -> Floats:
    """The plane with its unknown pixels filled smoothly, from this side of the frame only."""
    if known.all():
        return plane
    apart = place(plane, known, (2 * plane.shape[0], 2 * plane.shape[1]))
    return fill_smoothly(apart.values, apart.known)[apart.frame]


def mirror(plane: Floats, known: Mask, model: Model, options: Options) -> Iterator[Canvas]:
    """Reflect the photo into the margin, which leaves a step where opposite margins meet."""
    canvas = place(plane, known, canvas_shape(plane.shape, model, options))
    yield Canvas(np.pad(filled(plane, known), padding(canvas), "symmetric"), canvas.known, canvas.frame)


def edgetaper(plane: Floats, known: Mask, model: Model, options: Options) -> Iterator[Canvas]:
    """Mirror, then fade into a circularly blurred copy towards the canvas's edges."""
    canvas = next(mirror(plane, known, model, options))
    blurred = ndimage.gaussian_filter(canvas.values, _TAPER_SIGMA, mode="wrap")
    # The weight of the blurred copy is the Gaussian's autocorrelation, at the distance from the nearest edge.
    rows, columns = (
        1 - np.exp(-(np.minimum(np.arange(n), np.arange(n)[::-1]) ** 2) / (4 * _TAPER_SIGMA**2)) for n in blurred.shape
    )
    tapered = blurred + np.outer(rows, columns).astype(np.float32) * (canvas.values - blurred)
    yield Canvas(np.where(canvas.known, canvas.values, tapered), canvas.known, canvas.frame)
