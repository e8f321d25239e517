"""Find a disk from the dark rings that it leaves in the spectrum."""

import math

import numpy as np
from scipy import special

from ..imaging.arrays import Array, Floats
from ..model.psf import Disk
from .fitting import fit
from .periodogram import RINGS, Periodogram

_STEP = 1.035  # between trial diameters
_FLOOR = 0.08  # how far the dark rings are filled in, as a share of the envelope, while searching
_FLOORS = np.geomspace(0.004, 0.5, 6)  # and the shares tried afterwards
_RIMS = np.array([-0.6, -0.3, 0, 0.4, 1])
_RIM_EVIDENCE = 15  # in log likelihood; a rim moves the first ring much as a change of size does
_OWN_BLUR = 0.6  # the sigma, in pixels, of a photo that is in focus
_SOFTEST = 0.12  # a softer disk has no rings left to be found by
_RIM_SIZE, _RIM_DEPTH = 8, 0.5  # a smaller disk shows too few rings to tell; shallower ones may be of several sizes
WITHIN_BIN = RINGS + np.array([-1, 0, 1])[:, None] / 3 * (RINGS[1] - RINGS[0])


def envelope(diameters: Array) -> Floats:
    """The disks' ``|H|²`` with the rings averaged out."""
    return 1 / (1 + math.pi * (math.pi * diameters[:, None] * RINGS) ** 3 / 4)


def templates(diameters: Array, reach: float, floors: Array | float = _FLOOR, rims: Array | float = 0) -> Floats:
    """The disks' ``|H|²`` as a periodogram of the given reach measures it, one row each."""
    x, rim = math.pi * diameters[:, None, None] * WITHIN_BIN, np.reshape(rims, (-1, 1, 1))
    flat = 2 * special.j1(x) / x
    transfer = (flat + rim * (flat - 4 * (flat - special.j0(x)) / x**2)) / (1 + rim / 2)
    contrast = np.exp(-diameters / reach)[:, None]
    filling = (1 - contrast + np.reshape(floors, (-1, 1))) * envelope(diameters)
    return (contrast * (transfer**2).mean(axis=1) + filling)[:, None]


def falloff(diameters: Array) -> Array:
    """How much faster than a hard disk's the spectrum may fall."""
    return 0.5 + 0.005 * diameters**2


def least_between(values: Array, losses: Array) -> float:
    """Where a parabola through the least loss and its neighbours is lowest; `values` rise geometrically."""
    best = int(losses.argmin())
    if not 0 < best < len(values) - 1:
        return float(values[best])
    before, at, after = losses[best - 1 : best + 2].astype(float)
    return float(values[best] * (values[1] / values[0]) ** ((before - after) / (2 * (before - 2 * at + after) + 1e-9)))


def ringless(diameters: Array) -> Floats:
    """Templates of about these widths that rival the disks': the envelope, and the main lobe with a smooth tail."""
    lobe = np.exp(
        -((math.pi * diameters[:, None] * RINGS) ** 2) / 4 - (math.pi * diameters[:, None] * RINGS) ** 4 / 200
    )
    return np.concatenate([envelope(diameters), lobe + 0.6 * envelope(diameters) * (1 - lobe) ** 4])[:, None]


def search(spectrum: Periodogram, least: float, most: float) -> float:
    """The diameter in a range whose rings fit best."""
    sizes = least * _STEP ** np.arange(math.ceil(math.log(most / least, _STEP)) + 1)
    return least_between(sizes, fit(spectrum.sectors, templates(sizes, spectrum.reach), falloff(sizes)).total)


def describe(spectrum: Periodogram, diameter: float, depth: float) -> Disk:
    """Fit the exact size, the rim and the softness of a disk that `search` found, whose ripples have that `depth`."""
    rims = _RIMS if diameter > _RIM_SIZE and depth > _RIM_DEPTH else np.zeros(1)
    allowed, sizes = falloff(np.array([diameter])), diameter * 1.02 ** np.arange(-4, 5)
    filled = templates(np.full(len(_FLOORS), diameter), spectrum.reach, _FLOORS)
    floor = _FLOORS[fit(spectrum.sectors, filled, allowed).total.argmin()]
    trials = templates(np.tile(sizes, len(rims)), spectrum.reach, floor, np.repeat(rims, len(sizes)))
    found = fit(spectrum.sectors, trials, allowed)
    losses = found.total.reshape(len(rims), -1)
    rim = int((losses.min(axis=1) + (rims != 0) * _RIM_EVIDENCE).argmin())
    diameter = least_between(sizes, losses[rim])
    # The scene's factor exp(s·(4f)²) is the power left by a Gaussian of variance -4s/π².
    variance = -4 * float(np.median(found.parameters[found.total.argmin(), :, 3])) / math.pi**2
    softness = math.sqrt(max(variance - _OWN_BLUR**2, 0)) / diameter
    return Disk(round(diameter, 3), round(min(softness, _SOFTEST), 3), float(rims[rim]))


def soft_width(spectrum: Periodogram) -> float:
    """The diameter of the disk without rings that best explains where the spectrum bends down."""
    sizes = np.geomspace(1.5, 24, 30)
    softened = templates(sizes, math.inf, 0.3) * np.exp(-((2 * math.pi * _SOFTEST * sizes[:, None, None] * RINGS) ** 2))
    return least_between(sizes, fit(spectrum.sectors, softened, 0.3).total)
