"""Find a straight motion from the dark stripes that it leaves in the spectrum."""

import math

import numpy as np
from scipy import fft, ndimage

from ..imaging.arrays import Array, Floats
from ..model.psf import Motion
from ..model.spectrum import frequencies
from .fitting import fit
from .periodogram import RINGS, SIDE, Periodogram, Profiles, bins_of
from .rings import WITHIN_BIN, least_between, ringless

_SHORTEST, _LONGEST = 5, 48  # in the periodogram's pixels
_FLOOR = 0.08
_FALLOFF = 1.0
_WEDGE = math.radians(30)  # two on each side of the motion; a disk's rings bend away from stripes in the outer ones


def _envelope(lengths: Array) -> Floats:
    return 1 / (1 + 2 * (math.pi * lengths[:, None] * RINGS) ** 2)


def _templates(lengths: Array, reach: float) -> Floats:
    contrast = np.exp(-lengths / reach)[:, None]
    stripes = (np.sinc(lengths[:, None, None] * WITHIN_BIN) ** 2).mean(axis=1)
    return (contrast * stripes + (1 - contrast + _FLOOR) * _envelope(lengths))[:, None]


def _deepest_echo(spectrum: Periodogram) -> Motion:
    """A motion shows in the cepstrum as a pit at its own length and angle."""
    # Dividing out the Laplacian leaves the lowest few frequencies meaningless and huge.
    cepstrum = fft.irfft2(np.log(np.minimum(spectrum.power, spectrum.power[3:-2, 3:].max()) + 1e-8))
    lags = np.arange(-_LONGEST - 2, _LONGEST + 3)
    near = ndimage.gaussian_filter(cepstrum[np.ix_(lags, lags)], 0.7)
    radius = np.hypot(lags[:, None], lags)
    # The spectrum's own smooth shape fades with the lag.
    depth = -near * np.minimum(radius / 10, 1) * ((radius >= _SHORTEST) & (radius <= _LONGEST))
    row, column = np.unravel_index(depth.argmax(), depth.shape)
    around = np.s_[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2]
    weight = np.maximum(depth[around] - depth[row, column] / 3, 0) + 1e-12
    down, right = (float((weight * lag).sum() / weight.sum()) for lag in (lags[around[0], None], lags[around[1]]))
    return Motion(max(math.hypot(down, right), _SHORTEST), math.degrees(math.atan2(-down, right)) % 180)


def _along(spectrum: Periodogram, angle: float) -> Profiles:
    vertical, horizontal = frequencies((SIDE, SIDE))
    sine, cosine = math.sin(math.radians(angle)), math.cos(math.radians(angle))
    along, across = horizontal * cosine - vertical * sine, horizontal * sine + vertical * cosine
    wedge = np.floor(np.arctan(across / (along + 1e-12)) / _WEDGE).astype(np.intp) + 2
    inside = (wedge < 4) & (vertical**2 + horizontal**2 < 0.25)
    return spectrum.binned(bins_of(abs(along), np.where(inside, wedge, -1), 4), 4)


def search(spectrum: Periodogram) -> tuple[Motion, float]:
    """The likeliest motion, and its lead over the best model without stripes."""
    guess = _deepest_echo(spectrum)
    lengths = guess.length * 1.025 ** np.arange(-4, 5)
    plain = _envelope(guess.length * np.array([0.05, 0.3, 1]))[:, None]
    smooth = ringless(guess.length * np.array([0.8, 1, 1.2]))
    trials = np.concatenate([_templates(lengths, spectrum.reach), plain, smooth])
    striped, rivals = np.split(fit(_along(spectrum, guess.angle), trials, _FALLOFF).total, [len(lengths)])
    return Motion(least_between(lengths, striped), guess.angle), float(rivals.min() - striped.min())
