"""From light to a file: mosaic, noise, clipping, demosaicing, denoising, tone curve, sharpening, resizing and JPEG."""

import math
from dataclasses import dataclass
from io import BytesIO
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage

from napari_deblur.imaging.arrays import Floats

from .drawings import log_uniform
from .tone import Tone

_SENSITIVITY = np.array([0.5, 1, 0.65], np.float32)[:, None, None]  # of red, green and blue under daylight
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)


class Shots(NamedTuple):
    """A photo, the same without its noise and compression, and its sharp twin."""

    photo: Floats
    clean: Floats
    truth: Floats


def luminance(pictures: Floats) -> Floats:
    """As JPEG and the engine weigh the colours."""
    return np.einsum("...cyx,c->...yx", pictures, _LUMA)


def _filters(side: int) -> Floats:
    """Bayer's pattern: 1 where a pixel sees the colour."""
    return np.tile(np.array([[[1, 0], [0, 0]], [[0, 1], [1, 0]], [[0, 0], [0, 1]]], np.float32), (side // 2, side // 2))


def _smoothed(planes: Floats) -> Floats:
    """Filtered by (1 2 1) along both axes, which is what fills a colour that a quarter of the pixels see."""
    planes = np.pad(planes, [(0, 0)] * (planes.ndim - 2) + 2 * [(1, 1)], "reflect")
    planes = planes[..., 1:-1, :] + (planes[..., 2:, :] + planes[..., :-2, :]) / 2
    return planes[..., 1:-1] + (planes[..., 2:] + planes[..., :-2]) / 2


def demosaiced(raw: Floats) -> Floats:
    """Green is filled along edges (Hamilton and Adams 1997), and red and blue as their differences from it."""
    side, padded, guesses, roughness = len(raw), np.pad(raw, 2, "reflect"), [], []
    for turn in (np.asarray, np.transpose):
        far, near, _, other, beyond = (turn(turn(padded)[n : n + side, 2:-2]) for n in range(5))
        bend = 2 * raw - far - beyond
        guesses.append((near + other) / 2 + bend / 4)
        roughness.append((abs(near - other) + abs(bend)) ** 2 + 1e-9)
    filters, share = _filters(side), roughness[1] / (roughness[0] + roughness[1])
    green = np.where(filters[1], raw, guesses[1] + share * (guesses[0] - guesses[1]))
    red, blue = green + _smoothed((raw - green) * filters[::2])
    return np.stack([red, green, blue])


def _denoised(rng: Generator, light: Floats, photons: float) -> Floats:
    """A camera smooths colour and plain areas but spares edges, so the noise that can be measured is too low."""
    root, reach = np.sqrt(np.maximum(light, 0)), rng.uniform(0.8, 2)
    smooth = ndimage.gaussian_filter(root, reach, axes=(1, 2), truncate=3)
    busy = sum(slope**2 for slope in np.gradient(luminance(smooth)))
    kept = np.maximum(busy / (busy + log_uniform(rng, 0.1, 0.7) ** 2 / photons), rng.uniform(0.15, 0.6))
    detail = luminance(root - smooth)
    return (smooth + kept * (detail + kept**2 * (root - smooth - detail))) ** 2


def _compressed(rng: Generator, photo: Floats, most_loss: float) -> Floats:
    """As a JPEG of quality down to 100 less `most_loss`, whose blocks lie anywhere."""
    shift = rng.integers(16, size=2)
    levels = np.pad(np.rint(photo * 255).astype(np.uint8), [(0, 0), *((n, 0) for n in shift)], "edge")
    quality, subsampling = int(100 - log_uniform(rng, 3, most_loss)), int(rng.choice([0, 2, 2]))
    Image.fromarray(np.moveaxis(levels, 0, 2)).save(file := BytesIO(), "JPEG", quality=quality, subsampling=subsampling)
    return np.moveaxis(np.asarray(Image.open(file)), 2, 0)[:, shift[0] :, shift[1] :] / np.float32(255)


def _resized(shots: Floats, side: int) -> Floats:
    planes = (Image.fromarray(plane) for plane in shots.reshape(-1, *shots.shape[-2:]))
    return np.reshape([x.resize((side, side), Image.Resampling.LANCZOS) for x in planes], (-1, 3, side, side))


@dataclass(frozen=True)
class Camera:
    """A camera and all that was done to its file.

    Attributes
    ----------
    quirks
        Scales the chance of each step that a restorer does not know of. It is 1 for cameras as they come.
    mosaic
        Whether the mosaic shows. It does not in a scan, or in a copy of a third of the size.
    zoom
        The photo's size over the sensor's.
    """

    tone: Tone
    quirks: float
    mosaic: bool
    zoom: float

    @classmethod
    def at_random(cls, rng: Generator, tone: Tone, quirks: float) -> "Camera":
        """Most photos are either at their full size or much reduced."""
        mosaic = rng.random() < min(0.42 * quirks, 0.6)
        return cls(tone, quirks, mosaic, log_uniform(rng, 0.7, 1.4) if mosaic and rng.random() < 0.25 else 1)

    def sensor(self, side: int) -> int:
        """The side of the light that makes a photo of this one."""
        return 2 * round(side / self.zoom / 2)

    def _sensed(self, rng: Generator, light: Floats) -> Floats:
        """Three `Shots` in linear light, from the blurred and the sharp light."""
        side, dark = light.shape[-1], rng.random() < 0.13
        photons = log_uniform(rng, 150, 3000) if dark else log_uniform(rng, 3000, 6e4 if self.mosaic else 1e6)
        full = photons * _SENSITIVITY  # electrons at white
        if self.mosaic:
            light, full = ((x * _filters(side)).sum(-3) for x in (light, full))
        read = log_uniform(rng, 1, 5)
        noise = rng.standard_normal(light[0].shape, np.float32) * np.sqrt(light[0] * full + read**2)
        if rng.random() < 0.3 * self.quirks:
            noise += rng.standard_normal((side, 1), np.float32) * read * log_uniform(rng, 0.1, 1.5)
        noisy = light[0] + noise / full
        if not self.mosaic and rng.random() < 0.1 * self.quirks:  # a film's grain spans several pixels
            grain = ndimage.gaussian_filter(rng.standard_normal((side, side), np.float32), rng.uniform(0.5, 1.6))
            noisy *= np.exp(grain / grain.std() * log_uniform(rng, 0.01, 0.14))
        shots = np.minimum([noisy, *light], 1)
        shots = np.stack([demosaiced(raw) for raw in shots]) if self.mosaic else shots
        if rng.random() < (0.5 if self.mosaic else 0.06) * self.quirks:
            shots[0] = _denoised(rng, shots[0], photons)
        return shots

    def photograph(self, rng: Generator, light: Floats, side: int) -> Shots:
        """The `light` is the blurred and the sharp one, stacked, at the `sensor`'s size."""
        exposure = rng.choice([1, log_uniform(rng, 0.08, 1), log_uniform(rng, 1, 3.5)], p=[0.35, 0.47, 0.18])
        shots = self.tone.shown(self._sensed(rng, np.maximum(light, 0) * np.float32(exposure)))
        if rng.random() < (0.55 if self.mosaic else 0.25) * self.quirks:
            grey = luminance(shots)
            detail = grey - ndimage.gaussian_filter(grey, rng.uniform(0.5, 1.3), axes=(1, 2), truncate=3)
            shots += log_uniform(rng, 0.15, 1) * detail[:, None]
        if rng.random() < 0.15 * self.quirks:  # lifted blacks, or a dull print
            shots = shots * rng.uniform(0.6, 0.9) + rng.uniform(0, 0.1)
        photo, clean, truth = (shots if math.isclose(self.zoom, 1) else _resized(shots, side)).clip(0, 1)
        if (ending := rng.random()) < 0.42:
            for _ in range(1 + (rng.random() < 0.1)):
                photo = _compressed(rng, photo, 40)
        elif ending < 0.78:
            photo = np.rint(photo * 255) / 255
        return Shots(photo, clean, truth)
