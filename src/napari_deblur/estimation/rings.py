"""Find a disk from the dark rings that it leaves in the spectrum."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._arrays import Array, Floats
from .fitting import fit
from .periodogram import RINGS, Periodogram

_STEP = 1.03
_FLOOR = 0.05  # of the envelope: real lenses never reach zero
_RIVAL = 1.15  # a diameter this far from the best is another answer
_WITHIN_BIN = np.array([-1, 0, 1])[:, None] / 3 * (RINGS[1] - RINGS[0])


@dataclass(frozen=True)
class Candidate:
    """The best size in one periodogram, and its lead in log likelihood over the best model without rings."""

    size: float
    lead: float
    margin: float
    losses: Floats
    sizes: Floats


def envelope(diameters: Array) -> Floats:
    """The disks' ``|H|²`` with the rings averaged out."""
    return 1 / (1 + math.pi * (math.pi * diameters[:, None] * RINGS) ** 3 / 4)


def templates(diameters: Array, reach: float, floor: Array | float = _FLOOR) -> Floats:
    """The disks' ``|H|²`` as a periodogram of the given reach measures it."""
    x = math.pi * diameters[:, None, None] * (RINGS + _WITHIN_BIN)
    contrast = np.exp(-diameters / reach)[:, None]
    return contrast * ((2 * special.j1(x) / x) ** 2).mean(axis=1) + (1 - contrast + floor) * envelope(diameters)


def falloff(diameters: Array) -> Array:
    """How much faster than a hard disk's the spectrum may fall."""
    return 0.5 + 0.005 * diameters**2


def search(spectrum: Periodogram, least: float, most: float) -> Candidate:
    profiles = spectrum.sectors()
    sizes = least * _STEP ** np.arange(math.ceil(math.log(most / least, _STEP)) + 1)
    losses = fit(profiles, templates(sizes, spectrum.reach)[:, None], falloff(sizes)).loss.sum(axis=1)
    smooth = np.geomspace(0.5, most, 14)
    plain = fit(profiles, envelope(smooth)[:, None], 3 * falloff(smooth)).loss.sum(axis=1).min()
    best = int(losses.argmin())
    size = float(sizes[best])
    if 0 < best < len(sizes) - 1:
        a, b, c = losses[best - 1 : best + 2]
        size *= _STEP ** float((a - c) / (2 * (a - 2 * b + c) + 1e-9))
    rival = losses[abs(np.log(sizes / size)) > math.log(_RIVAL)].min()
    return Candidate(size, float(plain - losses[best]), float(rival - losses[best]), losses - plain, sizes)
