"""Spectral Pre-Adaptation (Portilla 2014; Dong and Portilla 2017)."""

from collections.abc import Iterator

import numpy as np

from ..imaging.arrays import Floats, Mask
from ..model.spectrum import Model
from .canvas import Canvas, Options, canvas_shape, place
from .membrane import fill_quickly
from .padding import edgetaper
from .smooth import fill_smoothly
from .solvers import SOLVERS, System


def spa(plane: Floats, known: Mask, model: Model, options: Options) -> Iterator[Canvas]:
    """Give the unknown pixels their most likely values under the blurred image's spectrum: least ``Σ|Z|²/P``.

    Yields the first guess and then every step, as one canvas that is updated in place.
    """
    canvas = place(plane, known, canvas_shape(plane.shape, model, options))
    if options.start is not None and options.start.shape == canvas.values.shape:
        guess = options.start
    elif options.solver == "neumann":
        guess = next(edgetaper(plane, known, model, options)).values
    elif options.solver == "mpe":
        guess = fill_smoothly(canvas.values, canvas.known)
    else:
        guess = fill_quickly(canvas.values, canvas.known)
    np.copyto(canvas.values, guess, where=~canvas.known)
    yield canvas
    if options.iterations != 0 and not canvas.known.all():
        mean = float(plane.mean(where=known))
        system = System(canvas.values - mean, canvas.known, model.on(canvas.values.shape))
        for z in SOLVERS[options.solver](system, canvas.values.ravel()[system.unknown] - mean, options):
            canvas.values.ravel()[system.unknown] = z + mean
            yield canvas
