"""A small U-Net that gives the odds of each blur diameter for every cell of 4 x 4 pixels.

``training/blur.py`` trains it on simulated scenes.
"""

import numpy as np
from scipy import special

from .. import networks
from ..imaging.arrays import Floats, Mask
from ..imaging.thumbnail import block_means

CELL = 4
PER_OCTAVE = 4
DIAMETERS = 2 ** (np.arange(6 * PER_OCTAVE + 1, dtype=np.float32) / PER_OCTAVE)
SHORT = 4  # pixels: the network gives the length of a line as ``log(1 + length / SHORT)``
OCTAVES = 5
MULTIPLE = 2**OCTAVES  # of the input's sides

_FAINTEST = 3e-4  # of the photo's range: a tenth of an 8-bit step


def _smoothed(plane: Floats, passes: int) -> Floats:
    """A binomial filter of variance ``passes / 2``."""
    plane = np.pad(plane, passes, "symmetric")
    for _ in range(2 * passes):
        plane = plane[1:] + plane[:-1]
        plane = plane[:, 1:] + plane[:, :-1]
    return plane * np.float32(16.0**-passes)


def features(grey: Floats, known: Mask) -> list[Floats]:
    """For each octave, channels first: the detail over its local strength, that strength, brightness and `known`."""
    octaves, weight = [], known.astype(np.float32)
    for _ in range(OCTAVES):
        smooth = _smoothed(grey, 1)
        detail = (grey - smooth) * weight
        energy = _smoothed(detail**2, 3) + np.float32(_FAINTEST**2)
        octaves.append(np.stack([detail / np.sqrt(energy), np.log(energy) / 4 + 2.7, 2 * grey - 1, 1 - weight]))
        grey, weight = block_means(smooth, 2), block_means(weight, 2)
    return octaves


def odds(grey: Floats, known: Mask) -> Floats:
    """The probability of each of `DIAMETERS`, along the last axis. `grey` runs from about 0 to 1."""
    beyond = [(0, -n % MULTIPLE) for n in grey.shape]
    octaves = features(np.pad(grey, beyond, "symmetric"), np.pad(known, beyond, "symmetric"))
    scores = np.moveaxis(networks.run("blur", *octaves)[0], 0, -1)
    return special.softmax(scores[: -(-grey.shape[0] // CELL), : -(-grey.shape[1] // CELL)], -1)
