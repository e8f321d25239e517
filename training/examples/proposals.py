"""What the restorer makes of scenes under blurs that are right, nearly right and wrong."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import ndimage
from skimage.registration import phase_cross_correlation

from napari_deblur.engine import Recipe, analyse, decide
from napari_deblur.engine.plan import Plan
from napari_deblur.engine.planes import refined_jointly, restore_planes
from napari_deblur.estimation import Observation
from napari_deblur.estimation.blur import estimate_lens, estimate_line
from napari_deblur.estimation.shake import fitted
from napari_deblur.imaging.arrays import Array, Floats, Mask, whole
from napari_deblur.imaging.resample import enlarge, reduce
from napari_deblur.model.noise import as_noise
from napari_deblur.model.psf import PSF, Disk, Gaussian, Motion, as_kernel, width
from napari_deblur.model.spectrum import WHITE, Model
from napari_deblur.restoration.judge import CELL, FINE_CELL, evidence

from ..simulator import movement
from ..simulator.camera import Shots, luminance
from ..simulator.drawings import log_uniform, outline
from ..simulator.misfits import misfit
from ..simulator.scenes import Scene, scene
from ..simulator.stock import Stock

SIDE = 224
_MOVED = 0.42
_WIDEST = 22  # the engine restores a wider blur in a reduced copy
_CONTRARY = 0.5, 0.72  # a pixel's own blur over the proposed one, under which it surely contradicts it, and surely not
_HEADINGS = np.exp(2j * np.linspace(0, np.pi, 8, endpoint=False))[:, None, None]  # doubled


def _mistaken(rng: Generator, photo: Floats) -> PSF:
    """A blur that is not there. A line is mostly across the photo's edges, as when bars are taken for a movement."""
    if (kind := rng.random()) < 0.3:
        return Disk(log_uniform(rng, 3, _WIDEST), rng.choice([0, 0.08]))
    if kind < 0.6:
        moved = movement.shaken if kind < 0.46 else movement.flash if kind < 0.53 else movement.double
        return movement.trace(moved(rng, log_uniform(rng, 4, 16)).points)
    down, across = np.gradient(photo[1])
    heading = np.degrees(np.angle(np.sum((across - 1j * down) ** 2))) / 2
    return Motion(log_uniform(rng, 4, 30), heading + rng.normal(0, rng.choice([3, 3, 50])) + 90 * (kind > 0.9))


def _proposed(rng: Generator, photo: Floats) -> PSF | None:
    """What one of the product's proposers makes of a photo, whatever its blur."""
    observation = Observation(WHITE * luminance(photo).astype(np.float32), "srgb", WHITE)
    if (kind := rng.random()) < 0.6:
        fit = fitted(observation, (None, int(rng.integers(1, 4)), rng.uniform(1.2, 1.8)))
        return fit and fit.full_size
    return (estimate_lens if kind < 0.8 else estimate_line)(observation).psf


def _of_one_depth(rng: Generator, seen: Scene) -> PSF:
    size = float(np.clip(rng.choice(seen.diameter.ravel(), 3).max() * rng.lognormal(-0.02, 0.08), 3, _WIDEST))
    return Gaussian(size / 4) if size < 10 and rng.random() < 0.1 else Disk(size, rng.choice([0, 0.03, 0.08]))


def _of_one_movement(rng: Generator, seen: Scene) -> PSF:
    """The line of one place; or a path as a fit would find it: mottled, without its faint parts, perhaps reversed."""
    wrong, squares = log_uniform(rng, 0.01, 0.25), (seen.squares[0] + 1j * seen.squares[1]).ravel()
    square = max(rng.choice(squares, 6), key=bool)
    if square and 8 * abs(square) > rng.choice([0.8, 0.8, 0.8, 0.3]) * seen.diameter.ravel()[squares == square][0] ** 2:
        length = np.sqrt(12 * abs(square)) * rng.lognormal(0, wrong)
        return Motion(np.clip(length, 2.5, 40), rng.normal(0, 40 * wrong) - np.degrees(np.angle(square)) / 2)
    kernel = np.pad(seen.kernels[rng.integers(len(seen.kernels))].clip(0), 2)
    mottle = ndimage.gaussian_filter(rng.normal(size=kernel.shape), rng.uniform(0.4, 2))
    kernel = ndimage.gaussian_filter(kernel * np.exp(3 * wrong * mottle / mottle.std()), rng.uniform(0, 0.6))
    kernel *= kernel > rng.uniform(0, wrong) * kernel.max()
    return kernel[::-1, ::-1] if rng.random() < 0.12 else kernel


def _contradicting(seen: Scene, kernel: Floats) -> Floats:
    """From 0 to 1, whether a pixel shows anything that is far sharper than the kernel along some direction."""
    rows, columns = np.indices(kernel.shape)
    places = columns + 1j * rows - np.sum((columns + 1j * rows) * kernel)
    squares = (seen.squares[0] + 1j * seen.squares[1]) * (seen.sharpest > 0.9 * seen.diameter)
    own = seen.sharpest**2 / 8 + (squares * _HEADINGS).real
    proposed = np.sum(abs(places) ** 2 * kernel) + (np.sum(places**2 * kernel) * _HEADINGS).real
    return np.interp(np.sqrt(((own.clip(0) + 0.5) / (proposed.clip(0) + 0.5)).min(0)), _CONTRARY, (1, 0))


