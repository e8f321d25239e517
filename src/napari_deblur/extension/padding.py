"""Extensions made for rectangles. They fill a foreground with the smooth guess first, and then pad the frame."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..imaging.arrays import Floats, Mask, whole
from ..model.spectrum import Model
from .canvas import Canvas, Options, canvas_shape, padding, place
from .smooth import fill_smoothly

_TAPER_SIGMA = 6.0  # Portilla 2014


def filled(plane: Floats, known: Mask) -> Floats:
    """The plane with its unknown pixels filled smoothly, from this side of the frame only."""
    if known.all():
        return plane
    apart = doubled(plane, known)
    return fill_smoothly(apart.values, apart.known)[apart.frame]


def doubled(plane: Floats, known: Mask) -> Canvas:
    """The known pixels in the middle of a canvas twice as tall and twice as wide."""
    return place(plane, known, (2 * plane.shape[0], 2 * plane.shape[1]))


def centred(tile: Floats, canvas: Canvas) -> Canvas:
    """`canvas` with the values of a circular tile that has the photo in its top left corner."""
    return replace(canvas, values=np.roll(tile, [s.start for s in canvas.frame], (0, 1)).astype(np.float32))


def circular(plane: Floats, known: Mask, model: Model, options: Options) -> Iterator[Canvas]:
    """Add no margin, so that each edge of the photo wraps round to the opposite one."""
    yield Canvas(filled(plane, known).astype(np.float32), known.copy(), whole(plane.shape))


def mirror(plane: Floats, known: Mask, model: Model, options: Options) -> Iterator[Canvas]:
    """Reflect the photo into the margin, which leaves a step where opposite margins meet."""
    canvas = place(plane, known, canvas_shape(plane.shape, model, options))
    yield Canvas(np.pad(filled(plane, known), padding(canvas), "symmetric"), canvas.known, canvas.frame)


def mirror_tile(plane: Floats, known: Mask, model: Model, options: Options) -> Iterator[Canvas]:
    """Tile the photo with its three whole reflections, which wraps round without a step."""
    canvas = doubled(plane, known)
    yield replace(canvas, values=np.pad(filled(plane, known), padding(canvas), "symmetric"))


def anti_reflective(plane: Floats, known: Mask, model: Model, options: Options) -> Iterator[Canvas]:
    """Reflect through each edge pixel, which continues the slope as well as the value.

    Opposite reflections never agree, so on a doubled canvas they fade into each other, far from the photo.
    """
    tile = filled(plane, known)
    for _ in range(2):
        n = len(tile)
        padded = np.pad(tile, [(n, n), (0, 0)], "reflect", reflect_type="odd")
        fade = np.sin(np.pi / 2 * np.clip(np.linspace(-0.5, 1.5, n), 0, 1))[:, None] ** 2
        tile = np.vstack([tile, (1 - fade) * padded[2 * n :] + fade * padded[:n]]).T
    yield centred(tile, doubled(plane, known))


def edgetaper(plane: Floats, known: Mask, model: Model, options: Options) -> Iterator[Canvas]:
    """Mirror, then fade into a circularly blurred copy towards the canvas's edges.

    The fade reaches into the photo itself. That is what the 2014 paper measured, and stopping at the frame rings more.
    """
    canvas = next(mirror(plane, known, model, options))
    blurred = ndimage.gaussian_filter(canvas.values, _TAPER_SIGMA, mode="wrap")
    # The weight of the blurred copy is the Gaussian's autocorrelation, at the distance from the nearest edge.
    rows, columns = (
        1 - np.exp(-(np.minimum(np.arange(n), np.arange(n)[::-1]) ** 2) / (4 * _TAPER_SIGMA**2)) for n in blurred.shape
    )
    tapered = blurred + np.outer(rows, columns).astype(np.float32) * (canvas.values - blurred)
    yield replace(canvas, values=tapered)
