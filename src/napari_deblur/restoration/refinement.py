"""The sparse restorer's last step on a real photo: a small U-Net that removes what a slightly wrong blur leaves.

``training/refinement.py`` trains it on simulated photos. Its inputs and its output are in units of the
detail that the restorer found nearby, so a plain area stays plain.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import ndimage

from .. import networks
from ..imaging.arrays import Array, Floats
from ..imaging.resample import enlarge, reduce, resize_kernel
from ..model.spectrum import WHITE, Spectra, filtered, inverse
from .problem import Problem

CELL = 4  # the side of the cells in which local strengths are measured
MULTIPLE = 8  # of the sides of the network's input

# The shipped weights were trained with every constant of `evidence`, and with the sparse restorer's schedule.
_ZOOMS = 0.75, 1.25  # of the two other blurs whose Wiener estimates the network sees
_GENTLE = 0.45  # the model error of the estimate that cannot ring
_QUIETEST = 0.3  # the least variance of detail, so that rounding errors are not magnified
# Model errors, and the share of the correction that is applied at each: on real lenses the network is too sure.
_TRUST = (0.025, 0.05, 0.12), (1.0, 0.7, 0.5)
_HALO = 48  # rows; the network sees little beyond
_BAND_PIXELS = 1_500_000  # at a time, to bound the memory

_filters: WeakKeyDictionary[Spectra, list[Array]] = WeakKeyDictionary()


class Evidence(NamedTuple):
    """What the network sees, channels first: `fine` for each pixel and `coarse` for each cell; and its unit."""

    fine: Floats
    coarse: Floats
    unit: Floats


def second_opinions(spectra: Spectra) -> list[Array]:
    """A bold filter for the residual, and the change that each of three other Wiener filters makes to the canvas."""
    if spectra not in _filters:
        model = spectra.model
        doubt = max(2 * model.model_error, 0.08)
        others = [replace(model, kernel=resize_kernel(model.kernel, zoom), model_error=doubt) for zoom in _ZOOMS]
        others.append(replace(model, model_error=_GENTLE))
        bold = spectra.transfer.conj() / (spectra.gain + spectra.noise / 60 + 0.6 * spectra.doubt)
        _filters[spectra] = [bold, *(Spectra(other, spectra.shape).wiener - 1 for other in others)]
    return _filters[spectra]


def around(values: Floats, reach: float) -> Floats:
    """The mean about each cell of a circular plane, over a sigma of `reach` pixels."""
    return ndimage.gaussian_filter(reduce(values, CELL), reach / CELL, mode="wrap")


def evidence(problem: Problem, estimate: Floats) -> Evidence:
    """The network's input for an estimate, padded to a multiple of `MULTIPLE`."""
    canvas, model, shape = problem.canvas, problem.model, problem.canvas.shape
    bold, *others = second_opinions(problem.spectra)
    padded = [n + -n % MULTIPLE for n in shape]
    # Each plane goes to its place as soon as it is made, so that the next can use the same memory.
    fine = np.zeros((9, *padded), np.float32)
    change, sharpened, *opinions, contrast, surprise, tone, unknown = fine[:, : shape[0], : shape[1]]
    np.subtract(estimate, canvas, out=change)
    gentle = inverse(problem.spectrum * others[-1], shape)
    strength = np.log(around(change**2 + gentle**2, 6) + model.sigma**2 + _QUIETEST) / 2
    unit = np.exp(enlarge(strength, CELL, shape))  # enlarged as logarithms, because interpolation overshoots
    change /= unit
    np.divide(gentle, unit, out=opinions[-1])
    for opinion, response in zip(opinions[:-1], others, strict=False):
        np.divide(inverse(problem.spectrum * response, shape), unit, out=opinion)
    np.divide(canvas - enlarge(around(canvas, model.width), CELL, shape, gentle), unit, out=contrast)
    residual = problem.residual(estimate)
    np.divide(filtered(residual, bold), unit, out=sharpened)
    misfit = np.log(around(residual**2, 8) + 0.1 * model.sigma**2 + 1e-3) / 2
    np.multiply(residual, np.exp(enlarge(-misfit - 0.7, CELL, shape, gentle), out=gentle), out=surprise)
    np.clip(canvas * (2 / WHITE) - 1, -2, 2, out=tone)
    np.logical_not(problem.known, out=unknown)
    noise = math.log(model.sigma)
    size, doubt = math.log(np.clip(model.width, 3, 32) / 9), math.log(np.clip(model.model_error, 0.012, 0.3) / 0.06)
    curved = float(problem.tone != "linear")
    facts = (strength - noise) / 2 - 1, misfit - noise - 0.3, 2 * size, doubt, noise / 2, curved
    coarse = np.stack(np.broadcast_arrays(*facts), dtype=np.float32).clip(-3, 3)
    beyond = [(0, n // CELL - m) for n, m in zip(padded, strength.shape, strict=True)]
    return Evidence(fine, np.pad(coarse, [(0, 0), *beyond], "edge"), unit)


def corrected(network: str, estimate: Floats, seen: Evidence) -> Iterator[Floats]:
    """Add a network's correction to a copy of an estimate's planes, band by band, yielding it after each."""
    (fine, coarse, unit), result, (height, breadth) = seen, estimate.copy(), estimate.shape[1:]
    rows = max(_BAND_PIXELS // breadth, 4 * _HALO) // MULTIPLE * MULTIPLE
    for top in range(0, height, rows):
        first, end, band = max(top - _HALO, 0), top + rows + _HALO, result[:, top : top + rows]
        (correction,) = networks.run(network, fine[:, first:end], coarse[:, first // CELL : end // CELL])
        band += correction[:, top - first :][:, : band.shape[1], :breadth] * unit[..., top : top + rows, :]
        yield result


def refine(problem: Problem, estimate: Floats) -> Iterator[Floats]:
    """Correct a copy of the estimate, yielding it as that goes on."""
    fine, coarse, unit = evidence(problem, estimate)
    trusted = unit * float(np.interp(problem.model.model_error, *_TRUST))
    return (planes[0] for planes in corrected("refinement", estimate[None], Evidence(fine, coarse, trusted)))
