"""Photographs of scenes with several depths, with their sharp twins and the true blur at every pixel."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from napari_deblur.imaging.arrays import Floats
from napari_deblur.model.psf import width

from . import camera, lenses
from .drawings import field, fractal, log_uniform, outline
from .stock import Stock, with_lamps

SIDE = 256
_MARGIN = 32  # cut off after blurring, because the FFT wraps round
_CANVAS = SIDE + 2 * _MARGIN
_INSIDE = np.s_[..., _MARGIN:-_MARGIN, _MARGIN:-_MARGIN]
_RUNG = 0.14  # between the diameters that a slanted surface is blended from, in log(diameter + 5)


class Scene(NamedTuple):
    """A photo; what it would be in focus; its noise and compression error; and its blur's diameter in pixels."""

    photo: Floats
    truth: Floats
    grain: Floats
    diameter: Floats


def _surface(rng: Generator, stock: Stock, *, plain: bool) -> Floats:
    """Patches of pictures of varied contrast, under uneven light and soft shadows."""

    def patch() -> Floats:
        picture = stock.picture(_CANVAS, 0.66)
        if rng.random() < (0.6 if plain else 0.1):
            return rng.uniform(0.05, 0.95) * (1 + (picture - picture.mean()) * log_uniform(rng, 0.005, 0.4))
        picture = 1 - picture if rng.random() < 0.1 else picture
        contrast = 1 - 0.7 * rng.random() ** 2
        return picture * contrast + rng.uniform(0, 1 - contrast)

    surface = patch()
    for _ in range(rng.choice(3, p=[0.62, 0.28, 0.1])):
        surface = surface + outline(rng, _CANVAS, thin=rng.random() < 0.3) * (patch() - surface)
    if rng.random() < 0.4:
        surface = surface * (1 + fractal(rng, _CANVAS, rng.uniform(0.5, 1.4)) * log_uniform(rng, 0.005, 0.1))
    if rng.random() < 0.2:
        shadow = 0.5 + 0.5 * np.tanh(field(rng, _CANVAS, 2.5, 40) * log_uniform(rng, 1, 10))
        surface = surface * (1 - rng.uniform(0.1, 0.5) * shadow)
    light = np.exp(field(rng, _CANVAS, rng.uniform(2, 3.5)) * log_uniform(rng, 0.02, 0.25))
    return (surface * light).clip(0.003, None)


def _relief(rng: Generator, stock: Stock, cover: Floats) -> Floats:
    """The shading of a bumpy or glossy body: soft to look at, although it is in focus."""
    height = cover * (1 + rng.uniform(0, 2) * stock.picture(_CANVAS, 0))
    for _ in range(2):
        height = ndimage.uniform_filter(height, int(log_uniform(rng, 5, 36)))
    slope = np.tensordot(rng.normal(size=2), np.gradient(height), 1)
    return np.exp(rng.uniform(0.15, 0.7) * np.tanh(slope / (2 * slope.std() + 1e-9))).astype(np.float32)


def _folds(rng: Generator) -> Floats:
    """The shading of corrugation, pipes or a curtain, which recede. Only their marks and shadows show their focus."""
    rows, columns = np.ogrid[-1 : 1 : _CANVAS * 1j, -1 : 1 : _CANVAS * 1j]
    heading = rng.choice([0, np.pi / 2]) + rng.normal(0, 0.15) if rng.random() < 0.6 else rng.uniform(0, 7)
    across = (rows * np.cos(heading) + columns * np.sin(heading)) / (1 + rng.uniform(-0.25, 0.25) * (rows + columns))
    turn = np.pi * across * _CANVAS / log_uniform(rng, 10, 110) + field(rng, _CANVAS, 3) * log_uniform(rng, 0.01, 0.8)
    slope = np.sin(turn + rng.uniform(0, 1) * np.cos(turn)) if rng.random() < 0.65 else 2 * (turn / 2 / np.pi % 1) - 1
    gloss = rng.uniform(0, 1) ** 2 * np.exp(-(((slope - rng.uniform(-1, 1)) / rng.uniform(0.15, 0.6)) ** 2))
    shading = np.exp(rng.uniform(0.08, 0.6) * (slope - 0.5)) + gloss
    if rng.random() < 0.5:
        shading = shading * (1 - rng.uniform(0.2, 0.6) * outline(rng, _CANVAS))
    return shading.astype(np.float32)