def _roughly(rng: Generator, contradicting: Floats) -> Mask | None:
    """As a mask, or the judge's own first look, would mark it."""
    hidden = ndimage.uniform_filter(contradicting, int(log_uniform(rng, 1, 16))) > rng.uniform(0.1, 0.6)
    if rng.random() < 0.3:
        hidden &= outline(rng, SIDE) < 0.5
    return hidden if 0 < hidden.mean() < 0.85 else None


def _case(rng: Generator, stock: Stock) -> tuple[Shots, Recipe, Scene | None]:
    if rng.random() < 0.14:
        shots, hidden, kernel, model_error, tone = misfit(rng, stock, SIDE)
        return shots, Recipe(kernel, None, model_error, tone, foreground=hidden), None
    shots = (seen := scene(rng, stock, SIDE, _MOVED)).shots
    if rng.random() < 0.04:  # somebody has tried an unsharp mask already
        lifted = shots.photo - ndimage.gaussian_filter(shots.photo, rng.uniform(1, 5), axes=(1, 2))
        shots = shots._replace(photo=(shots.photo + log_uniform(rng, 0.4, 2.5) * lifted).clip(0, 1))
    likely = _of_one_movement if seen.kernels and rng.random() < 0.95 else _of_one_depth
    kind = rng.random()
    psf = _mistaken(rng, shots.photo) if kind < 0.08 else _proposed(rng, shots.photo) if kind < 0.4 else None
    psf = likely(rng, seen) if psf is None else psf
    hidden = _roughly(rng, _contradicting(seen, as_kernel(psf))) if rng.random() < 0.45 else None
    model_error = rng.choice([0.12, log_uniform(rng, 0.015, 0.12)], p=[0.2, 0.8])
    return shots, Recipe(psf, None, model_error, "srgb" if rng.random() < 0.9 else "linear", foreground=hidden), seen


def _planned(rng: Generator, stock: Stock) -> tuple[Plan, Floats, Floats, Scene | None]:
    """A plan with one blur, the working planes of the photo and of the truth, and the scene if it has layers."""
    while True:
        shots, recipe, seen = _case(rng, stock)
        if max(as_kernel(recipe.psf).shape) > SIDE / 2 or width(as_kernel(recipe.psf)) < 2:
            continue
        photo, _, truth = np.moveaxis(np.array(shots)[:, 1:2] if rng.random() < 0.15 else np.array(shots), 1, 3)
        recipe = replace(recipe, levels=(0, 1), set_aside=None)
        analysis = analyse(np.ascontiguousarray(photo.squeeze()), recipe)
        if len((plan := decide(recipe, analysis)).methods) == 1 and plan.methods[0].blur.diameter < 1.5 * _WIDEST:
            planes = plan.scene.planes(analysis.source, whole((SIDE, SIDE)))
            return plan, planes, plan.scene.units.planes(truth, None), seen


def _lined_up(truth: Floats, result: Floats) -> Floats:
    """Nothing tells where along its path a shaken photo should lie, so the result may choose."""
    window = np.outer(*2 * [np.hanning(SIDE)])
    pair = (np.nan_to_num(x[0] - np.nanmean(x[0])) * window + 1e-6 for x in (result, truth))
    shift = phase_cross_correlation(*pair, upsample_factor=4, normalization=None)[0]
    return ndimage.shift(truth, (0, *shift.clip(-8, 8)), mode="mirror")


def proposals(rng: Generator, stock: Stock) -> Sequence[Array]:
    """The evidence, and two maps of cells.

    One has the means of the change squared, the change times the wanted one, and that squared. The other says what
    contradicts the blur, and how much it matters to know that.
    """
    plan, planes, truth, seen = _planned(rng, stock)
    method, blur = plan.methods[0], plan.methods[0].blur
    if method.factor > 1:  # the scene stands for a copy that is reduced already
        model = Model(as_kernel(blur.psf), as_noise(blur.noise).times(WHITE), blur.model_error)
        method = replace(method, factor=1, model=model, colour=replace(method.colour, factor=method.cell))
    method = replace(method, brief=(brief := rng.random() < 0.4), joint=not brief)
    restored = restore_planes(plan, method, planes, lambda: None)
    changes = [
        enlarge(x.change, x.factor, (SIDE, SIDE)) for x in refined_jointly(plan, method, restored, planes, lambda: None)
    ]
    first, result = restored[0], planes + (changes + [np.zeros_like(changes[0])] * (len(planes) - len(changes)))
    if seen is not None and isinstance(blur.psf, np.ndarray) and len(seen.kernels) and np.all(seen.squares[0] != 0):
        truth = _lined_up(truth, result)
    photo, result, truth = (
        np.atleast_3d(plan.scene.units.to_channels(list(x))).clip(0, WHITE) for x in (planes, result, truth)
    )
    known = first.canvas.known[first.canvas.frame]
    change, wanted = (np.where(known[..., None], x - photo, 0) for x in (result, truth))
    sums = np.array([reduce(np.mean(x, 2), CELL) for x in (change**2, change * wanted, wanted**2)])
    matters = np.tanh(np.sqrt(ndimage.gaussian_filter(np.mean(change**2, 2), 4)) / 6) + 0.05
    contrary = np.zeros_like(matters) if seen is None else _contradicting(seen, method.model.kernel)
    contrary, matters = (reduce(x, FINE_CELL) for x in (contrary, matters * known))
    seen_by_judge = evidence(first.problem, first.values, first.canvas.frame, planes[1:])
    return *seen_by_judge, sums, np.array([np.minimum(2 * contrary, 1), matters])
