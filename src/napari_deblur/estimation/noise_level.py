"""Measure the noise: its level, its colour, and how it changes with tone."""

import math

import numpy as np

from ..imaging.arrays import Floats
from ..model.noise import Noise
from ..model.psf import width
from ..model.spectrum import WHITE, frequencies, power_law_prior, transfer
from . import rings
from .fitting import Fit, fit
from .observation import NEAR_CEILING, Observation
from .periodogram import RINGS, SIDE, Periodogram, average, patches, sector_bins

_COLOURS = 9  # frequencies at which the colour is kept
_TONES = 9
_LEAST_PER_TONE = 500
_UNEVEN = 1.5  # the ratio between tones below which the scene's texture, not the noise, may be the cause
_BLOCK, _MOST_BLOCKS = 16, 4000
_NORMAL_MEDIAN = 0.6745  # of the absolute value of unit Gaussian noise


def fit_spectrum(spectrum: Periodogram, kernel: Floats) -> Fit:
    """The scene and the noise that best go with a kernel."""
    diameter = np.array([width(kernel)])
    gain = average(abs(transfer(kernel, (SIDE, SIDE))) ** 2, sector_bins(), 4)[0]
    return fit(spectrum.sectors, (gain + 0.2 * rings.envelope(diameter))[None], rings.falloff(diameter))


def estimate_noise(observation: Observation, kernel: Floats) -> Noise:
    """The part of the spectrum that a scene blurred by `kernel` cannot account for."""
    spectrum = observation.displayed_spectrum
    if spectrum is None:
        residuals = _fine_residuals(observation.grey)[0]
        return Noise(float(np.median(residuals)) / _NORMAL_MEDIAN if residuals.size else 1.0)
    power = np.exp(np.log(fit_spectrum(spectrum, kernel).noise[0]).mean(axis=0))
    # Under the scene's strong low frequencies the fit is free to say anything, so it is held level there.
    power = np.interp(np.maximum(RINGS, np.clip(4 / width(kernel), 0.12, 0.3)), RINGS, power)
    # Where the blur leaves least of the scene, all that is measured bounds the noise.
    vertical, horizontal = (f[::2, ::2] if f.ndim == 2 else f[::2] for f in frequencies((SIDE, SIDE)))
    left = abs(transfer(kernel, (SIDE // 2, SIDE // 2))) ** 2 * power_law_prior(vertical, horizontal)
    quiet = left <= np.quantile(left, 0.1)
    ratio = np.mean(spectrum.power[::2, ::2][quiet] / np.interp(np.hypot(vertical, horizontal)[quiet], RINGS, power))
    amplitude = np.sqrt(np.interp(np.linspace(0, 0.5, _COLOURS), RINGS, power) * min(2 * float(ratio), 1) + 1e-12)
    sigma = float(np.sqrt(np.average(amplitude**2, weights=np.arange(_COLOURS))))
    return Noise(sigma, tuple(np.round(amplitude / sigma + 5e-4, 3)), _by_tone(observation))


def noise_floor(grey: Floats) -> float:
    """The white noise that the plainer quarter of a plane shows.

    It needs no kernel, and so holds where the blur changes. `estimate_noise` would count the sharper places as noise.
    """
    rows, columns = (n // _BLOCK for n in grey.shape)
    step = math.ceil(math.sqrt(rows * columns / _MOST_BLOCKS)) or 1
    blocks = grey[: rows * _BLOCK, : columns * _BLOCK].reshape(rows, _BLOCK, columns, _BLOCK)[::step, :, ::step]
    power = np.mean(np.diff(np.diff(blocks, 2, axis=1), 2, axis=3) ** 2, axis=(1, 3)) / 36
    power = power[power > 1e-6]  # neither unknown nor clipped
    return float(np.sqrt(np.quantile(power, 0.25))) if power.size else 0.0


def _fine_residuals(grey: Floats) -> tuple[Floats, Floats]:
    """The size of the finest diagonal detail, scaled to the noise's, and the tone at which each was found."""
    sizes, tones = [], []
    for window in patches(grey):
        patch = grey[window]
        detail = abs(np.diff(np.diff(patch, 2, axis=0)[::2], 2, axis=1)[:, ::2]) / 6
        usable = np.isfinite(detail)
        sizes.append(detail[usable])
        tones.append(patch[1:-1:2, 1:-1:2][usable])
    return np.concatenate(sizes), np.concatenate(tones)


def _by_tone(observation: Observation) -> tuple[float, ...]:
    sizes, tones = _fine_residuals(observation.grey)
    if observation.ceiling is not None:
        unclipped = tones < observation.ceiling - 2 * NEAR_CEILING
        sizes, tones = sizes[unclipped], tones[unclipped]
    level = np.clip(np.rint(tones * ((_TONES - 1) / WHITE)), 0, _TONES - 1).astype(np.intp)
    count = np.bincount(level, minlength=_TONES)
    seen = np.flatnonzero(count >= _LEAST_PER_TONE)
    if len(seen) < 2 or sizes.mean() < 1e-3:
        return ()
    sizes = np.minimum(sizes, 6 * sizes.mean())  # so that a few edges do not count as noise
    relative = np.clip(np.bincount(level, sizes, _TONES)[seen] / count[seen] / sizes.mean(), 0.25, 4)
    if relative.max() < _UNEVEN * relative.min():
        return ()
    return tuple(np.round(np.interp(np.arange(_TONES), seen, relative), 3))
