"""Restore a plane whose defocus changes from place to place, with no kernel given.

The plane goes through a Wiener filter for each of a ladder of disks. A wrong disk rings, which is easier to see than
the blur's size is, so a small U-Net looks at all the restorations, weighs them at each place, and corrects their sum.
``training/depth.py`` trains it for least error on simulated scenes.
"""

import math
from functools import cache, lru_cache

import numpy as np
from scipy import fft, special

from .. import networks
from ..imaging.arrays import Floats, Shape, whole
from ..imaging.resample import reduce
from ..imaging.threads import workers
from ..model.spectrum import power_law_prior

CELL = 4  # the side of the cells of `measures`
MULTIPLE = 16  # of the sides of the network's input

# The shipped weights were trained with these constants.
DIAMETERS = 2.5, 4.0, 5.6, 7.6, 10.2, 13.6, 18.0, 24.0
MODEL_ERROR = 0.08  # of a lens as they come; the network knows those from a fifth of this to four times it
_SOFTNESS = 0.03
_QUIETEST = 1.3  # the filters' least noise, in levels: the ladder's disks are never quite the photo's
_FREQUENCIES = np.linspace(1e-6, 0.71, 2048)


@cache
def _disks() -> tuple[Floats, Floats]:
    """Each disk's transfer function, and the square of how much a model error of 1 may change it."""
    relative = np.outer(DIAMETERS, _FREQUENCIES)
    transfer = 2 * special.j1(math.pi * relative) / (math.pi * relative)
    transfer *= np.exp(-2 * (math.pi * _SOFTNESS * relative) ** 2)
    return transfer, np.minimum(relative**2, 1 / np.sqrt(np.maximum(relative, 1)))


@lru_cache(maxsize=3)
def _filters(shape: Shape, noise: float, model_error: float) -> Floats:
    """The change that each disk's Wiener filter makes, on the DCT's frequencies."""
    transfer, doubt = _disks()
    hiss = (noise**2 + _QUIETEST**2) / power_law_prior(_FREQUENCIES, np.zeros(1))
    changes = transfer / (transfer**2 + ((model_error + MODEL_ERROR) / 2) ** 2 * doubt + hiss)
    rows, columns = (np.arange(n, dtype=np.float32) / float(2 * n * _FREQUENCIES[1]) for n in shape)
    rings = np.rint(np.sqrt(rows[:, None] ** 2 + columns**2)).astype(np.intp)
    return np.diff(changes, axis=0, prepend=1).astype(np.float32).take(rings, 1)


def restorations(plane: Floats, noise: float, model_error: float) -> Floats:
    """What the narrowest disk's filter adds to a plane, and what each further one adds to that.

    These steps are far less alike than the restorations are, and so easier to learn from.
    """
    spectra = fft.dctn(plane, workers=workers()) * _filters(plane.shape, noise, model_error)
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


def doubts(shape: Shape, noise: float, model_error: float) -> Floats:
    """The noise and the model error as the network reads them, in each cell of a plane of this shape."""
    both = math.log(np.clip(noise, 0.2, 20)) / 2, math.log(np.clip(model_error / MODEL_ERROR, 0.2, 4))
    return np.broadcast_to(np.array(both, np.float32)[:, None, None], (2, *(n // CELL for n in shape)))


def sharpening(plane: Floats, noise: float, model_error: float) -> Floats:
    """The change to a luminance of display values. It and the `noise` are in working units, and all pixels known."""
    shape = tuple(n + -n % MULTIPLE for n in plane.shape)
    quick = [MULTIPLE * fft.next_fast_len(n // MULTIPLE, real=True) for n in shape]
    padded = np.pad(plane, [(0, n - m) for n, m in zip(quick, plane.shape, strict=True)], "symmetric")
    steps, padded = restorations(padded, noise, model_error)[:, *whole(shape)], padded[whole(shape)]
    inputs = padded[None], steps, measures(padded, steps), doubts(padded.shape, noise, model_error)
    return networks.run("depth", *inputs)[0][0, : plane.shape[0], : plane.shape[1]]
