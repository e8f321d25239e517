"""The spectrum of a blurred, noisy image, ``P = |H|²·Px + N``, and the FFTs that use it.

Values are in working units, in which the photo spans about 0 to `WHITE`. Frequencies are in cycles per pixel.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import fft

from ..imaging.arrays import Array, Floats, Shape
from ..imaging.threads import workers
from .noise import Noise
from .psf import width

WHITE = 255.0  # the papers' scale, so that their constants apply as printed

_AR1_SIGMA, _AR1_CORRELATION = 30.0, 0.65  # Portilla 2014
_LEAST_NOISE = 0.02  # below this, float32 rounding in the FFTs is no longer negligible


def forward(values: Array) -> Array:
    """The real 2-D FFT."""
    return fft.rfft2(values, workers=workers())


def inverse(spectrum: Array, shape: Shape) -> Floats:
    """The inverse of `forward`. It may overwrite `spectrum`."""
    # One axis at a time, because `irfft2` copies its input whatever it is told.
    columns = fft.ifft(spectrum, axis=0, overwrite_x=True, workers=workers())
    return fft.irfft(columns, shape[1], axis=1, overwrite_x=True, workers=workers())


def filtered(values: Array, response: Array) -> Floats:
    """Circular convolution with the filter whose spectrum is `response`."""
    spectrum = forward(values)
    spectrum *= response
    return inverse(spectrum, values.shape)


def frequencies(shape: Shape) -> tuple[Floats, Floats]:
    """The vertical and horizontal frequencies of `forward`'s result, ready to broadcast."""
    return fft.fftfreq(shape[0]).astype(np.float32)[:, None], fft.rfftfreq(shape[1]).astype(np.float32)


def transfer(kernel: Array, shape: Shape) -> Array:
    """The kernel's transfer function ``H`` on a circular canvas."""
    rows, columns = ((np.arange(k) - k // 2) % n for k, n in zip(kernel.shape, shape, strict=True))
    placed = np.zeros(shape, kernel.dtype)
    np.add.at(placed, (rows[:, None], columns), kernel)
    return forward(placed)


def ar1_prior(vertical: Floats, horizontal: Floats) -> Floats:
    """The papers' separable first-order autoregressive spectrum."""
    decay = math.log(_AR1_CORRELATION) ** 2
    rows, columns = (decay + (2 * math.pi * f) ** 2 for f in (vertical, horizontal))
    return 4 * _AR1_SIGMA**2 * decay / (rows * columns)


def power_law_prior(vertical: Floats, horizontal: Floats) -> Floats:
    """The isotropic power law that photographs follow on average."""
    return 8 / (0.004**2 + vertical**2 + horizontal**2) ** 1.15


PRIORS = {"auto": power_law_prior, "ar1": ar1_prior}


@dataclass(frozen=True, eq=False)
class Model:
    """All that an extension or a restorer assumes about one plane of a photo.

    Attributes
    ----------
    kernel
        Of odd sides, summing to one.
    noise
        In working units.
    model_error
        ``ε``: the RMS error of the transfer function, at the frequency 1 / the blur's width.
    prior
        A key of `PRIORS`.
    contrast
        The sharp image's amplitude over the prior's.
    """

    kernel: Floats
    noise: Noise
    model_error: float = 0.0
    prior: str = "auto"
    contrast: float = 1.0
    _spectra: dict[Shape, "Spectra"] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        # NumPy's own float64 would widen the spectra, which compiled kernels read as pairs of float32.
        object.__setattr__(self, "model_error", float(self.model_error))

    @property
    def sigma(self) -> float:
        """The noise's standard deviation, never zero."""
        return max(self.noise.sigma, _LEAST_NOISE)

    @cached_property
    def width(self) -> float:
        """The blur's equivalent diameter."""
        return width(self.kernel)

    def on(self, shape: Shape) -> "Spectra":
        """The model's spectra on a canvas, shared by all tiles of that shape."""
        return self._spectra.setdefault(shape, Spectra(self, shape))


@dataclass(frozen=True, eq=False)
class Spectra:
    """A model's spectra, laid out as `forward`'s result and computed on first use. Never modify them."""

    model: Model
    shape: Shape

    @cached_property
    def transfer(self) -> Array:
        """``H``."""
        return transfer(self.model.kernel, self.shape)

    @cached_property
    def gain(self) -> Floats:
        """``|H|²``."""
        return self.transfer.real**2 + self.transfer.imag**2

    @cached_property
    def prior(self) -> Floats:
        """``Px``, the sharp image's spectrum."""
        return self.model.contrast**2 * PRIORS[self.model.prior](*frequencies(self.shape))

    @cached_property
    def noise(self) -> Floats:
        """The sensor's share of ``N``."""
        return np.maximum(self.model.noise.power(np.hypot(*frequencies(self.shape))), _LEAST_NOISE**2)

    @cached_property
    def doubt(self) -> Floats:
        """The variance of ``H``'s error.

        It vanishes at low frequencies, where all blurs of one width agree, peaks near a disk's first zero, and then
        fades slowly, as the effect of a wrong diameter does.
        """
        relative = np.hypot(*frequencies(self.shape)) * self.model.width
        return self.model.model_error**2 * np.minimum(relative**2, 1 / np.sqrt(np.maximum(relative, 1)))

    @cached_property
    def error(self) -> Floats:
        """``N``: the sensor's noise, and the model's error as noise that grows with the signal."""
        return self.noise + self.doubt * self.prior

    @cached_property
    def observed(self) -> Floats:
        """``P``."""
        return self.gain * self.prior + self.error

    @cached_property
    def wiener(self) -> Array:
        """The linear filter of least expected error."""
        return self.transfer.conj() * (self.prior / self.observed)
