"""The shapes that real lenses and shaken cameras give a point of light, and blurring by them at any size."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage

from napari_deblur.imaging.arrays import Floats
from napari_deblur.model.psf import Motion

from .drawings import log_uniform

_RADIUS = 16  # of the pupil as it is drawn


def pupil(rng: Generator) -> Floats:
    """A disk with blades, a bright or dim rim, one side cut off by the barrel, astigmatism and a soft edge."""
    rows, columns = np.mgrid[-28:29, -28:29] / _RADIUS
    place = (columns + 1j * rows) * np.exp(1j * rng.uniform(0, 7))
    squash = np.exp(rng.normal(0, 0.09)) if rng.random() < 0.5 else 1
    place = place.real * squash + 1j * place.imag / squash
    radius = abs(place)
    if rng.random() < 0.25:
        blade = np.pi / rng.integers(5, 10)
        radius = radius * np.cos(np.angle(place) % (2 * blade) - blade) ** rng.uniform(0.3, 1)
    edge = np.maximum(radius, abs(place - rng.uniform(0, 0.7))) if rng.random() < 0.35 else radius
    rim = rng.choice([rng.normal(0, 0.15), rng.uniform(-0.8, 0), rng.uniform(0, 1.5)], p=[0.5, 0.25, 0.25])
    light = np.clip((1 - edge) * _RADIUS + 0.5, 0, 1) * (1 + rim * np.minimum(radius, 1) ** rng.choice([2, 4]))
    if rng.random() < 0.35:
        light = light * np.exp(rng.normal(0, 0.3) * rows + rng.normal(0, 0.3) * columns)
    softness = rng.choice([rng.uniform(0, 0.035), rng.uniform(0.03, 0.1), rng.uniform(0.1, 0.22)], p=[0.5, 0.35, 0.15])
    return ndimage.gaussian_filter(light, 2 * _RADIUS * softness, mode="constant")


def shake(rng: Generator, size: float) -> Floats:
    """A wandering path that spreads light as far as a disk of `size` does."""
    path = np.cumsum(np.cumsum(rng.normal(size=(200, 2)), 0) + rng.normal(0, 6, 2), 0)
    path = (path - path.mean(0)) * size / np.sqrt(8 * path.var(0).sum())
    edges = np.arange(-int(size) - 1.5, int(size) + 2)
    kernel = ndimage.gaussian_filter(np.histogram2d(*path.T, [edges, edges])[0], rng.uniform(0.4, 0.8))
    return (kernel / kernel.sum()).astype(np.float32)


def movement(rng: Generator, size: float) -> Floats:
    """A straight line or a `shake`."""
    if rng.random() < 0.4:
        return shake(rng, size)
    return Motion(1.22 * size, rng.uniform(0, 180) if rng.random() < 0.6 else rng.normal(0, 6)).kernel()


def slanted(rng: Generator, diameter: float, side: int) -> Floats:
    """The blur's diameter across a surface that runs into the distance, perhaps through the plane of focus."""
    rows, columns = np.ogrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j]
    heading, bends = rng.uniform(0, 7), rng.normal(0, 0.25, 3) * (rng.random() < 0.5)
    ramp = rows * np.cos(heading) + columns * np.sin(heading)
    ramp = ramp + bends[0] * rows**2 + bends[1] * columns**2 + bends[2] * rows * columns
    return abs(diameter + ramp * min(log_uniform(rng, 0.1, 0.7) * (diameter + 4), 9)).astype(np.float32)


def blurred(planes: Floats, kernel: Floats, zooms: Iterable[float], squash: float = 1) -> Iterator[Floats]:
    """Square planes blurred by the kernel at each zoom, about its centroid: no method can know of a shift."""
    kernel, spectra, side = (kernel / kernel.sum()).astype(np.float32), fft.rfft2(planes), planes.shape[-1]
    for zoom in zooms:
        waves = []
        for axis, frequency in enumerate((fft.fftfreq(side), fft.rfftfreq(side))):
            place = np.arange(kernel.shape[axis]) - kernel.sum(1 - axis) @ np.arange(kernel.shape[axis])
            scaled = frequency * zoom * squash ** (1 - 2 * axis)
            phase = (-2 * np.pi * np.outer(scaled, place)).astype(np.float32)
            held = np.clip(6 - 10 * abs(scaled), 0, 1).astype(np.float32)  # the kernel's grid holds no finer detail
            waves.append((np.cos(phase) + 1j * np.sin(phase)) * held[:, None])
        yield fft.irfft2(spectra * (waves[0] @ kernel @ waves[1].T), (side, side))
