"""Synthetic photographs whose blur is not quite the one that the restorer is told, with their sharp twins."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from napari_deblur.imaging.arrays import Floats, Mask
from napari_deblur.model.psf import Disk, Gaussian, Motion

from .camera import compressed, denoised
from .drawings import field, fractal, log_uniform, outline
from .lenses import blurred, shake
from .stock import Stock, with_lamps

SIDE = 192
_MARGIN = 32  # cut off after blurring, because the FFT wraps round
_CANVAS = SIDE + 2 * _MARGIN
_INSIDE = np.s_[..., _MARGIN:-_MARGIN, _MARGIN:-_MARGIN]
_MODEL_ERRORS = (0.012, 0.3), (0.015, 0.04), (0.1, 0.16)  # any; a disk with deep rings; and one with none


@dataclass(frozen=True)
class Mishap:
    """A photo and its truth, from 0 to 1, and what the restorer is told."""

    photo: Floats
    truth: Floats
    hidden: Mask | None
    kernel: Floats
    model_error: float
    srgb: bool


def _kernels(rng: Generator, model_error: float, wrong: float) -> tuple[Floats, Floats]:
    """The kernel that is assumed, and one of the same size that differs from it in shape by about `wrong`."""
    size, kind = log_uniform(rng, 5, 13) if rng.random() < 0.55 else log_uniform(rng, 3.3, 22), rng.random()
    if kind < 0.13:
        length = log_uniform(rng, 7, 40)
        angle = rng.uniform(0, 180) if rng.random() < 0.7 else rng.normal(0, 5)
        assumed, true = (Motion(length, angle + off).kernel() for off in (0, rng.normal(0, 25 * wrong)))
    elif kind < 0.19:
        assumed = true = shake(rng, min(size, 14))
    elif kind < 0.22:
        assumed = true = Gaussian(min(size, 14) / 4).kernel()
    else:
        ringless = rng.random() < 5 * model_error
        softness, rim = (
            (rng.uniform(0.04, 0.12), 0)
            if ringless
            else (rng.choice([0, rng.uniform(0, 0.1)]), rng.choice([0, 0, 0.5, 1]))
        )
        assumed = Disk(size, softness, rim).kernel()
        softness = np.clip(softness + wrong * rng.normal(0.1, 0.3), 0, 0.2)
        true = Disk(size, softness, np.clip(rim + wrong * rng.normal(0, 5), -0.8, 3)).kernel()
    true = np.pad(true, 3)
    axis = np.linspace(-1, 1, len(true))[:, None], np.linspace(-1, 1, true.shape[1])
    lean = rng.normal(0, 2.5 * wrong, 2)
    mottle = ndimage.gaussian_filter(rng.normal(size=true.shape), log_uniform(rng, 0.5, 2))
    true = true * np.exp(lean[0] * axis[0] + lean[1] * axis[1] + mottle / mottle.std() * wrong * rng.uniform(0, 2))
    return assumed, ndimage.gaussian_filter(true, min(wrong * size * rng.uniform(0, 0.3), 0.7))


def _surface(rng: Generator, stock: Stock) -> Floats:
    if rng.random() < 0.12:
        page = stock.page(_CANVAS)
        return (page + rng.uniform(0, 0.4)) * np.exp(field(rng, _CANVAS, 3) * rng.uniform(0, 0.1))

    def patch() -> Floats:
        picture = stock.picture(_CANVAS, 0.75)
        if rng.random() < 0.1:
            return rng.uniform(0.08, 0.95) * (1 + (picture - picture.mean()) * log_uniform(rng, 0.01, 0.2))
        picture = (1 - picture if rng.random() < 0.12 else picture).clip(0, 1) ** log_uniform(rng, 0.7, 1.6)
        contrast = 1 - 0.75 * rng.random() ** 1.5
        return picture * contrast + rng.uniform(0, 1 - contrast)

    surface = patch()
    for _ in range(rng.choice(3, p=[0.55, 0.3, 0.15])):
        surface = surface + outline(rng, _CANVAS, thin=rng.random() < 0.3) * (patch() - surface)
    if rng.random() < 0.5:  # patches of fine texture, most of which no method can recover
        grain = fractal(rng, _CANVAS, rng.uniform(0.5, 1.2), log_uniform(rng, 1, 5)) * log_uniform(rng, 0.03, 0.25)
        guide = ndimage.gaussian_filter(surface, 1)
        where = np.sin(guide * rng.uniform(3, 12) + rng.uniform(0, 7)) + field(rng, _CANVAS, 1.5, 32)
        surface = surface * np.exp(grain * (0.5 + 0.5 * np.tanh(2 * where)))
    if rng.random() < 0.4:
        surface = surface * (1 + fractal(rng, _CANVAS, rng.uniform(0.6, 1.4)) * log_uniform(rng, 0.005, 0.1))
    return (surface * np.exp(field(rng, _CANVAS, rng.uniform(2, 3.5)) * log_uniform(rng, 0.02, 0.25))).clip(0.003, None)


def _light(rng: Generator, stock: Stock, kernel: Floats, wrong: float, gamma: float) -> Floats:
    """What reaches the sensor, and what would have in focus."""
    light = np.zeros((2, _CANVAS, _CANVAS), np.float32)
    squash, zoom = np.exp(rng.normal(0, 0.25 * wrong)), np.exp(rng.normal(0.1, 0.5) * wrong)
    zoom *= rng.uniform(1.2, 1.9) if rng.random() < 0.7 * wrong else 1  # the far distance
    for layer in range(1 + (rng.random() < 0.1 + 2.5 * wrong)):
        cover = outline(rng, _CANVAS, thin=rng.random() < 0.3) if layer else np.ones_like(light[0])
        surface = with_lamps(rng, _surface(rng, stock) ** gamma)
        sharp = ndimage.gaussian_filter(np.stack([surface * cover, cover]), rng.uniform(0.2, 0.55), axes=(1, 2))
        if layer:  # at another depth, or a sharp thing that the mask missed
            zoom = rng.uniform(0.05, 0.5) if rng.random() < 0.15 else zoom * np.exp(rng.normal(0, 0.05 + 2 * wrong))
        if rng.random() < 0.4:  # the depth changes across the layer
            ramp = field(rng, _CANVAS, 4, 8)
            ramp, spread = 2 * (ramp - ramp.min()) / np.ptp(ramp), np.exp(wrong * rng.uniform(0, 1.3))
            shares = [np.maximum(1 - abs(ramp - n), 0) for n in range(3)]
            steps = blurred(sharp, kernel, zoom * spread ** np.arange(-1.0, 2), squash)
            seen = sum(share * step for share, step in zip(shares, steps, strict=True))
        else:
            seen = next(blurred(sharp, kernel, [zoom], squash))
        light = np.stack([seen[0], sharp[0]]) + (1 - np.stack([seen[1], sharp[1]])) * light
    return light[_INSIDE].astype(np.float32)


def _developed(rng: Generator, light: Floats, wrong: float, gamma: float) -> Floats:
    """Expose both shots, through a tone curve and a sharpening that the restorer does not know of."""
    exposure = log_uniform(rng, 1, 2.2) if rng.random() < 0.22 else log_uniform(rng, 0.2, 1.1)
    shots = (light * exposure / max(np.percentile(light[1, ::4, ::4], 98), 0.3)).clip(0, 1)
    if gamma > 1:
        shots = np.where(shots < 0.0031308, 12.92 * shots, 1.055 * shots ** (1 / 2.4) - 0.055)
        if rng.random() < 15 * wrong:
            shots = shots + rng.uniform(0, min(1, 14 * wrong)) * (shots**2 * (3 - 2 * shots) - shots)
    if rng.random() < min(0.4, 8 * wrong):
        detail = shots - ndimage.gaussian_filter(shots, rng.uniform(0.5, 1.4), axes=(1, 2))
        shots = shots + rng.uniform(0.1, 0.6) * detail
    return shots.clip(0, 1)


def _ragged(rng: Generator, photo: Floats, wrong: float) -> Floats:
    """Edges that waver by a fraction of a pixel, as demosaicing and resampling leave them."""
    waver = ndimage.gaussian_filter(rng.standard_normal(photo.shape, np.float32), log_uniform(rng, 0.4, 2))
    return photo + np.hypot(*np.gradient(photo)) * waver / waver.std() * wrong * rng.uniform(0, 2.5)


def _recorded(rng: Generator, photo: Floats, wrong: float) -> Floats:
    """Add noise, and perhaps round and compress. A copy that was reduced for restoring has little of either."""
    reduced, noise = rng.random() < 0.4, rng.standard_normal(photo.shape, np.float32)
    if not reduced and rng.random() < 0.45:
        noise = ndimage.gaussian_filter(noise, rng.uniform(0.4, 1.1)) + noise * rng.uniform(0, 0.15)
    level = log_uniform(rng, 0.0005, 0.007) if rng.random() < 0.88 else log_uniform(rng, 0.007, 0.04)
    uneven = (0.5 + photo) ** rng.uniform(-1, 0.7) * np.exp(field(rng, _CANVAS, 1.5)[_INSIDE] * rng.uniform(0, 0.3))
    noisy = (_ragged(rng, photo, wrong) if rng.random() < 0.65 else photo) + noise / noise.std() * level * uneven
    if rng.random() < min(0.5, 12 * wrong):
        noisy = denoised(rng, noisy, level)
    photo = np.where(photo > 0.999, photo, noisy).clip(0, 1)
    if reduced or rng.random() < 0.15:
        return photo
    return compressed(rng, photo, 35 if rng.random() < 0.8 else None)


def mishaps(rng: Generator, stock: Stock) -> Iterator[Mishap]:
    """Endless photos. The model error that comes with each is only a rough guide to how wrong its kernel is."""
    while True:
        model_error = log_uniform(rng, *_MODEL_ERRORS[rng.choice(3, p=[0.62, 0.26, 0.12])])
        wrong = min(model_error * (log_uniform(rng, 0.4, 2.1) if rng.random() < 0.75 else rng.uniform(0, 0.4)), 0.28)
        gamma = 2.2 if rng.random() < 0.82 else 1.0
        assumed, true = _kernels(rng, model_error, wrong)
        photo, truth = _developed(rng, _light(rng, stock, true, wrong, gamma), wrong, gamma)
        hidden = outline(rng, SIDE) > 0.5 if rng.random() < 0.2 else None
        if hidden is None or hidden.mean() < 0.65:
            # Under a doubtful blur, a guess at the finest detail shows as speckle.
            truth = ndimage.gaussian_filter(truth, np.interp(model_error, (0.02, 0.12), (0, 0.6)))
            yield Mishap(_recorded(rng, photo, wrong), truth, hidden, assumed, model_error, gamma > 1)
