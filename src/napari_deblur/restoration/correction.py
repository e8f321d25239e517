"""The sparse restorer's data step: the change to a guess that its residual calls for."""

import numpy as np
from scipy import ndimage

from ..imaging.arrays import Array, Floats
from ..imaging.resample import enlarge, reduce
from ..imaging.threads import compiled
from ..model.spectrum import forward, frequencies, inverse
from .problem import Problem

_DOUBT = 5.0  # the model error's weight in the damping; tuned on real pairs
_WORST_ERROR = 0.25  # the model error assumed where the blur plainly does not fit
_TILT = 0.2  # a sparse guess errs more at low frequencies, so the data count for more there; tuned on Set12
_CLEAN = 0.05  # under this model error the test below mistakes texture for misfit, which `refine` tells apart better
_INVENTED = np.float32(0.3)  # the weight of pixels that the extension made up; 0 lets the borders drift


@compiled
def _divide(
    spectrum: Floats, transfer: Floats, gain: Floats, a: Floats, times_a: float, b: Floats, times_b: float
) -> None:
    """Multiply by ``H* / (|H|² + times_a·a + times_b·b)``. The first two are complex, seen as pairs."""
    for i in range(len(gain)):
        scale = np.float32(1) / (gain[i] + np.float32(times_a) * a[i] + np.float32(times_b) * b[i])
        p, q, r, s = spectrum[2 * i], spectrum[2 * i + 1], transfer[2 * i], transfer[2 * i + 1]
        spectrum[2 * i], spectrum[2 * i + 1] = (p * r + q * s) * scale, (q * r - p * s) * scale


def _pairs(spectrum: Array) -> Floats:
    return spectrum.view(np.float32).ravel()


def _fit(problem: Problem) -> Floats:
    """From 1 where the blur explains the photo to 0 where it does not: at another depth, or on a stray sharp edge.

    Misfit shows as power at the frequencies that the blur should have removed.
    """
    model, spectra, canvas = problem.model, problem.spectra, problem.canvas
    unexplained = spectra.error / spectra.observed
    cell = max(1, int(model.width / 2))
    power = reduce(inverse(problem.spectrum * unexplained, canvas.shape) ** 2, cell)
    power = ndimage.gaussian_filter(power, 0.7 * model.width / cell, mode="wrap") / float(
        np.mean(spectra.error * unexplained)
    )
    # A small model error expects so little that ordinary texture exceeds it several times over.
    tolerated = 1.2 + 0.8 * (0.06 / model.model_error) ** 3
    return enlarge(1 / (1 + (power / tolerated) ** 2), cell, canvas.shape)


class Correction:
    """Filters a residual by ``G = H* / (|H|² + λ)``, where ``λ`` holds the noise and the model error.

    Where the blur does not fit, the residual goes through a much gentler ``G``. Splitting it before the filter, not
    after, is what keeps one misfit edge from sending ripples across its smooth surroundings.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        error = problem.model.model_error
        self._gentle = _DOUBT if problem.exact else _DOUBT * max(_WORST_ERROR / error, 1) ** 2
        self._bold_share = None if problem.exact else np.where(problem.known, np.float32(1), _INVENTED)
        self._gentle_share = None
        self._noise = problem.spectra.noise
        if problem.exact:
            self._noise = self._noise * (4 * np.hypot(*frequencies(problem.canvas.shape)) + 0.02) ** _TILT
        if self._bold_share is not None and _CLEAN < error < _WORST_ERROR:
            self._gentle_share = self._bold_share * (1 - _fit(problem))
            self._bold_share -= self._gentle_share

    def _through(self, spectrum: Array, noise: Floats, weight: float, doubt: float) -> Array:
        spectra = self._problem.spectra
        _divide(
            _pairs(spectrum),
            _pairs(spectra.transfer),
            spectra.gain.ravel(),
            noise.ravel(),
            weight,
            spectra.doubt.ravel(),
            doubt,
        )
        return spectrum

    def first_guess(self) -> Floats:
        """A Wiener estimate: bold if the blur is exact, since shrinking follows, and gentle if it may not fit."""
        canvas, spectra = self._problem.canvas, self._problem.spectra
        mean, weight = float(canvas.mean()), 0.3 if self._problem.exact else 1.0
        doubt = _DOUBT if self._gentle_share is None else self._gentle / _DOUBT
        spectrum = self._through(self._problem.spectrum.copy(), spectra.noise / spectra.prior, weight, doubt)
        return inverse(spectrum, canvas.shape) + mean

    def __call__(self, residual: Floats, weight: float) -> Floats:
        """The change for `residual`, with the noise's power times `weight` in ``λ``."""
        noise = self._noise
        bold = residual if self._bold_share is None else residual * self._bold_share
        spectrum = self._through(forward(bold), noise, weight, _DOUBT)
        if self._gentle_share is not None:
            spectrum += self._through(forward(residual * self._gentle_share), noise, weight, self._gentle)
        return inverse(spectrum, residual.shape)
