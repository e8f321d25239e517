"""What a lens makes of a point of light: in focus, and out of it."""

import math
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage

from napari_deblur.imaging.arrays import Array, Floats
from napari_deblur.model.psf import width

from .drawings import log_uniform

# One part of a blur that changes across a square: its weight at each pixel, and its transfer function.
Term: TypeAlias = tuple[Floats | float, Array]

_RADIUS = 16  # of the pupil as it is drawn
_RUNG = 0.16  # between the diameters that a slanted surface is blended from, in log(diameter + 5)
_WAVELENGTHS = np.array([1.12, 1, 0.86, 1], np.float32)[:, None, None]  # of red, green, blue and a layer's cover


def _frequencies(side: int) -> tuple[Floats, Floats]:
    return fft.fftfreq(side).astype(np.float32)[:, None], fft.rfftfreq(side).astype(np.float32)


def gaussian(side: int, sigma: float) -> Floats:
    """The transfer function of a Gaussian."""
    down, across = (np.exp(-2 * (math.pi * sigma * f) ** 2) for f in _frequencies(side))
    return down * across


def transfer(kernel: Floats, side: int, zoom: float = 1, squash: float = 1, *, centred: bool = True) -> Array:
    """Of a kernel at any zoom. It is `centred` on its mass, as no method can know of a shift, or else on its middle."""
    kernel, waves = (kernel / kernel.sum()).astype(np.float32), []
    for axis, frequency in enumerate(_frequencies(side)):
        place = np.arange(kernel.shape[axis], dtype=np.float32)
        place -= kernel.sum(1 - axis) @ place if centred else len(place) // 2
        scaled = frequency.ravel() * np.float32(zoom * squash ** (1 - 2 * axis))
        phase = -2 * math.pi * np.outer(scaled, place)
        held = np.clip(6 - 10 * abs(scaled), 0, 1)  # the kernel's grid holds no finer detail
        waves.append((np.cos(phase) + 1j * np.sin(phase)) * held[:, None])
    return waves[0] @ kernel @ waves[1].T


def pupil(rng: Generator, flaws: float) -> Floats:
    """A disk. With `flaws` of about 1: blades, a bright or dim rim, a side cut off, astigmatism, coma, a soft edge."""
    rows, columns = np.mgrid[-28:29, -28:29] / _RADIUS
    place = (columns + 1j * rows) * np.exp(1j * rng.uniform(0, 7))
    squash = np.exp(rng.normal(0, 0.06) * min(flaws, 2))
    place = place.real * squash + 1j * place.imag / squash
    radius = abs(place)
    if rng.random() < 0.2 * flaws:
        blade = np.pi / rng.integers(5, 10)
        radius = radius * np.cos(np.angle(place) % (2 * blade) - blade) ** rng.uniform(0.3, 1)
    edge = np.maximum(radius, abs(place - rng.uniform(0, 0.6))) if rng.random() < 0.35 * flaws else radius
    rim = rng.choice([rng.normal(0, 0.15), rng.uniform(-0.8, 0), rng.uniform(0, 1.5)], p=[0.45, 0.2, 0.35])
    light = np.clip((1 - edge) * _RADIUS + 0.5, 0, 1)
    light *= 1 + rim * min(flaws, 1.2) * np.minimum(radius, 1) ** rng.choice([2, 4])
    light *= np.exp(flaws * rng.normal(0, 0.22) * place.real)
    softness = rng.choice([rng.uniform(0, 0.02), rng.uniform(0.02, 0.07), rng.uniform(0.07, 0.2)], p=[0.65, 0.25, 0.1])
    return ndimage.gaussian_filter(light, 2 * _RADIUS * min(softness * flaws, 0.2), mode="constant")


def glow(rng: Generator) -> Floats:
    """In place of a `pupil`: the blur of diffraction or of a cheap lens, which has no edge."""
    return np.exp(-((np.hypot(*np.mgrid[-28:29, -28:29]) / rng.uniform(7, 9)) ** rng.uniform(1.4, 2.6)))


