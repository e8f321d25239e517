"""The layers of a scene before any lens: what each covers, and the light that it sends."""

import math

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from napari_deblur.imaging.arrays import Floats

from .drawings import bars, dust, field, fractal, log_uniform, outline
from .stock import Stock, colour
from .tone import Tone


def _patch(rng: Generator, stock: Stock, side: int, plainness: float) -> Floats:
    picture = stock.picture(side, 0.68)
    if rng.random() < plainness:  # paint, with faint marks
        marks = (picture[1] - picture[1].mean()) * log_uniform(rng, 0.005, 0.4)
        return colour(rng) * rng.uniform(0.05, 0.95) * (1 + marks)
    if rng.random() < 0.5:
        return picture
    contrast = 1 - 0.7 * rng.random() ** 2
    return (1 - picture if rng.random() < 0.15 else picture) * contrast + rng.uniform(0, 1 - contrast) * colour(rng)


def surface(rng: Generator, stock: Stock, side: int, plainness: float = 0.1) -> Floats:
    """Patches of pictures and of plain paint, with some texture, under uneven light and soft shadows."""
    picture = _patch(rng, stock, side, plainness)
    for _ in range(rng.choice(3, p=[0.66, 0.26, 0.08])):
        cover = bars(rng, side) if rng.random() < 0.12 else outline(rng, side)
        picture = picture + cover * (_patch(rng, stock, side, max(plainness, 0.3)) - picture)
    light = np.exp(field(rng, side, rng.uniform(2, 3.5)) * log_uniform(rng, 0.02, 0.25))
    if rng.random() < 0.55:
        texture = fractal(rng, side, rng.uniform(0.3, 1.3), rng.choice([1, log_uniform(rng, 1, 8)]))
        light = light * np.exp(texture * log_uniform(rng, 0.007, 0.2))
    if rng.random() < 0.2:
        shadow = 0.5 + 0.5 * np.tanh(field(rng, side, 2.5, 40) * log_uniform(rng, 1, 10))
        light = light * (1 - rng.uniform(0.1, 0.5) * shadow)
    return picture * light.astype(np.float32)


def _relief(rng: Generator, height: Floats, reach: float) -> Floats:
    """The shading of a round, bumpy or glossy body: soft to look at, although it is in focus."""
    for _ in range(2):
        height = ndimage.uniform_filter(height, int(reach))
    down, across = np.gradient(height)
    slope = rng.normal() * down + rng.normal() * across
    slope = np.tanh(slope / (2 * slope.std() + 1e-9))
    gloss = rng.random() ** 3 * np.exp(-(((slope - rng.uniform(0.2, 0.8)) / rng.uniform(0.1, 0.4)) ** 2))
    return np.exp(rng.uniform(0.15, 0.7) * slope) + gloss


def _folds(rng: Generator, side: int, heading: float | None = None) -> Floats:
    """The shading of corrugation, blinds, pipes or a curtain. Only their marks and shadows show their focus."""
    rows, columns = np.ogrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j]
    if heading is None:
        heading = rng.choice([0, np.pi / 2]) + rng.normal(0, 0.15) if rng.random() < 0.6 else rng.uniform(0, 7)
    across = (rows * np.cos(heading) + columns * np.sin(heading)) / (1 + rng.uniform(-0.25, 0.25) * (rows + columns))
    turn = (np.pi * across * side / log_uniform(rng, 8, 110)).astype(np.float32)
    turn += field(rng, side, 3) * log_uniform(rng, 0.01, 0.8)
    slope = np.sin(turn + rng.uniform(0, 1) * np.cos(turn)) if rng.random() < 0.65 else 2 * (turn / 2 / np.pi % 1) - 1
    gloss = rng.uniform(0, 1) ** 2 * np.exp(-(((slope - rng.uniform(-1, 1)) / rng.uniform(0.15, 0.6)) ** 2))
    shading = np.exp(rng.uniform(0.08, 0.6) * (slope - 0.5)) + gloss
    if rng.random() < 0.5:
        shading = shading * (1 - rng.uniform(0.2, 0.6) * outline(rng, side))
    return shading


def ribs(rng: Generator, side: int, angle: float) -> Floats:
    """The shading of slats or corrugation that run about along a movement, and so stay crisp in it."""
    shading = _folds(rng, side, rng.normal(-angle, 0.06))
    crisp = 0.55 + 0.45 * np.tanh((shading - shading.mean()) / shading.std() * log_uniform(rng, 0.5, 12))
    return (1 + (crisp - 1) * (1 if rng.random() < 0.5 else outline(rng, side))).astype(np.float32)


