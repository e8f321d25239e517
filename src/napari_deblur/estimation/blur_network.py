"""A small U-Net that gives the odds of each blur diameter, and the line of any movement, in cells of 4 x 4 pixels.

``training/blur.py`` trains it on simulated scenes.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from .. import networks
from ..imaging.arrays import Array, Floats, Mask
from ..imaging.resample import reduce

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
        grey, weight = reduce(smooth, 2), reduce(weight, 2)
    return octaves


class Movements(NamedTuple):
    """What the network sees of movement in each cell.

    Attributes
    ----------
    chance
        That the cell has moved, or the camera.
    line
        Its length, at twice its angle: a line has no way along it. Rows are imaginary. It means nothing at no `chance`.
    weight
        How much the line is worth beside others.
    """

    chance: Floats
    line: Array
    weight: Floats


def odds(grey: Floats, known: Mask) -> tuple[Floats, Movements]:
    """The probability of each of `DIAMETERS`, along the last axis; and what moved. `grey` runs from about 0 to 1."""
    beyond = [(0, -n % MULTIPLE) for n in grey.shape]
    octaves = features(np.pad(grey, beyond, "symmetric"), np.pad(known, beyond, "symmetric"))
    scores, moved = (x[:, : -(-len(grey) // CELL), : -(-grey.shape[1] // CELL)] for x in networks.run("blur", *octaves))
    chance, vector = special.expit(moved[0]), moved[1] + 1j * moved[2]
    line = SHORT * np.expm1(abs(vector)) * np.sign(vector)
    return special.softmax(np.moveaxis(scores, 0, -1), -1), Movements(chance, line, (chance * np.exp(-moved[3])) ** 2)
