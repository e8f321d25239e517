"""The one measure by which explanations of a photo are compared: how well each predicts the ripples in its spectrum.

A scene's own log spectrum is smooth along each ray from the origin, and a blur of any shape adds ripples to it. They
are compared in the cepstrum, where a blur keeps to lags shorter than itself and the longer lags show what chance and
the scene's own patterns amount to.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, optimize

from ..imaging.arrays import Array, Floats
from ..imaging.resample import resize_kernel
from ..model.spectrum import frequencies
from .periodogram import SIDE, Periodogram

_GRID = 128  # fine enough for the ripples of `_LONGEST` lags
_SHORTEST, _LONGEST = 12, 48  # the fewest and the most lags that are compared
_SHOWN = 4.5, 72  # the extents of the blurs that a copy shows
_BAND = 0.03, 0.36  # in cycles per pixel; the scene rules below, and compression above
_RAYS, _BENDS = 36, 4
_FLOOR = 0.08  # how far a kernel's zeros are taken to be filled in, as a share of their surroundings
_DEEPEST = 1.5  # times the ripples that this floor gives
_OUTLIER = 1.5  # in log power; a pattern in the scene makes larger errors
_CHANCE_DIP, _PEAK = 2.5, 1.5  # standard deviations
_CHANCE, _LEAST_LEFT = 0.3, 100  # squared deviations that a true kernel leaves: at each lag, and in all
_EVEN_SHARE = 0.49  # between what wrong and true kernels explain, on 90 real and simulated photos
_TAIL = 0.25  # the most light that may lie outside a kernel's extent; a flash's trail is faint, but holds more
_WRAP = "wrap", "mirror"

_VERTICAL, _HORIZONTAL = frequencies((_GRID, _GRID))
_RADII = np.hypot(_VERTICAL, _HORIZONTAL)
# The axes hold the scene's upright and level edges.
_USED = (_BAND[0] < _RADII) & (_BAND[1] > _RADII) & (np.minimum(abs(_VERTICAL), _HORIZONTAL) > 1.5 / _GRID)
_RADIUS, _ANGLE = _RADII[_USED], np.arctan2(_VERTICAL, _HORIZONTAL)[_USED]
_RING = (_RADIUS * _GRID).astype(np.intp)
_SCENES = np.column_stack(
    [
        np.maximum(1 - abs((_ANGLE[:, None] / math.pi + 0.5) * _RAYS - np.arange(_RAYS + 1)), 0),
        # The camera's own sharpening and smoothing bend the spectrum too, but slowly and alike in all directions.
        np.cos(math.pi * np.arange(1, _BENDS + 1) * _RADIUS[:, None] / _BAND[1]),
        np.log(_RADIUS / 0.15)[:, None] * np.cos(_ANGLE[:, None] * [0, 2, 2] - [0, 0, math.pi / 2]),
    ]
).T.copy()
# Real ripples fade with frequency, so each octave has a depth of its own.
_OCTAVES = np.array([np.interp(np.log2(_RADIUS / _BAND[1]), range(-3, 1), one) for one in np.eye(4)], np.float32)
_LAG = np.hypot(*np.meshgrid(*2 * [fft.fftfreq(_GRID, 1 / _GRID)]))
_FAR = (_LAG > 40) & (_LAG < 56)
_ROUGHNESS = 13 / (1 + (_LAG / 11) ** 1.7)  # a scene's variance at each lag over that at the far ones, on 23 photos


class Verdict(NamedTuple):
    """How well a kernel predicts a photo.

    Attributes
    ----------
    lead
        In log likelihood, over a photo that is sharp or whose blur has no one shape.
    share
        Of the ripples that it explains. Chance reaches 0.4, and a true kernel has 0.55 to 0.99.
    depth
        Of the photo's ripples over the kernel's: 1 in a clean photo, and 0.3 in a phone's JPEG.
    factor
        The reduction of the copy that shows them best.
    """

    lead: float = 0.0
    share: float = 0.0
    depth: float = 0.0
    factor: int = 1

    @property
    def worth(self) -> float:
        """What it explains over what it leaves. Rivals are ranked by this, as a wider blur has more lags to lead on."""
        return self.lead / (1.05 - self.share)

    @property
    def confidence(self) -> float:
        """From 0 to 1, how sure it is that this one blur explains the photo."""
        return self.share**9 / (self.share**9 + _EVEN_SHARE**9)


class Echo(NamedTuple):
    """What the ripples say before any kernel is tried. A pattern in the scene makes peaks; a blur's zeros make dips.

    Attributes
    ----------
    lead
        In log likelihood, of the dips that chance does not reach.
    length
        The longest lag with a deep dip: about the blur's length.
    """

    lead: float
    length: float


def extent(kernel: Floats) -> float:
    """About the longest distance between two parts of a kernel that hold light."""
    light = np.maximum(kernel, 0)
    faint = min(kernel.max() / 10, np.quantile(light, _TAIL, weights=light, method="inverted_cdf"))
    return 0.85 * math.hypot(*(np.ptp(lit) for lit in np.nonzero(kernel >= faint))) + 1


class Ripples:
    """A periodogram, ready to be compared with kernels. All lengths are in its own pixels."""

    def __init__(self, spectrum: Periodogram) -> None:
        step = SIDE // _GRID
        power = ndimage.gaussian_filter(spectrum.power, step / 3, mode=_WRAP)[::step, ::step] + 1e-9
        noise = 0.7 * float(np.quantile(power[_USED], 0.05))
        self._hiss = np.minimum(noise / np.exp(ndimage.gaussian_filter(np.log(power), 4, mode=_WRAP)[_USED]), 1)
        weight = ndimage.uniform_filter(np.maximum(1 - 1.5 * noise / power, 0.01), 9, mode=_WRAP)[_USED] / _RADIUS
        self._weighted = _SCENES * (weight / weight.sum())
        # No `@` on these: BLAS would wake threads, which take fifty times as long when the cores are busy.
        self._inverse = np.linalg.inv(np.einsum("an,bn->ab", self._weighted, _SCENES) + 1e-6 * np.eye(len(_SCENES)))
        weight *= np.sqrt(_RADIUS)
        self._weight = weight * (_GRID**2 / 2 / weight.sum())
        self._measured = self._cepstra(self._rough(np.log(power[_USED])[None]).clip(-_OUTLIER, _OUTLIER))[0]
        # Doubled, because each lag is there twice.
        self._deviation = np.sqrt(2 * _ROUGHNESS * np.mean(self._measured[_FAR] ** 2)) + 1e-9
        # The smoothing above weakens long lags, and so does the outline of the known pixels.
        self._fading = np.exp(-((2 * math.pi * _LAG / (3 * _GRID)) ** 2) / 2 - _LAG / spectrum.reach)

    def _rough(self, logs: Array) -> Array:
        """What the best smooth scene leaves of each row."""
        scenes = np.einsum("kn,an->ka", logs.astype(float), self._weighted) @ self._inverse
        return logs - np.einsum("ka,an->kn", scenes, _SCENES)

    def _cepstra(self, logs: Array) -> Floats:
        planes = np.zeros((len(logs), *_USED.shape), np.float32)
        planes[:, _USED] = logs * self._weight
        return fft.irfft2(planes)

    def _predicted(self, kernel: Floats, length: float) -> Floats:
        """The cepstrum of each octave of a kernel's ripples, as this periodogram would show them."""
        lags = np.ix_(*2 * [fft.fftfreq(_GRID, 1 / _GRID).astype(np.intp)])
        correlation = fft.irfft2(abs(fft.rfft2(kernel, (2 * _GRID, 2 * _GRID))) ** 2)[lags]
        gain = np.maximum(fft.rfft2(correlation * self._fading).real[_USED], 0)
        smoothing = 3 * max(1, _SHORTEST / length)
        total, count = (ndimage.gaussian_filter1d(np.bincount(_RING, x), smoothing) for x in (gain, np.ones_like(gain)))
        ripples = np.log((gain / (total[_RING] / count[_RING] + 1e-6) + _FLOOR) * (1 - self._hiss) + self._hiss)
        return self._cepstra(self._rough(_OCTAVES * self._rough(ripples[None].astype(np.float32))))

    def verdict(self, kernel: Floats, length: float) -> Verdict:
        """Fit the ripples of a kernel of that `extent` to the photo's."""
        near = (_LAG > 1.5) & (np.clip(1.3 * length, _SHORTEST, _LONGEST) >= _LAG)
        measured = self._measured[near] / self._deviation[near]
        predicted = self._predicted(kernel, length)[:, near] / self._deviation[near]
        depths = np.minimum(optimize.nnls(predicted.T, measured)[0], _DEEPEST)
        left, whole = measured - depths @ predicted, predicted.sum(axis=0)
        gained = max(float(measured @ measured - left @ left), 0)
        # No blur is blamed for what chance leaves, nor for the peaks of a pattern.
        unexplained = max(float(np.sum(np.minimum(left, _PEAK) ** 2)) - _CHANCE * len(left), 0) + _LEAST_LEFT
        return Verdict(gained / 2, gained / (gained + unexplained), float(measured @ whole / (whole @ whole + 1e-12)))

    def peak(self) -> list[int]:
        """The lag at which the photo is most like itself, as a double image is at the distance between its two."""
        highest = np.argmax(self._measured / self._deviation * (_LAG > _SHORTEST / 3) * (_LAG <= _LONGEST))
        return [int(fft.fftfreq(_GRID, 1 / _GRID)[index]) for index in divmod(highest, _GRID)]

    def echo(self) -> Echo:
        """What the ripples say of the blur, whatever its shape."""
        dips = np.where((_LAG > 1.5) & (_LAG <= _LONGEST), -self._measured, 0)
        clear = np.maximum(dips / self._deviation - _CHANCE_DIP, 0)
        length = _LAG[(clear > 0) & (dips >= dips.max() / 2)].max(initial=2)
        return Echo(float(np.sum(clear**2)) / 2, float(length))


def weigh(copies: Mapping[int, Ripples], kernel: Floats, reduction: float = 1) -> Verdict:
    """The verdict of every copy that shows a kernel, which is given at 1 / `reduction` of the photo's size."""
    length = extent(kernel) * reduction
    verdicts = [
        ripples.verdict(resize_kernel(kernel, reduction / factor), length / factor)._replace(factor=factor)
        for factor, ripples in copies.items()
        if length / factor <= _SHOWN[1] and (length / factor >= _SHOWN[0] or factor == 1)
    ]
    return max(verdicts, default=Verdict())._replace(lead=sum(verdict.lead for verdict in verdicts))