def _pipes(rng: Generator, side: int) -> tuple[Floats, Floats]:
    """The cover and the shading of round rails. Their gloss runs along them in soft bands, just as a blur would."""
    rows, columns = np.indices((side, side), np.float32) - side / 2
    cover, shading = np.zeros((2, side, side), np.float32)
    heading, radius = rng.choice([0, np.pi / 2, rng.uniform(0, 7)]), log_uniform(rng, 3, 40)
    turns = np.linspace(-1, 1, 64)
    profile = rng.uniform(0.1, 0.7) + rng.uniform(0.2, 1) * np.cos(np.arcsin(turns) - rng.normal(0, 0.7)).clip(0)
    for _ in range(rng.integers(4)):
        profile += rng.uniform(-0.3, 1) * np.exp(
            -(((turns - rng.uniform(-0.8, 0.8)) / log_uniform(rng, 0.1, 0.5)) ** 2)
        )
    for _ in range(rng.integers(1, 6)):
        angle = heading + rng.normal(0, 0.06) + np.pi / 2 * (rng.random() < 0.2)
        across = rows * math.cos(angle) + columns * math.sin(angle) + rng.uniform(-0.4, 0.4) * side
        own = np.clip(radius - abs(across) + 0.5, 0, 1)
        cover += own * (1 - cover)
        shading += (np.interp(across / radius, turns, profile.clip(0.05)) - shading) * own / np.maximum(cover, 1e-6)
    return cover, shading


def lit(rng: Generator, picture: Floats, tone: Tone) -> Floats:
    """The light that a camera would show as this picture; now and then with highlights, glints and lamps past white."""
    light = tone.light(picture)
    if rng.random() < 0.25:
        light = light * (1 + log_uniform(rng, 0.3, 5) * np.clip(5 * picture - 4, 0, 1) ** 2)
    return light + _lamps(rng, picture.shape[-1]) if rng.random() < 0.12 else light


def _lamps(rng: Generator, side: int) -> Floats:
    light = np.zeros((3, side, side), np.float32)
    for row, column in rng.integers(side, size=(int(log_uniform(rng, 1, 30)), 2)):
        height, breadth = np.ceil(log_uniform(rng, 0.5, 6) * rng.lognormal(0, 0.5, 2)).astype(int)
        light[:, row : row + height, column : column + breadth] = colour(rng) * log_uniform(rng, 0.5, 80)
    return ndimage.gaussian_filter(light, rng.uniform(0.5, 2.5), axes=(1, 2)) if rng.random() < 0.5 else light


def darken(rng: Generator, layers: list[Floats]) -> None:
    """Turn day into night, and light the lamps."""
    dusk = log_uniform(rng, 0.04, 0.4) * colour(rng)
    for planes in layers:
        planes[:3] = planes[:3] * dusk + _lamps(rng, planes.shape[-1]) * planes[3]


def _foliage(rng: Generator, picture: Floats) -> Floats:
    """A ragged outline that follows a picture's own shapes, as leaves and branches do."""
    height = ndimage.gaussian_filter(picture[1], log_uniform(rng, 0.7, 3))
    height = height / (height.std() + 1e-3) + field(rng, len(height), 2.5) * rng.uniform(0.3, 2)
    height -= np.quantile(height[::4, ::4], rng.uniform(0.3, 0.75))
    return np.clip(0.5 + height / (np.hypot(*np.gradient(height)) + 1e-6), 0, 1)


def layer(rng: Generator, stock: Stock, side: int, tone: Tone, *, occluder: bool) -> Floats:
    """Four planes: a layer's light, times the last; and how much of each pixel it covers."""
    folded, kind = rng.random() < 0.09, rng.choice(4, p=[0.42, 0.3, 0.13, 0.15]) if occluder else None
    plainness = 0.85 if kind in (1, 3) else 0.6 if folded else 0.35 if kind == 0 else 0.08
    picture = surface(rng, stock, side, plainness)
    if kind is None:
        cover = np.ones((side, side), np.float32)
    elif kind == 3:
        cover, shading = _pipes(rng, side)
        picture = picture * shading
    else:
        cover = _foliage(rng, picture) if kind == 2 else (outline, bars)[kind](rng, side)
    if occluder and rng.random() < 0.35:  # a rounded, worn or downy edge is soft although it is in focus
        cover = ndimage.gaussian_filter(cover, rng.uniform(0.4, 1))
    if folded:
        picture = picture * _folds(rng, side)
    if kind in (0, 1) and rng.random() < 0.5:  # a round body darkens, or catches the light, towards its outline
        reach = int(log_uniform(rng, 3, 50))
        depth = ndimage.uniform_filter(ndimage.uniform_filter(cover, reach), reach)
        picture = picture * np.exp(rng.normal(-0.4, 0.6) * (1 - depth))
    if kind == 1 and rng.random() < 0.7:
        picture = picture * _relief(rng, cover, log_uniform(rng, 2, 16))
    elif rng.random() < (0.3 if occluder else 0.04):
        height = cover * (1 + rng.uniform(0, 2) * stock.picture(side, 0)[1])
        picture = picture * _relief(rng, height, log_uniform(rng, 5, 36))
    return np.concatenate([lit(rng, picture, tone) * cover, cover[None]], dtype=np.float32)


def dusty(rng: Generator, side: int) -> Floats:
    """The `layer` of dust on a print, which is pale, or on a slide, which is black."""
    cover = dust(rng, side)
    return np.stack([*3 * [cover * rng.choice([0, rng.uniform(0.4, 1)]).item()], cover])
