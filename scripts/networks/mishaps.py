"""Synthetic photographs whose blur is not quite the one that the restorer is told, with their sharp twins."""

from collections.abc import Iterator
from dataclasses import dataclass
from io import BytesIO

import materials
import numpy as np
from materials import fractal, log_uniform
from numpy.random import Generator
from PIL import Image
from scipy import fft, ndimage

from napari_deblur.imaging.arrays import Floats, Mask
from napari_deblur.model.psf import Disk, Gaussian, Motion

SIDE = 192
_MARGIN = 32  # cut off after blurring, because the FFT wraps round
_CANVAS = SIDE + 2 * _MARGIN
_INSIDE = np.s_[..., _MARGIN:-_MARGIN, _MARGIN:-_MARGIN]
_STOCK, _PAGES = 60, 12  # drawn pictures in use at a time, of which pages: drawing one costs more than a scene does


@dataclass(frozen=True)
class Mishap:
    """A photo and its truth, from 0 to 1, and what the restorer is told."""

    photo: Floats
    truth: Floats
    hidden: Mask | None
    kernel: Floats
    model_error: float
    srgb: bool


def _field(rng: Generator, slope: float, cells: int = 16) -> Floats:
    field = Image.fromarray(fractal(rng, cells, slope, log_uniform(rng, 1, 3)).astype(np.float32))
    return np.asarray(field.resize((_CANVAS, _CANVAS), Image.Resampling.BICUBIC))


def _shake(rng: Generator, size: float) -> Floats:
    path = np.cumsum(np.cumsum(rng.normal(size=(200, 2)), 0) + rng.normal(0, 6, 2), 0)
    path = (path - path.mean(0)) * size / np.sqrt(8 * path.var(0).sum())
    edges = np.arange(-int(size) - 1.5, int(size) + 2)
    kernel = ndimage.gaussian_filter(np.histogram2d(*path.T, [edges, edges])[0], rng.uniform(0.4, 0.8))
    return (kernel / kernel.sum()).astype(np.float32)


def _kernels(rng: Generator, model_error: float, wrong: float) -> tuple[Floats, Floats]:
    """The kernel that is assumed, and one of the same size that differs from it in shape by about `wrong`."""
    size, kind = log_uniform(rng, 5, 13) if rng.random() < 0.55 else log_uniform(rng, 3.3, 22), rng.random()
    if kind < 0.13:
        length = log_uniform(rng, 7, 40)
        angle = rng.uniform(0, 180) if rng.random() < 0.7 else rng.normal(0, 5)
        assumed, true = (Motion(length, angle + off).kernel() for off in (0, rng.normal(0, 25 * wrong)))
    elif kind < 0.19:
        assumed = true = _shake(rng, min(size, 14))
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


def _blurred(planes: Floats, kernel: Floats, zoom: float, squash: float) -> Floats:
    """Blur by the kernel at another size, about its centroid: no method can know of a shift."""
    kernel = kernel / kernel.sum()
    waves = []
    for axis, frequency in enumerate((fft.fftfreq(_CANVAS), fft.rfftfreq(_CANVAS))):
        place = np.arange(kernel.shape[axis]) - kernel.sum(1 - axis) @ np.arange(kernel.shape[axis])
        scaled = frequency * zoom * squash ** (1 - 2 * axis)
        waves.append(np.exp(-2j * np.pi * np.outer(scaled, place)) * np.clip(6 - 10 * abs(scaled), 0, 1)[:, None])
    return fft.irfft2(fft.rfft2(planes) * (waves[0] @ kernel @ waves[1].T).astype(np.complex64))


def _surface(rng: Generator, stock: list[Floats]) -> Floats:
    if rng.random() < 0.12:
        page = materials.cropped(rng, stock[rng.integers(_PAGES)], _CANVAS)
        return (page + rng.uniform(0, 0.4)) * np.exp(_field(rng, 3) * rng.uniform(0, 0.1))

    def patch() -> Floats:
        if rng.random() < 0.7:
            picture = materials.photographed(rng, _CANVAS, log_uniform(rng, 4, 11), turned=rng.random() < 0.4)
        else:
            picture = materials.cropped(rng, stock[rng.integers(_PAGES, _STOCK)], _CANVAS)
        if rng.random() < 0.1:
            return rng.uniform(0.08, 0.95) * (1 + (picture - picture.mean()) * log_uniform(rng, 0.01, 0.2))
        picture = (1 - picture if rng.random() < 0.12 else picture).clip(0, 1) ** log_uniform(rng, 0.7, 1.6)
        contrast = 1 - 0.75 * rng.random() ** 1.5
        return picture * contrast + rng.uniform(0, 1 - contrast)

    surface = patch()
    for _ in range(rng.choice(3, p=[0.55, 0.3, 0.15])):
        surface = surface + materials.outline(rng, _CANVAS, thin=rng.random() < 0.3) * (patch() - surface)
    if rng.random() < 0.5:  # patches of fine texture, most of which no method can recover
        grain = fractal(rng, _CANVAS, rng.uniform(0.5, 1.2), log_uniform(rng, 1, 5)) * log_uniform(rng, 0.03, 0.25)
        guide = ndimage.gaussian_filter(surface, 1)
        where = np.sin(guide * rng.uniform(3, 12) + rng.uniform(0, 7)) + _field(rng, 1.5, 32)
        surface = surface * np.exp(grain * (0.5 + 0.5 * np.tanh(2 * where)))
    if rng.random() < 0.4:
        surface = surface * (1 + fractal(rng, _CANVAS, rng.uniform(0.6, 1.4)) * log_uniform(rng, 0.005, 0.1))
    return (surface * np.exp(_field(rng, rng.uniform(2, 3.5)) * log_uniform(rng, 0.02, 0.25))).clip(0.003, None)


