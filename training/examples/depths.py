"""Scenes as the depth network learns from them."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from napari_deblur.estimation.noise_level import noise_floor
from napari_deblur.imaging.arrays import Array
from napari_deblur.model.spectrum import WHITE
from napari_deblur.restoration.depth_network import CELL, MODEL_ERROR, doubts, measures, restorations

from ..simulator.camera import luminance
from ..simulator.scenes import least, scene
from ..simulator.stock import Stock

SIDE = 256
_MOVED = 0.05
_GRAIN = 0.6  # the share of a blurred place's own grain that is to stay, so that it matches the sharp places
_MISMEASURED = 0.3  # the sigma of the logarithm of the noise that the network is told, about the true one
_SOFTER = 0.6  # the sigma in pixels by which the wanted change is smoothed, for each doubling of the model error


def depths(rng: Generator, stock: Stock) -> Sequence[Array]:
    """The network's inputs, the wanted change, and each cell's diameter."""
    seen = scene(rng, stock, SIDE, _MOVED)
    photo, clean, truth = np.float32(WHITE) * luminance(np.array(seen.shots, np.float32))
    grain = photo - clean
    wanted = truth + grain * np.interp(seen.sharpest, (2, 4), (1, _GRAIN)) - photo
    if seen.model_error > MODEL_ERROR:  # whoever doubts the lens asks for a gentler result
        wanted = ndimage.gaussian_filter(wanted, _SOFTER * np.log2(seen.model_error / MODEL_ERROR))
    noise = float(noise_floor(grain if rng.random() < 0.5 else photo) * rng.lognormal(0, _MISMEASURED))
    steps = restorations(photo, noise, seen.model_error)
    inputs = photo[None], steps, measures(photo, steps).clip(max=6e4), doubts(photo.shape, noise, seen.model_error)
    return *inputs, wanted[None], least(seen.diameter, CELL)[None]
