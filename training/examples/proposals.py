"""What the restorer makes of scenes under blurs that are right, nearly right and wrong."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from napari_deblur.engine import Recipe, analyse, decide
from napari_deblur.engine.plan import Plan
from napari_deblur.engine.planes import restore_planes
from napari_deblur.imaging.arrays import Array, Floats, Mask, whole
from napari_deblur.imaging.resample import enlarge, reduce
from napari_deblur.model.noise import as_noise
from napari_deblur.model.psf import PSF, Disk, Motion, as_kernel
from napari_deblur.model.spectrum import WHITE, Model
from napari_deblur.restoration.judge import CELL, evidence

from ..simulator import movement
from ..simulator.camera import Shots
from ..simulator.drawings import log_uniform
from ..simulator.misfits import misfit
from ..simulator.scenes import scene
from ..simulator.stock import Stock

SIDE = 208
_WIDEST = 22  # the engine restores a wider blur in a reduced copy


def _mistaken(rng: Generator, photo: Floats) -> PSF:
    """A blur that is not there. A line is mostly across the photo's edges, as when bars are taken for a movement."""
    if (kind := rng.random()) < 0.35:
        return Disk(log_uniform(rng, 3, _WIDEST), rng.choice([0, 0.08]))
    if kind < 0.55:
        path = movement.wandering(rng, log_uniform(rng, 4, 14))
        return movement.trace(path, 1 + float(abs(path).max()) / 1.5)
    down, across = np.gradient(photo[1])
    heading = np.degrees(np.angle(np.sum((across - 1j * down) ** 2))) / 2
    return Motion(log_uniform(rng, 5, 30), heading + rng.normal(0, rng.choice([3, 3, 50])))


def _of_one_depth(rng: Generator, diameter: Floats) -> tuple[PSF, Mask | None]:
    """The disk of one of a scene's depths; and perhaps what is sharper, as well as a rough mask would tell."""
    size = float(np.clip(rng.choice(diameter[::8, ::8].ravel(), 3).max() * rng.lognormal(-0.03, 0.08), 3, _WIDEST))
    sharper = ndimage.uniform_filter(np.float32(diameter < 0.55 * size), rng.integers(1, 14)) > rng.uniform(0.1, 0.6)
    return Disk(size, rng.choice([0, 0.03, 0.08])), sharper if rng.random() < 0.35 and sharper.mean() < 0.7 else None


def _case(rng: Generator, stock: Stock) -> tuple[Shots, Recipe]:
    if rng.random() < 0.33:
        shots, hidden, kernel, model_error, tone = misfit(rng, stock, SIDE)
        return shots, Recipe(kernel, None, model_error, tone, foreground=hidden)
    shots, diameter, _ = scene(rng, stock, SIDE)
    if rng.random() < 0.07:  # somebody has tried an unsharp mask already
        lifted = shots.photo - ndimage.gaussian_filter(shots.photo, rng.uniform(1, 5), axes=(1, 2))
        shots = shots._replace(photo=(shots.photo + log_uniform(rng, 0.4, 2.5) * lifted).clip(0, 1))
    if (kind := rng.random()) < 0.14:  # the estimator's own choice
        return shots, Recipe(tone="srgb", blur_field="uniform")
    psf, hidden = (_mistaken(rng, shots.photo), None) if kind < 0.32 else _of_one_depth(rng, diameter)
    model_error = rng.choice([0.12, log_uniform(rng, 0.015, 0.12)], p=[0.35, 0.65])
    return shots, Recipe(psf, None, model_error, "srgb" if rng.random() < 0.9 else "linear", foreground=hidden)


def _planned(rng: Generator, stock: Stock) -> tuple[Plan, Floats, Floats]:
    """A plan with one blur, and the working planes of the photo and of the truth."""
    while True:
        shots, recipe = _case(rng, stock)
        photo, _, truth = np.moveaxis(np.array(shots)[:, 1:2] if rng.random() < 0.15 else np.array(shots), 1, 3)
        recipe = replace(recipe, levels=(0, 1), set_aside=None)
        analysis = analyse(np.ascontiguousarray(photo.squeeze()), recipe)
        if len((plan := decide(recipe, analysis)).methods) == 1 and plan.methods[0].blur.diameter < 1.5 * _WIDEST:
            return plan, plan.scene.planes(analysis.source, whole((SIDE, SIDE))), plan.scene.units.planes(truth, None)


def proposals(rng: Generator, stock: Stock) -> Sequence[Array]:
    """The evidence; and in each cell the means of change squared, change times wanted change, and that squared."""
    plan, planes, truth = _planned(rng, stock)
    method, blur = plan.methods[0], plan.methods[0].blur
    if method.factor > 1:  # the scene stands for a copy that is reduced already
        model = Model(as_kernel(blur.psf), as_noise(blur.noise).times(WHITE), blur.model_error)
        method = replace(method, factor=1, model=model, colour=replace(method.colour, factor=method.cell))
    restored = restore_planes(plan, replace(method, brief=rng.random() < 0.3), planes, lambda: None)
    first, sums = restored[0], np.zeros((3, SIDE // CELL, SIDE // CELL), np.float32)
    changes = [enlarge((x.values - x.canvas.values)[x.canvas.frame], x.factor, (SIDE, SIDE)) for x in restored]
    changes += [np.zeros_like(changes[0])] * (len(planes) - len(changes))
    photo, result, truth = (
        np.atleast_3d(plan.scene.units.to_channels(list(x))).clip(0, WHITE) for x in (planes, planes + changes, truth)
    )
    counted = first.canvas.known[first.canvas.frame][..., None]
    change, wanted = (np.where(counted, x - photo, 0) for x in (result, truth))
    sums[:] = [reduce(np.mean(x, 2), CELL) for x in (change**2, change * wanted, wanted**2)]
    fine, coarse = evidence(first.problem, first.values, first.canvas.frame, planes[1:])
    return fine.astype(np.float16), coarse.astype(np.float16), sums
