"""Noise as cameras make it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..imaging.arrays import Array, Floats


@dataclass(frozen=True)
class Noise:
    """A noise model; ``float(noise)`` is its standard deviation.

    Parameters
    ----------
    sigma
        The standard deviation of white noise of the same level, in the image's units.
    colour
        The amplitude, over `sigma`, at evenly spaced frequencies from 0 to ½ cycle per pixel. Empty for white noise.
    by_tone
        The amplitude, over `sigma`, at evenly spaced tones from black to white. Empty if tone makes no difference.

    Examples
    --------
    Noise that is twice as strong in the highlights as in the shadows:

    >>> from napari_deblur import Noise
    >>> float(Noise(1.5, by_tone=(0.7, 1.4)))
    1.5
    """

    sigma: float
    colour: tuple[float, ...] = ()
    by_tone: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if not math.isfinite(self.sigma):
            raise ValueError(f"The noise must be a finite number, not {self.sigma}.")
        if self.sigma < 0:
            raise ValueError(f"The noise is a standard deviation, so it cannot be negative ({self.sigma:g}).")
        for name in ("colour", "by_tone"):
            values = tuple(float(value) for value in getattr(self, name))
            if not all(0 < value < math.inf for value in values):
                raise ValueError(f"The noise's {name} must hold positive, finite numbers.")
            object.__setattr__(self, name, values)

    def __float__(self) -> float:
        return float(self.sigma)

    def power(self, frequency: Array) -> Floats:
        """The power spectrum at radial frequencies, in cycles per pixel."""
        return (self.sigma * _interpolated(self.colour, 2 * frequency)) ** 2

    def at_tone(self, tone: Array) -> Floats:
        """The amplitude, over `sigma`, at tones from 0 (black) to 1 (white)."""
        return _interpolated(self.by_tone, tone)

    def times(self, gain: float) -> "Noise":
        """The same noise in an image multiplied by `gain`."""
        return replace(self, sigma=self.sigma * gain)

    def reduced(self, factor: int) -> "Noise":
        """What is left after averaging blocks of `factor` x `factor` pixels."""
        kept = _interpolated(self.colour, np.linspace(0, 1 / factor, len(self.colour)))
        return replace(self, sigma=self.sigma / factor, colour=tuple(kept))


def as_noise(noise: "float | Noise") -> Noise:
    """A standard deviation as a model of white noise."""
    return noise if isinstance(noise, Noise) else Noise(float(noise))


def _interpolated(samples: tuple[float, ...], where: Array) -> Floats:
    if not samples:
        return np.ones(np.shape(where), np.float32)
    return np.interp(where, np.linspace(0, 1, len(samples)), samples).astype(np.float32)