def _light(rng: Generator, stock: list[Floats], kernel: Floats, wrong: float, gamma: float) -> Floats:
    """What reaches the sensor, and what would have in focus."""
    light = np.zeros((2, _CANVAS, _CANVAS), np.float32)
    squash, zoom = np.exp(rng.normal(0, 0.25 * wrong)), np.exp(rng.normal(0.1, 0.5) * wrong)
    zoom *= rng.uniform(1.2, 1.9) if rng.random() < 0.7 * wrong else 1  # the far distance
    for layer in range(1 + (rng.random() < 0.1 + 2.5 * wrong)):
        cover = materials.outline(rng, _CANVAS, thin=rng.random() < 0.3) if layer else np.ones_like(light[0])
        surface = _surface(rng, stock) ** gamma
        if rng.random() < 0.12:  # glints and lamps
            for row, column in rng.integers(_CANVAS, size=(rng.integers(1, 25), 2)):
                surface[row : row + rng.integers(1, 5), column : column + rng.integers(1, 5)] = log_uniform(rng, 1, 20)
        sharp = ndimage.gaussian_filter(np.stack([surface * cover, cover]), rng.uniform(0.2, 0.55), axes=(1, 2))
        if layer:  # at another depth, or a sharp thing that the mask missed
            zoom = rng.uniform(0.05, 0.5) if rng.random() < 0.15 else zoom * np.exp(rng.normal(0, 0.05 + 2 * wrong))
        if rng.random() < 0.4:  # the depth changes across the layer
            ramp = _field(rng, 4, 8)
            ramp, spread = 2 * (ramp - ramp.min()) / np.ptp(ramp), np.exp(wrong * rng.uniform(0, 1.3))
            shares = [np.maximum(1 - abs(ramp - n), 0) for n in range(3)]
            seen = sum(s * _blurred(sharp, kernel, zoom * spread ** (n - 1), squash) for n, s in enumerate(shares))
        else:
            seen = _blurred(sharp, kernel, zoom, squash)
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


def _denoised(rng: Generator, photo: Floats, level: float) -> Floats:
    """A camera smooths plain areas and spares edges, so the noise that can be measured understates theirs."""
    reach = rng.uniform(0.8, 2)
    smooth = ndimage.gaussian_filter(photo, reach)
    busy = ndimage.gaussian_gradient_magnitude(photo, reach) ** 2
    return smooth + (photo - smooth) * np.maximum(busy / (busy + (level * log_uniform(rng, 0.3, 2)) ** 2), 0.2)


def _recorded(rng: Generator, photo: Floats, wrong: float) -> Floats:
    """Add noise, and perhaps round and compress. A copy that was reduced for restoring has little of either."""
    reduced, noise = rng.random() < 0.4, rng.standard_normal(photo.shape, np.float32)
    if not reduced and rng.random() < 0.45:
        noise = ndimage.gaussian_filter(noise, rng.uniform(0.4, 1.1)) + noise * rng.uniform(0, 0.15)
    level = log_uniform(rng, 0.0005, 0.007) if rng.random() < 0.88 else log_uniform(rng, 0.007, 0.04)
    uneven = (0.5 + photo) ** rng.uniform(-1, 0.7) * np.exp(_field(rng, 1.5)[_INSIDE] * rng.uniform(0, 0.3))
    noisy = (_ragged(rng, photo, wrong) if rng.random() < 0.65 else photo) + noise / noise.std() * level * uneven
    if rng.random() < min(0.5, 12 * wrong):
        noisy = _denoised(rng, noisy, level)
    photo = np.where(photo > 0.999, photo, noisy).clip(0, 1)
    if reduced or rng.random() < 0.15:
        return photo
    shift = rng.integers(8, size=2)  # so that the blocks lie anywhere
    picture = Image.fromarray(np.pad(np.rint(photo * 255).astype(np.uint8), [(n, 0) for n in shift], "edge"))
    if rng.random() < 0.8:
        picture.save(file := BytesIO(), "JPEG", quality=int(100 - log_uniform(rng, 3, 35)))
        picture = Image.open(file)
    return np.asarray(picture)[shift[0] :, shift[1] :] / np.float32(255)


def mishaps(rng: Generator) -> Iterator[Mishap]:
    """Endless photos. The model error that comes with each is only a rough guide to how wrong its kernel is."""
    stock = [materials.drawn(rng, page=n < _PAGES) for n in range(_STOCK)]
    while True:
        if rng.random() < 0.05:
            n = rng.integers(_STOCK)
            stock[n] = materials.drawn(rng, page=n < _PAGES)
        model_error = log_uniform(rng, 0.012, 0.3) if rng.random() < 0.85 else rng.uniform(0.1, 0.16)
        wrong = min(model_error * (log_uniform(rng, 0.4, 2.1) if rng.random() < 0.75 else rng.uniform(0, 0.4)), 0.28)
        gamma = 2.2 if rng.random() < 0.82 else 1.0
        assumed, true = _kernels(rng, model_error, wrong)
        photo, truth = _developed(rng, _light(rng, stock, true, wrong, gamma), wrong, gamma)
        hidden = materials.outline(rng, SIDE) > 0.5 if rng.random() < 0.2 else None
        if hidden is None or hidden.mean() < 0.65:
            # Under a doubtful blur, a guess at the finest detail shows as speckle.
            truth = ndimage.gaussian_filter(truth, np.interp(model_error, (0.02, 0.12), (0, 0.6)))
            yield Mishap(_recorded(rng, photo, wrong), truth, hidden, assumed, model_error, gamma > 1)