def _sizes(rng: Generator) -> list[float]:
    """The blur of each layer, from the back."""
    count = rng.choice([1, 2, 3], p=[0.36, 0.46, 0.18])
    back = log_uniform(rng, 3, 24) if rng.random() < 0.8 else log_uniform(rng, 16, 64)
    if count == 1:
        return [rng.uniform(0.3, 3) if rng.random() < 0.2 else back]
    front = rng.uniform(0.3, min(3, back / 2)) if rng.random() < 0.5 else back * rng.uniform(0.15, 0.9)
    sizes = [back, log_uniform(rng, front, back), front] if count == 3 else [back, front]
    return sizes[::-1] if rng.random() < 0.12 else sizes


def _layer(rng: Generator, stock: Stock, gamma: float, *, occluder: bool) -> Floats:
    """Its light, and how much of each pixel it covers."""
    cover = outline(rng, _CANVAS) if occluder else np.ones((_CANVAS, _CANVAS), np.float32)
    folded = rng.random() < 0.1
    surface = _surface(rng, stock, plain=(occluder or folded) and rng.random() < 0.45 + 0.3 * folded)
    surface = surface * _folds(rng) if folded else surface
    if occluder and rng.random() < 0.5:  # a round body darkens, or catches the light, towards its outline
        depth = ndimage.uniform_filter(ndimage.uniform_filter(cover, (n := int(log_uniform(rng, 4, 50)))), n)
        surface = surface * np.exp(rng.normal(-0.4, 0.7) * (1 - depth))
    if rng.random() < (0.3 if occluder else 0.04):
        surface = surface * _relief(rng, stock, cover)
    light = surface**gamma
    if rng.random() < 0.25:  # what a photograph shows as white was brighter
        light = light * (1 + log_uniform(rng, 0.3, 4) * np.clip(3 * light - 2, 0, 1) ** 2)
    return np.stack([with_lamps(rng, light) * cover, cover]).astype(np.float32)


def _out_of_focus(planes: Floats, kernel: Floats, diameter: Floats) -> Floats:
    """Blur each place by the kernel at its own diameter, by blending a few whole planes."""
    place = np.log(diameter + 5)
    low, span = float(place[_INSIDE].min()), float(np.ptp(place[_INSIDE]))
    rungs = np.linspace(low, low + span, int(np.ceil(span / _RUNG)) + 1)
    place = (place[_INSIDE] - low) * ((len(rungs) - 1) / (span + 1e-9))
    steps = lenses.blurred(planes, kernel, (np.exp(rungs) - 5) / width(kernel))
    return np.sum([np.maximum(1 - abs(place - n), 0) * step[_INSIDE] for n, step in enumerate(steps)], 0)


def _light(rng: Generator, stock: Stock, gamma: float) -> tuple[Floats, Floats]:
    """What reaches the sensor and what would have in focus, and the blur's diameter."""
    sizes = _sizes(rng)
    moved = len(sizes) == 1 and 5 < sizes[0] < 40 and rng.random() < 0.2
    kernel = lenses.movement(rng, sizes[0]) if moved else lenses.pupil(rng)
    light, diameters = np.zeros((2, SIDE, SIDE), np.float32), np.zeros((SIDE, SIDE), np.float32)
    for number, size in enumerate(sizes):
        planes = _layer(rng, stock, gamma, occluder=number > 0)
        flat = moved or rng.random() < 0.5
        diameter = np.full(planes.shape[1:], size, np.float32) if flat else lenses.slanted(rng, size, _CANVAS)
        both = np.stack([_out_of_focus(planes, kernel, diameter), planes[_INSIDE]], 1)
        light = both[0] + (1 - both[1]) * light
        diameters = np.where(planes[1][_INSIDE] > 0.4, diameter[_INSIDE], diameters)
    return light, diameters


def scenes(rng: Generator, stock: Stock) -> Iterator[Scene]:
    """Endless scenes."""
    while True:
        gamma = 2.2 if rng.random() < 0.9 else 1.0
        light, diameter = _light(rng, stock, gamma)
        # Even a lens in focus blurs. Up to a sigma of half a pixel that is what sharp means, and it is not counted.
        sigma = rng.uniform(0.25, 0.55) if rng.random() < 0.78 else rng.uniform(0.5, 1)
        own = sigma, min(sigma, 0.2 + 0.6 * sigma)
        light = np.stack([ndimage.gaussian_filter(shot, blur) for shot, blur in zip(light, own, strict=True)])
        if rng.random() < 0.3:  # flare
            light = light + rng.uniform(0, 0.12) * (ndimage.uniform_filter(light[0], rng.integers(9, 45)) - light)
        clean, truth = camera.developed(rng, light, gamma)
        photo = camera.recorded(rng, clean)
        yield Scene(photo, truth, photo - clean, np.sqrt(diameter**2 + max(16 * sigma**2 - 4, 0) + 1))