def slanted(rng: Generator, diameter: float, side: int) -> Floats:
    """The blur's diameter across a surface that runs into the distance, perhaps through the plane of focus."""
    rows, columns = np.ogrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j]
    heading, bends = rng.uniform(0, 7), rng.normal(0, 0.2, 3) * (rng.random() < 0.4)
    ramp = rows * np.cos(heading) + columns * np.sin(heading)
    ramp = np.clip(ramp + bends[0] * rows**2 + bends[1] * columns**2 + bends[2] * rows * columns, -1.2, 1.2)
    return abs(diameter + ramp * min(log_uniform(rng, 0.08, 0.6) * (diameter + 4), 8)).astype(np.float32)


def reach(diameter: float) -> int:
    """How far any `pupil` spreads light on any `slanted` surface of this diameter."""
    return math.ceil(0.8 * (diameter + 10)) + 4


class Lens(NamedTuple):
    """One lens at one place of the frame, on a square of a given side.

    Attributes
    ----------
    shift
        How much wider each colour's disk is than green's, in pixels: the fringes before and behind the focus.
    in_focus, ideal
        The transfer functions that it has in focus, for each of a layer's planes, and that the sharp twin has.
    excess
        The diameter of the disk that blurs as much more as the first of these does.
    """

    pupil: Floats
    shift: tuple[float, ...]
    in_focus: Array
    ideal: Array
    excess: float

    def defocus(self, diameter: Floats) -> Iterator[Term]:
        """The terms that blur each place by the pupil at its own diameter."""
        place, side, unit = np.log(diameter + 5), len(diameter), width(self.pupil)
        low, span = float(place.min()), float(np.ptp(place))
        rungs = np.linspace(low, low + span, math.ceil(span / _RUNG) + 1)
        place = (place - low) * ((len(rungs) - 1) / (span + 1e-9))
        for number, size in enumerate(np.exp(rungs) - 5):
            disks = {shift: transfer(self.pupil, side, (size + shift) / unit) for shift in set(self.shift)}
            yield np.maximum(1 - abs(place - number), 0), np.stack([disks[shift] for shift in self.shift])


def lens(rng: Generator, side: int, flaws: float, scale: float = 1) -> Lens:
    """With diffraction and flare; and, more often as it has more `flaws`, a soft corner and colour fringes.

    In a reduced copy of a photo all these shrink, to a `scale` under 1.
    """
    down, across = _frequencies(side)
    cutoff = np.minimum(np.hypot(down, across) * _WAVELENGTHS * log_uniform(rng, 0.05, 1) * scale, 1)
    both: Array = (np.arccos(cutoff) - cutoff * np.sqrt(1 - cutoff**2)) * (2 / math.pi)
    if rng.random() < 0.3:
        both = both * (1 + rng.uniform(0, 0.1) * (gaussian(side, rng.uniform(2, 5)) - 1))
    heading, shift = rng.uniform(0, 7), (0.0,)
    outward = down * math.cos(heading) + across * math.sin(heading)
    if rng.random() < 0.3 * flaws:
        sideways = rng.normal(0, 0.35 * scale, (4, 1, 1)).astype(np.float32) * (_WAVELENGTHS != 1)
        both = both * np.exp(-2j * math.pi * outward * sideways)
        red, blue = rng.normal(0, 0.55 * scale * rng.choice([1, 1, 4]), 2)
        shift = red, 0.0, blue, 0.0
    sigma = rng.uniform(0.1, 0.5) * scale
    smear = rng.uniform(0.3, 1.1) if rng.random() < 0.1 * flaws else 0
    ideal = both * gaussian(side, sigma)
    corner = np.exp(-2 * (math.pi * smear * outward) ** 2) * gaussian(side, smear / 2)
    return Lens(pupil(rng, flaws), shift, ideal * corner, ideal, 3.5 * smear)
