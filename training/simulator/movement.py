"""What a point of light leaves when the camera or the thing moves.

A movement's `size` is the diameter of the disk that spreads light as far. Places are complex numbers, with the column
as the real part and the row as the imaginary one.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from napari_deblur.imaging.arrays import Array, Floats

from .drawings import log_uniform
from .lenses import Term, transfer

_STEPS = 200
_NODES = np.linspace(-1, 1, 4)  # along each side of a square, at which a turning camera's path is traced


def trace(points: Array) -> Floats:
    """The kernel that a path leaves, with the place 0 at its middle."""
    half = math.ceil(max(abs(points.real).max(), abs(points.imag).max())) + 1
    rows, columns = (
        np.maximum(1 - abs(np.arange(-half, half + 1)[:, None] - x), 0) for x in (points.imag, points.real)
    )
    kernel = ndimage.gaussian_filter(rows @ columns.T, 0.3)
    return (kernel / kernel.sum()).astype(np.float32)


class Movement(NamedTuple):
    """Where the middle of a square is at each instant, and how far a roll has by then carried its sides round."""

    points: Array
    roll: Array = np.zeros(_STEPS)

    def terms(self, side: int) -> Iterator[Term]:
        """The terms that blur a square."""
        if not self.roll.any():
            yield 1.0, transfer(trace(self.points), side, centred=False)
            return
        ramps = [np.interp(np.linspace(-1, 1, side), _NODES, one).astype(np.float32) for one in np.eye(len(_NODES))]
        for (down, rows), (across, columns) in product(zip(_NODES, ramps, strict=True), repeat=2):
            path = self.points + self.roll * 1j * complex(across, down)
            yield np.outer(rows, columns), transfer(trace(path), side, centred=False)

    def moments(self, side: int) -> tuple[Array, Array]:
        """At each pixel, the mean squared distance of the path from its centre; and the mean of its square.

        The second points along twice the angle of a line, and is as large as the first only for a straight one.
        """
        axis = np.linspace(-1, 1, side)
        arm, points, roll = 1j * axis - axis[:, None], self.points - self.points.mean(), self.roll - self.roll.mean()
        both = np.mean(points * roll)
        spread = points.var() + 2 * (both * arm.conj()).real + roll.var() * abs(arm) ** 2
        return np.maximum(spread, 0), np.mean(points**2) + 2 * both * arm + roll.var() * arm**2


def _scaled(points: Array, size: float) -> Array:
    points = points - points.mean()
    return points * size / np.sqrt(8 * points.var())


def shaken(rng: Generator, size: float) -> Movement:
    """The path through which a hand takes a point. Some paths rest at two places, and so double it."""
    speed = np.cumsum(rng.normal(size=(_STEPS, 2)), 0) + rng.normal(0, 6, 2)
    for _ in range(rng.choice(3, p=[0.6, 0.2, 0.2])):  # a tremor, which makes hooks and loops
        speed += rng.normal(0, 12, 2) * np.sin(
            np.linspace(0, rng.uniform(3, 16), _STEPS)[:, None] + rng.uniform(0, 7, 2)
        )
    if rng.random() < 0.2:
        speed *= np.exp(-((np.linspace(-6, 6, _STEPS)[:, None] - rng.uniform(-2, 2)) ** 2))
    return Movement(_scaled(np.cumsum(speed @ [1, 1j]), size))


def steady(rng: Generator, size: float) -> Movement:
    """A thing that passes, or the still world behind one that the camera follows. It is often level."""
    angle = rng.uniform(0, np.pi) if rng.random() < 0.75 else rng.normal(0, 0.1)
    return Movement(_scaled(np.linspace(0, 1, _STEPS) * np.exp(1j * angle), size))


def flash(rng: Generator, size: float) -> Movement:
    """A sharp picture at one instant of a fainter trail."""
    lit, trail = rng.uniform(0.25, 0.7), (shaken if rng.random() < 0.5 else steady)(rng, size).points
    trail = trail[np.linspace(0, _STEPS - 1, round(_STEPS * (1 - lit))).astype(int)]
    trail -= trail[rng.choice([0, rng.integers(len(trail))])]
    return Movement(np.pad(trail, (0, _STEPS - len(trail))))


def double(rng: Generator, size: float) -> Movement:
    """A picture, and a fainter one beside it."""
    return Movement((np.arange(_STEPS) < _STEPS * rng.uniform(0.2, 0.5)) * 0.7 * size * np.exp(1j * rng.uniform(0, 7)))


def turning(rng: Generator, size: float) -> Movement:
    """A camera that also rolls, so that the path changes from corner to corner."""
    kind = shaken if rng.random() < 0.4 else steady
    roll = kind(rng, size).points.real
    return Movement(kind(rng, 0.8 * size).points, _scaled(roll, min(size * log_uniform(rng, 0.1, 0.5), 5)))
