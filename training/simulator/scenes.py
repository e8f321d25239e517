"""Photographs of scenes with several depths, with their sharp twins and the true blur at every pixel."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage

from napari_deblur.imaging.arrays import Floats

from . import lenses, movement, surfaces, tone
from .camera import Camera, Shots
from .drawings import log_uniform
from .stock import Stock

_USUAL = 0.08  # the model error of a lens as they come
_STOPPED_DOWN = 0.03  # the sigma that the sharp twin keeps, over the diameter: it is the same view six stops down


class Scene(NamedTuple):
    """The shots; the blur's diameter in pixels; and how far the lens is from an ideal one, as a model error."""

    shots: Shots
    diameter: Floats
    model_error: float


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


def scene(rng: Generator, stock: Stock, side: int) -> Scene:
    """One scene at random, of an even `side`. It is out of focus here and there, or all sharp, or something moved."""
    curve = rng.choice(
        np.array([tone.contrasty(rng, rng.random() ** 0.6), tone.SRGB, tone.LINEAR]), p=[0.7, 0.23, 0.07]
    )
    model_error = _USUAL if rng.random() < 0.65 else log_uniform(rng, 0.015, 0.3)
    flaws = min(model_error / _USUAL, 2)
    camera, sizes = Camera.at_random(rng, curve, min(flaws, 1)), _sizes(rng)
    moving: dict[int, Iterable[lenses.Term]] = {}
    moved = 4 < max(sizes) < 32 and rng.random() < 0.08
    sensor = camera.sensor(side)
    canvas, margin = with_margin(sensor, (movement if moved else lenses).reach(max(sizes)))
    if moved and len(sizes) == 1:
        kind = rng.choice(np.array([movement.shaken, movement.shaken, movement.turning, movement.flash]))
        moving[0] = kind(rng, sizes[0], canvas)
    elif moved:  # a thing before a still background, or the background behind a thing that was followed
        size, sizes = max(sizes), [0.5] * len(sizes)
        sizes[number := int(rng.integers(len(sizes)))] = size
        moving[number] = movement.steady(rng, size, canvas)
    layers = [surfaces.layer(rng, stock, canvas, curve, occluder=number > 0) for number in range(len(sizes))]
    if not moved and rng.random() < 0.04:
        layers, sizes = [*layers, surfaces.dusty(rng, canvas)], [*sizes, 0]
    lens, inside = (
        lenses.lens(rng, canvas, flaws, 1 if camera.mosaic else rng.uniform(0.1, 0.7)),
        np.s_[margin:-margin, margin:-margin],
    )
    light, diameters = np.zeros((2, 3, sensor, sensor), np.float32), np.zeros((sensor, sensor), np.float32)
    for number, (planes, size) in enumerate(zip(layers, sizes, strict=True)):
        flat = moved or not size or rng.random() < (0.8 if max(sizes) < 2 else 0.4)
        diameter = np.full((canvas, canvas), size, np.float32) if flat else lenses.slanted(rng, size, canvas)
        diameter = np.pad(diameter[inside], margin, "edge")
        terms = moving.get(number) or lens.defocus(diameter)
        light = over(spread(planes, terms, lens, _STOPPED_DOWN * float(diameter.min()), margin), light)
        diameters = np.where(planes[3][inside] > 0.4, diameter[inside], diameters)
    diameters = np.hypot(diameters, lens.excess) * (side / sensor)
    diameters = diameters if side == sensor else ndimage.zoom(diameters, side / sensor, order=0, mode="nearest")
    return Scene(camera.photograph(rng, light, side), np.hypot(diameters, 1), model_error)
