"""Cameras' tone curves."""

import numpy as np
from numpy.random import Generator

from napari_deblur.imaging.arrays import Array, Floats
from napari_deblur.model.tone import look_up

from .drawings import log_uniform

_ROOTS = np.linspace(0, 1, 2048)  # curves are tabled by the root of light, in which they are nearly straight


class Tone:
    """A curve, given by the values that it shows for the light `_ROOTS` squared. It clips at black and at white."""

    def __init__(self, shown: Array) -> None:
        self._shown = shown.astype(np.float32)
        self._light = np.interp(_ROOTS, shown, _ROOTS**2).astype(np.float32)

    def shown(self, light: Floats) -> Floats:
        """What the camera writes for some light."""
        return look_up(light.reshape(-1, light.shape[-1]), self._shown, 0, 1, root=True).reshape(light.shape)

    def light(self, shown: Floats) -> Floats:
        """The inverse of `shown`."""
        rows = shown.reshape(-1, shown.shape[-1]).astype(np.float32, copy=False)
        return look_up(rows, self._light, 0, 1).reshape(shown.shape)


LINEAR = Tone(_ROOTS**2)
SRGB = Tone(np.where(_ROOTS**2 < 0.0031308, 12.92 * _ROOTS**2, 1.055 * _ROOTS ** (2 / 2.4) - 0.055))


def contrasty(rng: Generator, amount: float) -> Tone:
    """A maker's curve. As `amount` goes from 0 to 1, a plain gamma gains a film's deep toe and long shoulder."""
    power, shoulder = 0.44 + 0.7 * amount, (0.7 * amount + 9 * amount**2) * rng.uniform(0.6, 1.3)
    raised = (_ROOTS**2 + log_uniform(rng, 0.0005, 0.008)) ** power
    curve = raised / (1 + shoulder * raised)
    return Tone((curve - curve[0]) / np.ptp(curve))
