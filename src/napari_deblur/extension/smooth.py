"""The first guess of Dong and Portilla (2017): normalised convolution with ``r⁻⁷``."""

from collections.abc import Iterator

import numpy as np

from ..imaging.arrays import Floats, Mask
from ..model.spectrum import Model, filtered, forward
from .canvas import Canvas, Options, canvas_shape, place

_EXPONENT = 7
_ROUNDING = (
    1e-13  # float64 FFTs are this exact; farther from known pixels than about 100 px, the fill fades to their mean
)


def fill_smoothly(values: Floats, known: Mask) -> Floats:
    """Each unknown pixel of a circular plane as the mean of the known ones, weighted by distance to the power -7."""
    rows, columns = (np.minimum(np.arange(n), n - np.arange(n)).astype(np.float64) for n in values.shape)
    squared = rows[:, None] ** 2 + columns**2
    squared[0, 0] = np.inf
    response = forward(squared ** (-_EXPONENT / 2)).real
    mean = values.mean(where=known, dtype=np.float64)
    total = filtered(np.where(known, values - mean, 0.0), response)
    weight = filtered(known.astype(np.float64), response)
    return np.where(known, values, mean + total / (abs(weight) + _ROUNDING)).astype(np.float32)


def smooth(plane: Floats, known: Mask, model: Model, options: Options) -> Iterator[Canvas]:
    """Fill the margin and the foreground alike with `fill_smoothly`."""
    canvas = place(plane, known, canvas_shape(plane.shape, model, options))
    yield Canvas(fill_smoothly(canvas.values, canvas.known), canvas.known, canvas.frame)
