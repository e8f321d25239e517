"""Photographs whose blur is not quite the one that the restorer is told, with their sharp twins."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from napari_deblur.estimation.shake import is_flash
from napari_deblur.imaging.arrays import Floats, Mask
from napari_deblur.model.psf import Disk, Gaussian, Motion

from . import lenses, movement, surfaces, tone
from .camera import Camera, Shots
from .drawings import bars, field, log_uniform, outline
from .scenes import over, spread, with_margin
from .stock import Stock

# Any; a disk with deep rings; one with none; and a free kernel.
_MODEL_ERRORS = (0.012, 0.3), (0.012, 0.04), (0.1, 0.16), (0.06, 0.11)
_SHAKEN = 0.4
_MOST_ZOOM = 1.9
_ROUND = 7  # a kernel's peak over its mean, under which it is a lens's


class Misfit(NamedTuple):
    """The shots, and what the restorer is told."""

    shots: Shots
    hidden: Mask | None
    kernel: Floats
    model_error: float
    tone: str


def _path(rng: Generator) -> Floats:
    """A shake's kernel as the product has it: about its peak if it has one, and else about its mass."""
    moved = (movement.shaken, movement.flash, movement.double)[rng.choice(3, p=[0.5, 0.25, 0.25])]
    points = moved(rng, log_uniform(rng, 5, 18)).points
    if not is_flash(kernel := movement.trace(points := points - points.mean())):
        return kernel
    row, column = np.subtract(np.unravel_index(kernel.argmax(), kernel.shape), len(kernel) // 2)
    return movement.trace(points - complex(column, row))


def _kernels(rng: Generator, model_error: float, wrong: float, shaken: bool) -> tuple[Floats, Floats]:
    """The kernel that is assumed, and one of the same size that differs from it in shape by about `wrong`."""
    size, kind = log_uniform(rng, 5, 13) if rng.random() < 0.6 else log_uniform(rng, 3.3, 22), rng.random()
    if shaken:
        true = _path(rng)
        assumed = ndimage.gaussian_filter(true, rng.uniform(0, 0.4))
        assumed *= rng.lognormal(0, 3 * wrong, true.shape).astype(np.float32)
    elif kind < 0.14:
        length = log_uniform(rng, 7, 40)
        angle = rng.uniform(0, 180) if rng.random() < 0.7 else rng.normal(0, 5)
        assumed, true = (Motion(length, angle + off).kernel() for off in (0, rng.normal(0, 25 * wrong)))
    elif kind < 0.19:
        assumed = true = Gaussian(min(size, 14) / 4).kernel()
    else:
        softness, rim = rng.choice([0, 0, rng.uniform(0, 0.1)]), rng.choice([0, 0, 0, 0.5, 1])
        if rng.random() < 5 * model_error:  # no rings were seen
            softness, rim = rng.uniform(0.04, 0.12), 0
        assumed = Disk(size, softness, rim).kernel()
        softness = np.clip(softness + wrong * rng.normal(0, 0.3), 0, 0.2)
        true = Disk(size, softness, np.clip(rim + wrong * rng.normal(0, 5), -0.8, 3)).kernel()
    true = np.pad(true, 3)
    axis = np.linspace(-1, 1, len(true))[:, None], np.linspace(-1, 1, true.shape[1])
    lean = rng.normal(0, 2.5 * wrong, 2)
    mottle = ndimage.gaussian_filter(rng.normal(size=true.shape), log_uniform(rng, 0.5, 2))
    true = true * np.exp(lean[0] * axis[0] + lean[1] * axis[1] + mottle / mottle.std() * wrong * rng.uniform(0, 2))
    return assumed / assumed.sum(), ndimage.gaussian_filter(true, min(wrong * size * rng.uniform(0, 0.3), 0.7))


def _terms(rng: Generator, kernel: Floats, side: int, zoom: float, wrong: float) -> Iterator[lenses.Term]:
    """The kernel, perhaps at a depth that changes from colour to colour, or across the layer."""
    squash = math.exp(rng.normal(0, 0.25 * wrong))
    seen = partial(lenses.transfer, kernel, side, squash=squash, centred=not is_flash(kernel))
    if kernel.max() * kernel.size < _ROUND and rng.random() < 0.3:
        red, blue = np.exp(rng.normal(0, 0.17) * np.array([1, rng.uniform(-1.2, 0.5)]))
        yield 1.0, np.stack([seen(zoom * x) for x in (red, 1, blue, 1)])
        return
    if rng.random() < 0.6:
        yield 1.0, seen(zoom)
        return
    ramp, ratio = field(rng, side, 4, 8), math.exp(wrong * rng.uniform(0, 1.3))
    ramp = 2 * (ramp - ramp.min()) / np.ptp(ramp) - 1
    for rung in (-1, 0, 1):
        yield np.maximum(1 - abs(ramp - rung), 0), seen(zoom * ratio**rung)


def _light(rng: Generator, stock: Stock, side: int, curve: tone.Tone, kernel: Floats, wrong: float) -> Floats:
    """What reaches the sensor, and what would have in focus."""
    zoom = math.exp(rng.normal(0.05, 0.6) * wrong)
    zoom *= rng.uniform(1.2, _MOST_ZOOM) if rng.random() < 0.7 * wrong else 1  # the far distance
    canvas, margin = with_margin(side, math.ceil(max(kernel.shape) / 2 * _MOST_ZOOM ** (4 * wrong)) + 2)
    lens, light = lenses.lens(rng, canvas, min(8 * wrong, 1)), np.zeros((2, 3, side, side), np.float32)
    for number in range(1 + (rng.random() < 0.05 + 2.5 * wrong)):
        if not number and rng.random() < 0.1:
            page = stock.page(canvas) * rng.uniform(0.6, 1) + rng.uniform(0, 0.2)
            planes = np.concatenate([curve.light(page), np.ones_like(page[:1])])
        else:
            planes = surfaces.layer(rng, stock, canvas, curve, occluder=number > 0)
        if number:  # at another depth, or a sharp thing that the mask missed
            zoom = rng.uniform(0.05, 0.5) if rng.random() < 0.15 else zoom * math.exp(rng.normal(0, 0.05 + wrong))
        light = over(spread(planes, _terms(rng, kernel, canvas, zoom, wrong), lens, 0, margin), light)
    return light


def misfit(rng: Generator, stock: Stock, side: int) -> Misfit:
    """One photo at random. Its model error is only a rough guide to how wrong its kernel and its camera are."""
    shaken = rng.random() < _SHAKEN  # a free kernel is given the same doubt, however well it was measured
    model_error = log_uniform(
        rng, *_MODEL_ERRORS[rng.choice(4, p=[0.2, 0, 0, 0.8] if shaken else [0.48, 0.4, 0.12, 0])]
    )
    is_rough = rng.random() < (0.4 if shaken else 0.72)
    wrong = min(model_error * (log_uniform(rng, 0.4, 2.1) if is_rough else rng.uniform(0, 0.4)), 0.28)
    name, curve = ("srgb", tone.SRGB) if rng.random() < 0.8 else ("linear", tone.LINEAR)
    if name == "srgb" and rng.random() < 15 * wrong:
        curve = tone.contrasty(rng, rng.uniform(0, min(1, 14 * wrong)))
    assumed, true = _kernels(rng, model_error, wrong, shaken)
    camera = Camera(curve, min(12 * wrong, 1), rng.random() < min(6 * wrong, 0.4), 1)
    hidden = (bars if rng.random() < 0.2 else outline)(rng, side) > 0.5 if rng.random() < 0.2 else None
    shots = camera.photograph(rng, _light(rng, stock, side, curve, true, wrong), side)
    return Misfit(shots, None if hidden is None or hidden.mean() > 0.65 else hidden, assumed, model_error, name)
