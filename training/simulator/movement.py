"""What a point of light leaves when the camera or the thing moves.

A movement's `size` is the diameter of the disk that spreads light as far.
"""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from napari_deblur.imaging.arrays import Array, Floats

from .drawings import log_uniform
from .lenses import Term, transfer

_STEPS = 200


def reach(size: float) -> int:
    """How far any movement of this size spreads light."""
    return math.ceil(1.5 * size) + 4


def _scaled(points: Array, size: float) -> Array:
    points = points - points.mean()
    return points * size / np.sqrt(8 * points.var())


def wandering(rng: Generator, size: float) -> Array:
    """The places, as complex numbers, through which a hand takes a point. Some paths rest at two, and so double it."""
    speed = np.cumsum(rng.normal(size=(_STEPS, 2)), 0) + rng.normal(0, 6, 2)
    if rng.random() < 0.2:
        speed *= np.exp(-((np.linspace(-6, 6, _STEPS)[:, None] - rng.uniform(-2, 2)) ** 2))
    return _scaled(np.cumsum(speed @ [1, 1j]), size)


def straight(rng: Generator, size: float) -> Array:
    """The places of a steady movement, which is often level."""
    angle = rng.uniform(0, np.pi) if rng.random() < 0.6 else rng.normal(0, 0.1)
    return _scaled(np.linspace(0, 1, _STEPS) * np.exp(1j * angle), size)


def trace(points: Array, size: float) -> Floats:
    """The kernel that a path leaves, with the place 0 at its middle."""
    half = reach(size) - 2
    edges = np.arange(-half - 0.5, half + 1)
    kernel = ndimage.gaussian_filter(np.histogram2d(points.imag, points.real, [edges, edges])[0], 0.45)
    return (kernel / kernel.sum()).astype(np.float32)


def steady(rng: Generator, size: float, side: int) -> Iterator[Term]:
    """A thing that passes, or the still world behind one that the camera follows."""
    yield 1.0, transfer(trace(straight(rng, size), size), side)


def shaken(rng: Generator, size: float, side: int) -> Iterator[Term]:
    """One path for the whole frame."""
    yield 1.0, transfer(trace(wandering(rng, size), size), side)


def flash(rng: Generator, size: float, side: int) -> Iterator[Term]:
    """A sharp picture at the start of a fainter trail."""
    points, lit = wandering(rng, size), rng.uniform(0.3, 0.8)
    yield 1.0, lit + (1 - lit) * transfer(trace(points - points[0], size), side, centred=False)


def turning(rng: Generator, size: float, side: int) -> Iterator[Term]:
    """A camera that also rolls, so that the path changes from corner to corner."""
    points, roll = wandering(rng, size), wandering(rng, size).real * log_uniform(rng, 0.15, 0.6)
    ramp = np.linspace(0, 1, side, dtype=np.float32)
    for down, across in product((-1, 1), repeat=2):
        yield np.outer(ramp[::down], ramp[::across]), transfer(trace(points + roll * (1j * across - down), size), side)
