"""Scenes as the depth network and the blur map learn from them."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from napari_deblur.imaging.arrays import Array

from ..simulator.camera import luminance
from ..simulator.scenes import scene
from ..simulator.stock import Stock

SIDE, CELL = 256, 4


def depths(rng: Generator, stock: Stock) -> Sequence[Array]:
    """The luminance of photo and truth in 16 bits, the grain, each cell's least diameter, and the model error."""
    shots, diameter, model_error = scene(rng, stock, SIDE)
    photo, clean, truth = luminance(np.array(shots))
    least = diameter.reshape(SIDE // CELL, CELL, -1, CELL).min((1, 3))  # so that thin sharp things count
    stored = (np.rint(65535 * picture.clip(0, 1)).astype(np.uint16) for picture in (photo, truth))
    return *stored, (photo - clean).astype(np.float16), least.astype(np.float16), np.array(model_error)
