"""Restore a plane whose defocus changes from place to place, with no kernel given.

The plane goes through a Wiener filter for each of a ladder of disks. A wrong disk rings, which is easier to see than
the blur's size is, so a small U-Net looks at all the restorations, weighs them at each place, and corrects their sum.
``training/mixer.py`` trains it for least error on simulated scenes.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import fft, special

from .. import networks
from ..imaging.arrays import Floats, Shape
from ..imaging.resample import reduce
from ..imaging.threads import workers
from ..model.spectrum import power_law_prior

CELL = 4  # the side of the cells of `measures`
MULTIPLE = 16  # of the sides of the network's input

# The shipped weights were trained with these constants.
DIAMETERS = 2.5, 4.0, 5.6, 7.6, 10.2, 13.6, 18.0, 24.0
_SOFTNESS, _MODEL_ERROR, _NOISE = 0.03, 0.08, 1.6


@lru_cache(maxsize=3)
def _filters(shape: Shape) -> Floats:
    """The change that each disk's Wiener filter makes, on the DCT's frequencies."""
    frequency = np.linspace(1e-6, 0.71, 2048)
    relative = np.outer(DIAMETERS, frequency)
    transfer = 2 * special.j1(math.pi * relative) / (math.pi * relative)
    transfer *= np.exp(-2 * (math.pi * _SOFTNESS * relative) ** 2)
    doubt = _MODEL_ERROR**2 * np.minimum(relative**2, 1 / np.sqrt(np.maximum(relative, 1)))
    changes = transfer / (transfer**2 + doubt + _NOISE**2 / power_law_prior(frequency, np.zeros(1)))
    changes = np.diff(changes, axis=0, prepend=1)
    rows, columns = (np.arange(n, dtype=np.float32) / (2 * n) for n in shape)
    return changes.astype(np.float32)[:, np.rint(np.hypot(rows[:, None], columns) / frequency[1]).astype(np.intp)]


def restorations(plane: Floats) -> Floats:
    """What the narrowest disk's filter adds to a plane, and what each further one adds to that.

    These steps are far less alike than the restorations are, and so easier to learn from.
    """
    spectra = fft.dctn(plane, workers=workers()) * _filters(plane.shape)
    return fft.idctn(spectra, axes=(1, 2), overwrite_x=True, workers=workers())


def measures(plane: Floats, steps: Floats) -> Floats:
    """For each cell, the energy of each of the `restorations`' steps, and then the mean slope of each restoration.

    Ringing raises that slope, and a sharper edge does not.
    """
    restored, squares, energies, roughness = plane.copy(), np.empty_like(plane), [], []
    one, other = np.empty((2, len(plane) - 1, plane.shape[1] - 1), np.float32)
    for step in steps:
        energies.append(reduce(np.square(step, out=squares), CELL))
        restored += step
        np.abs(np.subtract(restored[1:, 1:], restored[:-1, :-1], out=one), out=one)
        one += np.abs(np.subtract(restored[1:, :-1], restored[:-1, 1:], out=other), out=other)
        roughness.append(reduce(one, CELL))
    return np.array(energies + roughness)


def mix(plane: Floats) -> Floats:
    """The change to a luminance of display values, in working units. Every pixel must be known."""
    beyond = [(0, MULTIPLE * fft.next_fast_len(-(-n // MULTIPLE), real=True) - n) for n in plane.shape]
    padded = np.pad(plane, beyond, "symmetric")
    steps = restorations(padded)
    return networks.run("mixer", padded[None], steps, measures(padded, steps))[0][0, : plane.shape[0], : plane.shape[1]]
