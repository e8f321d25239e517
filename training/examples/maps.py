"""Scenes as the blur map learns from them."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from napari_deblur.estimation.blur_network import CELL, DIAMETERS, PER_OCTAVE, SHORT, features
from napari_deblur.imaging.arrays import Array
from napari_deblur.imaging.thumbnail import thumbnail

from ..simulator.camera import luminance
from ..simulator.drawings import log_uniform, outline
from ..simulator.scenes import least, scene
from ..simulator.stock import Stock

SIDE = 256
_MOVED = 0.45


def maps(rng: Generator, stock: Stock) -> Sequence[Array]:
    """The network's inputs; and each cell's place among the diameters, its line, and whether it is known."""
    seen = scene(rng, stock, SIDE, _MOVED)
    photo, centres = luminance(seen.shots.photo), np.s_[None, CELL // 2 :: CELL, CELL // 2 :: CELL]
    small = thumbnail(photo, 1, outline(rng, SIDE) < 0.5 if rng.random() < 0.12 else None)
    # A scene spans only a part of the range of the photo that it stands for a part of.
    span = min(1, np.ptp(photo) * log_uniform(rng, 0.8, 3))
    octaves = features(small.grey * np.float32(span) + np.float32(rng.uniform(0, 1 - span)), small.known)
    rung = np.clip(PER_OCTAVE * np.log2(least(seen.diameter, CELL)), 0, len(DIAMETERS) - 1)
    squares = (seen.squares[0] + 1j * seen.squares[1])[centres]
    line = np.log1p(np.sqrt(12 * abs(squares)) / SHORT) * np.exp(1j * np.angle(squares))
    return *octaves, rung[None], line, small.known[centres]
