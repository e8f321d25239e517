"""What the sparse restorer makes of photos whose blur is not quite the one that it is told."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from napari_deblur.engine import Recipe, analyse, decide
from napari_deblur.engine.plan import Method, Plan
from napari_deblur.engine.planes import last, luminance_problem, on_one_canvas, restore_planes
from napari_deblur.imaging.arrays import Array, Floats, Mask, Window, whole
from napari_deblur.model.noise import as_noise
from napari_deblur.model.spectrum import WHITE, Model
from napari_deblur.restoration import joint, refinement
from napari_deblur.restoration.refinement import CELL, Evidence
from napari_deblur.restoration.sparse import thresholded

from ..simulator.misfits import misfit
from ..simulator.stock import Stock

SIDE = 160
_KEPT = SIDE + 2 * CELL  # the side of what is kept of a canvas: the photo, and a little of its extension


def _case(rng: Generator, stock: Stock, *, colour: bool) -> tuple[Plan, Method, Floats, Floats]:
    """A plan, a method that never reduces, and the working planes of the photo and of the truth."""
    shots, hidden, kernel, model_error, tone = misfit(rng, stock, SIDE)
    photo, _, truth = np.moveaxis(np.array(shots) if colour else np.array(shots)[:, 1:2], 1, 3)
    # Under a doubtful blur, a guess at the finest detail shows as speckle.
    truth = ndimage.gaussian_filter(truth, np.interp(model_error, (0.03, 0.12), (0, 0.5)), axes=(0, 1))
    recipe = Recipe(kernel, None, model_error, tone, (0, 1), foreground=hidden, networks=False, set_aside=None)
    analysis = analyse(np.ascontiguousarray(photo.squeeze()), recipe)
    method = (plan := decide(recipe, analysis)).methods[0]
    noise = as_noise(method.blur.noise).times(WHITE)
    if rng.random() < 0.5 and method.factor == 1:  # as a free kernel's is raised
        noise = method.model.noise
    method = replace(method, factor=1, model=Model(kernel, noise, model_error), refined=True, joint=True)
    method = replace(method, colour=replace(method.colour, factor=plan.methods[0].cell))
    return plan, method, plan.scene.planes(analysis.source, whole((SIDE, SIDE))), plan.scene.units.planes(truth, None)


def _example(seen: Evidence, frame: Window, estimate: Floats, truth: Floats, counts: Mask) -> Sequence[Array]:
    """The evidence, the wanted correction, and its unit where that `counts`."""
    fine, coarse, unit = seen
    estimate, unit, wanted = estimate[:, *frame], unit[..., *frame], np.zeros((2, len(truth), *fine.shape[1:]))
    # Beyond white, the output is clipped anyway.
    error = np.where((truth[0] > WHITE - 0.1) & (estimate[0] > truth[0]), 0, truth - estimate[: len(truth)])
    wanted[0, :, *frame], wanted[1, :, *frame] = error / unit, unit * counts
    top, left = (span.start // CELL - 1 for span in frame)
    fine, *wanted = (x[:, top * CELL :, left * CELL :][:, :_KEPT, :_KEPT] for x in (fine, *wanted))
    return fine, coarse[:, top:, left:][:, : _KEPT // CELL, : _KEPT // CELL], *wanted


def misfits(rng: Generator, stock: Stock) -> Sequence[Array]:
    """For the refinement: the luminance after thresholding."""
    plan, method, planes, truth = _case(rng, stock, colour=True)
    canvas, problem = luminance_problem(plan, replace(method, brief=rng.random() < 0.3), list(planes), lambda: None)
    estimate = last(thresholded(problem))
    seen = refinement.evidence(problem, estimate)
    return _example(seen, canvas.frame, estimate[None], truth[:1], np.isfinite(planes[0]))


def restorations(rng: Generator, stock: Stock) -> Sequence[Array]:
    """For the joint refinement: all three planes after the refinement. A grey photo's colour is nothing."""
    plan, method, planes, truth = _case(rng, stock, colour=rng.random() < 0.88)
    first = (restored := restore_planes(plan, method, planes, lambda: None))[0]
    photo, estimate = on_one_canvas(restored, list(planes))
    seen, frame = joint.evidence(first.problem, photo, estimate, plan.scene.units.basis), first.canvas.frame
    truth = np.pad(truth, [(0, 3 - len(truth)), (0, 0), (0, 0)])
    return _example(seen, frame, estimate, truth, first.canvas.known[frame])
