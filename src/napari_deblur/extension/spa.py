"""Spectral Pre-Adaptation (Portilla 2014; Dong and Portilla 2017)."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..imaging.arrays import Floats, Mask
from ..model.spectrum import Model
from .canvas import Canvas, Options, canvas_shape, place
from .membrane import fill_quickly
from .padding import edgetaper
from .pieces import Piece, pieces
from .smooth import fill_smoothly
from .solvers import SOLVERS, System


def spa(plane: Floats, known: Mask, model: Model, options: Options) -> Iterator[Canvas]:
    """Give the unknown pixels their most likely values under the blurred image's spectrum: least ``Σ|Z|²/P``.

    Yields the first guess and then every step, as one canvas that is updated in place.
    """
    canvas = place(plane, known, canvas_shape(plane.shape, model, options))
    if options.in_pieces and (cut := pieces(canvas, max(model.kernel.shape))):
        yield from _piece_by_piece(canvas, cut, model, options)
        return
    if options.solver == "neumann":
        guess = next(edgetaper(plane, known, model, options)).values
    elif options.solver == "mpe":
        guess = fill_smoothly(canvas.values, canvas.known)
    else:
        guess = fill_quickly(canvas.values, canvas.known)
    yield from _solved(canvas, guess, model, options)


def _solved(canvas: Canvas, guess: Floats, model: Model, options: Options) -> Iterator[Canvas]:
    np.copyto(canvas.values, guess, where=~canvas.known)
    yield canvas
    if options.iterations != 0 and not canvas.known.all():
        mean = float(canvas.values[canvas.frame].mean(where=canvas.known[canvas.frame]))
        system = System(canvas.values - mean, canvas.known, model.on(canvas.values.shape))
        for z in SOLVERS[options.solver](system, canvas.values.ravel()[system.unknown] - mean, options):
            canvas.values.ravel()[system.unknown] = z + mean
            yield canvas


def _piece_by_piece(canvas: Canvas, cut: list[Piece], model: Model, options: Options) -> Iterator[Canvas]:
    """Each piece takes what those before it have filled as known."""
    settled = canvas.known.copy()
    # The tolerance is per known pixel, and the pieces hold only some of them.
    options = replace(options, tolerance=options.tolerance * settled.size / sum(math.prod(x.shape) for x in cut))
    for seen, own, shape in cut:
        values, known = canvas.values[seen], settled[seen]
        part = place(values, known, shape)
        for _ in _solved(part, fill_quickly(part.values, part.known), model, options):
            yield canvas
        values[own], known[own] = part.values[part.frame][own], True
        canvas.values[seen], settled[seen] = values, known
    yield canvas
