"""Find the tone curve under which a photo is a blur of something.

A blur empties some frequencies of the light, and any other curve of the same values fills them in again. The curves
are compared place by place, because each weighs the bright parts of a photo against the dark ones in its own way.
"""

import math

import numpy as np
from scipy import fft, ndimage

from ..imaging.arrays import Floats, Shape
from ..imaging.resample import reduce, resize_kernel
from ..model.spectrum import frequencies, transfer
from ..model.tone import CURVES
from .observation import Observation
from .periodogram import patches
from .ripples import extent

_SIDE = 640  # of the part of the photo that is tested
# What another curve must gain for each step that it lies from the file's, in log power: more than wrong ones do in
# simulations. Compression alone favours the steepest.
_PRIORS = dict.fromkeys(CURVES, 0.04) | {"gamma-3": 0.15}
_SIGNIFICANT = 2.0  # standard errors


def _filters(kernel: Floats, shape: Shape) -> tuple[Floats, Floats]:
    """Two filters for a Laplacian: one passes the frequencies that a kernel empties, and one those between them."""
    gain, radius, length = abs(transfer(kernel, shape)) ** 2, np.hypot(*frequencies(shape)), extent(kernel)
    lag = np.hypot(*np.ix_(*(fft.fftfreq(n, 1 / n).astype(np.float32) for n in shape)))
    relative = gain / np.maximum(fft.rfft2(fft.irfft2(gain, shape) * np.exp(-4.5 * (lag / length) ** 2)).real, 1e-6)
    band = np.exp(-((4 * radius) ** 2)) / (radius + 0.03)  # noise and compression fill the zeros above it
    return band * np.exp(-relative / 0.15), band * relative * np.exp(-relative / 1.5) * (radius > 0.8 / length)


def best_tone(observation: Observation, kernel: Floats, factor: int, doubt: float = 1) -> str:
    """The observation's own tone, unless another clearly deepens a kernel's zeros in the copy reduced by `factor`.

    It must do so by `doubt` times the usual margin.
    """
    if observation.levels is None:
        return observation.tone
    grey, kernel = observation.reduced(factor), resize_kernel(kernel, 1 / factor)
    grey, cell = grey[patches(grey, _SIDE, 1)[0]], max(16, round(1.5 * extent(kernel)))
    shape = tuple(fft.next_fast_len(n, real=True) for n in grey.shape)
    filters, powers = np.stack(_filters(kernel, shape)), {}
    for tone in CURVES:
        laplacian = ndimage.laplace(observation.under(tone).light(grey), mode="constant", cval=math.nan)
        known = np.isfinite(laplacian)
        passed = fft.irfft2(fft.rfft2(np.where(known, laplacian, 0), shape) * filters, shape)
        powers[tone] = [reduce(plane[: len(grey), : grey.shape[1]] ** 2, cell) + 1e-12 for plane in passed]
    inside = reduce(ndimage.minimum_filter(known, round(extent(kernel)), mode="constant").astype(np.float32), cell)
    weight = np.sqrt(powers["gamma-1.8"][1]) * (inside > 0.8)
    if np.count_nonzero(weight) < 4:
        return observation.tone
    weight /= weight.sum()
    depths = {tone: np.log(between / within) for tone, (within, between) in powers.items()}

    def advantage(tone: str) -> float:
        deeper = depths[tone] - depths[observation.tone]
        mean = float(np.vdot(deeper, weight))
        steps = abs(list(CURVES).index(tone) - list(CURVES).index(observation.tone))
        clear = mean > max(
            doubt * steps * _PRIORS[tone], _SIGNIFICANT * float(np.linalg.norm((deeper - mean) * weight))
        )
        return mean if clear else 0

    return max([observation.tone, *CURVES], key=advantage)
