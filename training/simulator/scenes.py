"""Photographs of scenes with several depths, with their sharp twins and the true blur at every pixel."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage

from napari_deblur.imaging.arrays import Floats
from napari_deblur.imaging.resample import resize_kernel

from . import lenses, movement, surfaces, tone
from .camera import Camera, Shots
from .drawings import log_uniform, screen
from .stock import Stock

_USUAL = 0.08  # the model error of a lens as they come
_STOPPED_DOWN = 0.03  # the sigma that the sharp twin keeps, over the diameter: it is the same view six stops down
_MOVED = 3, 32  # the sizes of movements
# Under a wider blur than the first, the twin keeps the disks of all that is brighter than the second. Shrinking a
# burnt-out disk leaves a bullseye.
_BOKEH, _GLARE = 7, 3
_SHOWS = 0.1  # the share of a pixel from which a layer counts in it


class Scene(NamedTuple):
    """The shots, and what is true of them.

    Attributes
    ----------
    diameter, sharpest
        Of the blur at each pixel: that of the layer which fills it, and the least of all that show in it.
    squares
        The real and the imaginary part of the second of `Movement.moments`.
    kernels
        Of each layer that moved, at the middle of the photo.
    model_error
        How far the lens is from an ideal one.
    """

    shots: Shots
    diameter: Floats
    sharpest: Floats
    squares: Floats
    kernels: list[Floats]
    model_error: float


def least(diameter: Floats, cell: int) -> Floats:
    """The least in each cell, so that thin sharp things count."""
    return diameter.reshape(len(diameter) // cell, cell, -1, cell).min((1, 3))


def _sizes(rng: Generator) -> list[float]:
    """The blur of each layer, from the back."""
    count = rng.choice([1, 2, 3], p=[0.36, 0.46, 0.18])
    if rng.random() < 0.12:  # all in focus
        return rng.uniform(0, 1.2, count).tolist()
    back = log_uniform(rng, 2.5, 22) if rng.random() < 0.82 else log_uniform(rng, 16, 64)
    front = rng.uniform(0, min(2.5, back / 2)) if rng.random() < 0.55 else back * rng.uniform(0.15, 0.9)
    sizes = [[back], [back, front], [back, log_uniform(rng, front + 0.5, back + 0.5), front]][count - 1]
    return sizes[::-1] if rng.random() < 0.14 else sizes


def spread(planes: Floats, terms: Iterable[lenses.Term], lens: lenses.Lens, left: float, margin: int) -> Floats:
    """A layer through the lens and the terms, and its sharp twin, which keeps a sigma of `left`; less the margin."""
    side, spectra = planes.shape[-1], fft.rfft2(planes)
    inside, focused = np.s_[..., margin:-margin, margin:-margin], spectra * lens.in_focus
    both = np.zeros((2, *planes[inside].shape), np.float32)
    for weight, transfer in terms:
        both[0] += fft.irfft2(focused * transfer, (side, side))[inside] * np.broadcast_to(weight, (side, side))[inside]
    both[1] = fft.irfft2(spectra * (lens.ideal * lenses.gaussian(side, left)), (side, side))[inside]
    return both


def over(front: Floats, behind: Floats | float) -> Floats:
    """The light of a `spread` layer before other light."""
    return front[:, :3] + (1 - front[:, 3:]) * behind


def with_margin(side: int, reach: int) -> tuple[int, int]:
    """The side of a quick FFT on which light that is spread by `reach` does not wrap into `side`; and its margin."""
    canvas = 2 * fft.next_fast_len(side // 2 + reach, real=True)
    return canvas, (canvas - side) // 2


def _movements(rng: Generator, count: int) -> dict[int, movement.Movement]:
    """By layer. The camera moves them all; else one moves, or is left behind by a camera that follows another."""
    if count == 1 or rng.random() < 0.3:
        kinds = movement.shaken, movement.steady, movement.turning, movement.flash, movement.double
        kind = kinds[rng.choice(len(kinds), p=[0.33, 0.15, 0.3, 0.12, 0.1])]
        return dict.fromkeys(range(count), kind(rng, log_uniform(rng, *_MOVED)))
    moved = rng.permutation(count)[: 1 + (rng.random() < 0.25)].tolist()
    return {number: movement.steady(rng, log_uniform(rng, *_MOVED)) for number in moved}


def scene(rng: Generator, stock: Stock, side: int, moved: float) -> Scene:
    """One scene at random, of an even `side`. It is out of focus here and there, or all sharp, or has `moved`."""
    curve = rng.choice(
        np.array([tone.contrasty(rng, rng.random() ** 0.6), tone.SRGB, tone.LINEAR]), p=[0.65, 0.29, 0.06]
    )
    model_error = _USUAL if rng.random() < 0.65 else log_uniform(rng, 0.015, 0.3)
    flaws = min(model_error / _USUAL, 2)
    camera, sizes = Camera.at_random(rng, curve, min(flaws, 1)), _sizes(rng)
    moving = _movements(rng, len(sizes)) if rng.random() < moved else {}
    if soft := not moving and rng.random() < 0.09:
        sizes = [log_uniform(rng, 2.8, 10)]
    elif moving:
        sizes = [0.5 if rng.random() < 0.85 else log_uniform(rng, 1, 5) for _ in sizes]
    sensor, paths = camera.sensor(side), [abs(x.points) + 1.5 * abs(x.roll) for x in moving.values()]
    canvas, margin = with_margin(sensor, lenses.reach(max(sizes)) + math.ceil(np.max(paths, initial=0)))
    layers = [surfaces.layer(rng, stock, canvas, curve, occluder=number > 0) for number in range(len(sizes))]
    if 0 in moving and rng.random() < 0.16:
        layers[0][:3] *= surfaces.ribs(rng, canvas, np.angle(np.mean(moving[0].points ** 2)) / 2)
    if rng.random() < (0.15 if moving else 0.06):
        surfaces.darken(rng, layers)
    if not moving and rng.random() < 0.12:
        layers, sizes = [*layers, surfaces.dusty(rng, canvas)], [*sizes, 0]
    lens = lenses.lens(rng, canvas, flaws, 1 if camera.mosaic else rng.uniform(0.1, 0.7))
    lens, inside = lens._replace(pupil=lenses.glow(rng)) if soft else lens, np.s_[margin:-margin, margin:-margin]
    light, truths = np.zeros((2, 3, sensor, sensor), np.float32), np.zeros((4, sensor, sensor), np.float32)
    for number, (planes, size) in enumerate(zip(layers, sizes, strict=True)):
        flat = moving or soft or not size or rng.random() < (0.8 if max(sizes) < 2 else 0.4)
        diameter = np.full((canvas, canvas), size, np.float32) if flat else lenses.slanted(rng, size, canvas)
        diameter = np.pad(diameter[inside], margin, "edge")
        terms, left, squares = list(lens.defocus(diameter)), _STOPPED_DOWN * float(diameter.min()), 0j * diameter
        if number in moving:
            terms = [(weight, transfer * terms[0][1]) for weight, transfer in moving[number].terms(canvas)]
            distances, squares = moving[number].moments(canvas)
            diameter = np.sqrt(diameter**2 + 8 * distances)
        front = spread(planes, terms, lens, left, margin)
        if size > _BOKEH and planes.max() > _GLARE:
            front[1] += np.subtract(*spread(np.maximum(planes - _GLARE, 0), terms, lens, left, margin))
        light, cover = over(front, light), front[0, 3]
        own = np.stack([diameter[inside], squares[inside].real, squares[inside].imag])
        np.copyto(truths[1:], own, where=cover > 0.4)
        np.copyto(truths[0], np.where(cover > 1 - _SHOWS, own[0], np.minimum(own[0], truths[0])), where=cover > _SHOWS)
    if not moving and rng.random() < 0.07:
        light *= screen(rng, sensor)
    zoom = side / sensor
    truths = truths if side == sensor else ndimage.zoom(truths, (1, zoom, zoom), order=0, mode="nearest")
    sharpest, diameter = np.hypot(np.hypot(truths[:2], lens.excess) * zoom, 1)
    kernels = [resize_kernel(movement.trace(x.points), zoom) for x in moving.values()]
    return Scene(camera.photograph(rng, light, side), diameter, sharpest, truths[2:] * zoom**2, kernels, model_error)
