"""What the sparse restorer makes of photos whose blur is not quite the one that it is told."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from napari_deblur.engine import Recipe, analyse, decide
from napari_deblur.engine.planes import last, luminance_problem
from napari_deblur.imaging.arrays import Array, whole
from napari_deblur.model.noise import as_noise
from napari_deblur.model.spectrum import WHITE, Model
from napari_deblur.restoration.refinement import CELL, evidence
from napari_deblur.restoration.sparse import thresholded

from ..simulator.camera import luminance
from ..simulator.misfits import misfit
from ..simulator.stock import Stock

SIDE = 192
_KEPT = SIDE + 2 * CELL  # the side of what is kept of a canvas: the photo, and a little of its extension


def misfits(rng: Generator, stock: Stock) -> Sequence[Array]:
    """The evidence, the wanted correction, and its unit where that counts."""
    shots, hidden, kernel, model_error, tone = misfit(rng, stock, SIDE)
    photo = np.ascontiguousarray(np.moveaxis(shots.photo, 0, 2))
    # Under a doubtful blur, a guess at the finest detail shows as speckle.
    truth = ndimage.gaussian_filter(luminance(shots.truth), np.interp(model_error, (0.03, 0.12), (0, 0.6)))
    recipe = Recipe(kernel, None, model_error, tone, (0, 1), foreground=hidden, networks=False)
    analysis = analyse(photo, recipe)
    plan = decide(recipe, analysis)
    noise = as_noise(plan.methods[0].blur.noise).times(WHITE)
    model = Model(kernel, noise, model_error)
    method = replace(plan.methods[0], factor=1, model=model, brief=rng.random() < 0.3)  # never reduced
    planes = list(plan.scene.planes(analysis.source, whole(photo.shape[:2])))
    canvas, problem = luminance_problem(plan, method, planes, lambda: None)
    estimate = last(thresholded(problem))
    fine, coarse, unit = evidence(problem, estimate)
    seen, truth, wanted = estimate[canvas.frame], WHITE * truth, np.zeros((2, *fine.shape[1:]))
    # Beyond white, the output is clipped anyway.
    error = np.where((truth > WHITE - 0.1) & (seen > truth), 0, truth - seen)
    wanted[:, *canvas.frame] = error / unit[canvas.frame], unit[canvas.frame] * np.isfinite(planes[0])
    top, left = (span.start // CELL - 1 for span in canvas.frame)
    fine = np.concatenate([fine, wanted])[:, top * CELL :, left * CELL :][:, :_KEPT, :_KEPT]
    return fine[:-2], coarse[:, top:, left:][:, : _KEPT // CELL, : _KEPT // CELL], fine[-2:-1], fine[-1:]
