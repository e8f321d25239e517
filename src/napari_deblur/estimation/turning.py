"""A camera that turned about its axis as it moved. Three numbers then give the line at every place.

Places and lines are complex numbers, with the column as the real part and the row as the imaginary one.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage, optimize, special

from ..imaging.arrays import Array, Floats, Shape
from ..model.psf import Motion
from .blur_odds import BlurOdds
from .observation import Observation

_SIDE = 64  # of the patches, in a copy in which the longest line is under half of that
_MOST = 12  # patches along a side
_NOISE = 0.1  # the quantile of a patch's spectrum that is taken for its noise
_OWN = 3  # the lag up to which a patch's cepstrum holds only the scene's own spectrum
_BY_CHANCE = 10  # standard deviations that the deepest of all trials reaches in a photo with no such lines
_TRIALS, _SCATTER = 2000, (0.25, 0.1, 0.03)  # in each round of the search; as shares of the longest line


class Turn(NamedTuple):
    """The line at the photo's centre, and the angle in radians."""

    shift: complex
    angle: float

    def at(self, places: Array | complex) -> Array:
        """The lines at places that are measured from the centre."""
        return np.asarray(self.shift + 1j * self.angle * places)


def as_motion(line: complex) -> Motion:
    """The blur of a line, which is at least a pixel long."""
    return Motion(max(abs(line), 1), -math.degrees(np.angle(line)) % 180)


def _places(axes: Iterable[Array], shape: Shape) -> Array:
    rows, columns = axes
    return np.asarray(columns - shape[1] / 2 + 1j * (rows[:, None] - shape[0] / 2))


def rough_turn(odds: BlurOdds, shape: Shape) -> Turn:
    """The turn that is nearest to the lines that the blur map sees."""
    skip, seen = max(shape) // odds.step // _SIDE + 1, odds.movements
    lines, weight = seen.line[::skip, ::skip], np.sqrt(seen.weight[::skip, ::skip])
    places, radius = _places((np.arange(n) * skip * odds.step for n in lines.shape), shape), math.hypot(*shape) / 2
    lines = np.sqrt(lines * abs(lines))

    def misfit(numbers: Array) -> float:
        ours = Turn(complex(*numbers[:2]), numbers[2] / radius).at(places)
        return float(np.sum(weight * np.minimum(abs(ours - lines), abs(ours + lines))))

    typical = np.average(abs(lines), weights=weight + 1e-9)
    starts = (typical * np.array([*way, 1]) for way in ((1, 0), (-1, 0), (0, 1), (0, -1)))
    best = min((optimize.minimize(misfit, x, method="Powell", tol=0.01) for x in starts), key=lambda fit: fit.fun).x
    return Turn(complex(*best[:2]), best[2] / radius)


def _pits(observation: Observation, grey: Floats) -> tuple[Floats, Array]:
    """How deep each patch's cepstrum is at each lag, as a line makes it at its own length; and where each patch is."""
    starts = [np.linspace(0, n - _SIDE, min(2 * n // _SIDE, _MOST)).astype(int) for n in grey.shape]
    patches = observation.light(sliding_window_view(grey, (_SIDE, _SIDE))[np.ix_(*starts)].reshape(-1, _SIDE))
    patches = np.nan_to_num(ndimage.laplace(patches)).reshape(-1, _SIDE, _SIDE)
    power = abs(fft.rfft2(patches * np.outer(*2 * [np.hanning(_SIDE).astype(np.float32)]))) ** 2 + 1e-9
    cepstra = fft.irfft2(np.log(power + np.quantile(power, _NOISE, axis=(1, 2), keepdims=True)))
    lag = np.hypot(*np.meshgrid(*2 * [fft.fftfreq(_SIDE, 1 / _SIDE)]))
    pits = -ndimage.gaussian_filter(cepstra * (lag > _OWN), 0.5, mode="wrap", axes=(1, 2)) * np.sqrt(lag)
    return pits, _places((x + _SIDE / 2 for x in starts), grey.shape).ravel()


def fitted_turn(observation: Observation, rough: Turn) -> tuple[Turn, float]:
    """The turn near a `rough` one whose lines lie deepest in the cepstra of patches; and the chance that it is true."""
    radius = math.hypot(*observation.grey.shape) / 2
    longest = abs(rough.shift) + abs(rough.angle) * radius
    factor = 2 ** max(math.ceil(math.log2(2 * longest / _SIDE)), 0)
    if min((grey := observation.reduced(factor)).shape) < _SIDE:
        return rough, 0
    (pits, places), rng = _pits(observation, grey), np.random.default_rng(0)
    best = np.array([rough.shift.real, rough.shift.imag, rough.angle * radius])
    depths = []
    for scatter in _SCATTER:
        trials = best + rng.uniform(-1, 1, (_TRIALS, len(best))) * scatter * longest
        lines = (trials[:, :1] + 1j * trials[:, 1:2]) / factor + 1j * trials[:, 2:] / radius * places
        at = np.broadcast_arrays(np.arange(len(pits)), lines.imag, lines.real)
        depths.append(ndimage.map_coordinates(pits, at, order=1, mode="grid-wrap").sum(axis=1))
        best = trials[depths[-1].argmax()]
    lead = (depths[-1].max() - depths[0].mean()) / (np.linalg.norm(pits) / _SIDE + 1e-9)
    return Turn(complex(*best[:2]), best[2] / radius), float(special.expit(lead - _BY_CHANCE))
