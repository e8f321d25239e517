"""The ripples that a blur of any shape leaves in a photo's two-dimensional spectrum.

A scene's own spectrum is smooth along each ray from the origin, so what is left along the rays belongs to the blur.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, linalg, ndimage

from ..imaging.arrays import Array, Floats
from ..model.spectrum import frequencies, transfer
from .periodogram import SIDE, Periodogram

_GRID = 128  # fine enough for the ripples of a kernel of `_LONGEST` pixels
_LONGEST = 36  # lags beyond this show what chance and the scene's own patterns amount to
_SHORTEST = 12  # fewer lags than this are too easy to predict
_BAND = 0.03, 0.36  # in cycles per pixel; the scene rules below, and compression above
_RAYS, _BENDS = 36, 4
_FLOORS = 0.02, 0.2  # how far a kernel's zeros are filled in, as a share of their surroundings
_OUTLIER = 1.5  # in log power; a pattern in the scene makes larger errors
_LAG = abs(np.indices((_GRID, _GRID)) - _GRID // 2).max(axis=0)
_WRAP = "wrap", "mirror"


class Echo(NamedTuple):
    """The deepest dips of a cepstrum. A pattern that repeats in the scene makes peaks; a blur's zeros make dips.

    Attributes
    ----------
    depth
        The amplitude of the strongest ripple, in log power.
    clarity
        That over the strongest that no blur can have made.
    length
        The longest lag with a deep dip: about the blur's length.
    """

    depth: float
    clarity: float
    length: int


class Ripples:
    """A periodogram, ready to be compared with kernels. All lengths are in its own pixels."""

    def __init__(self, spectrum: Periodogram) -> None:
        step = SIDE // _GRID
        power = ndimage.gaussian_filter(spectrum.power, step / 3, mode=_WRAP)[::step, ::step].astype(float) + 1e-9
        vertical, horizontal = frequencies((_GRID, _GRID))
        radius = np.hypot(vertical, horizontal)
        # The axes hold the scene's upright and level edges.
        self._band = (radius > _BAND[0]) & (radius < _BAND[1]) & (np.minimum(abs(vertical), horizontal) > 1.5 / _GRID)
        self._radius, angle = radius[self._band], np.arctan2(vertical, horizontal)[self._band]
        self._measured = np.log(power[self._band])
        self._noise = 0.7 * float(np.quantile(power[self._band], 0.05))
        above_noise = ndimage.uniform_filter(np.maximum(1 - 1.5 * self._noise / power, 0.01), 9, mode=_WRAP)
        self._weight = above_noise[self._band] / self._radius
        self._weight /= self._weight.sum()
        rays = np.maximum(1 - abs((angle[:, None] / math.pi + 0.5) * _RAYS - np.arange(_RAYS + 1)), 0)
        slope = np.log(self._radius / 0.15)
        # The camera's own sharpening and smoothing bend the spectrum too, but slowly and alike in all directions.
        bends = np.cos(math.pi * np.arange(1, _BENDS + 1) * self._radius[:, None] / _BAND[1])
        self._scenes = np.column_stack([rays, bends, slope, slope * np.cos(2 * angle), slope * np.sin(2 * angle)])
        self._plain = self._cepstrum(np.ones_like(self._measured))

    def _cepstrum(self, gain: Array) -> Array:
        """The transform of the log power that the best smooth scene, blurred by ``|H|² = gain``, leaves unexplained."""
        scene, share, left = np.zeros_like(gain), np.ones_like(gain), self._measured - np.log(gain)
        for _ in range(3):
            slopes = self._scenes * share[:, None]
            weighted = slopes.T * self._weight
            scene += self._scenes @ linalg.solve(
                weighted @ slopes + 1e-6 * np.eye(len(weighted)), weighted @ left, assume_a="pos"
            )
            signal = np.exp(np.minimum(scene, 60)) * gain
            share, left = signal / (signal + self._noise), self._measured - np.log(signal + self._noise)
        plane, weight = np.zeros(self._band.shape), self._weight * np.sqrt(self._radius)
        plane[self._band] = np.clip(left, -_OUTLIER, _OUTLIER) * weight * (_GRID**2 / 2 / weight.sum())
        return fft.fftshift(fft.irfft2(plane))

    def unexplained(self, kernel: Floats, length: float) -> float:
        """The share of the ripples that `kernel` fails to predict: 1 for no blur, and more for a wrong one.

        Only ripples that a blur of about `length` can make count, which leaves out most of the periodogram's noise.
        """
        gain = abs(transfer(kernel.astype(float), (_GRID, _GRID))[self._band]) ** 2
        ring = (self._radius * _GRID).astype(np.intp)
        total, count = (ndimage.gaussian_filter1d(np.bincount(ring, x), 3) for x in (gain, np.ones_like(gain)))
        around = total[ring] / count[ring] + 1e-6
        near = max(1.3 * length, _SHORTEST) >= _LAG
        error = min(np.sum(self._cepstrum(gain + floor * around)[near] ** 2) for floor in _FLOORS)
        return float(error / (np.sum(self._plain[near] ** 2) + 1e-30))

    def echo(self) -> Echo:
        """What the ripples say of the blur, whatever its shape."""
        dips, near = -self._plain, (_LAG > 1) & (_LAG <= _LONGEST)
        depth, chance = float(dips[near].max()), float(dips[_LAG > _LONGEST].max())
        return Echo(depth, depth / (chance + 1e-12), int(_LAG[near & (dips >= depth / 2)].max(initial=2)))
