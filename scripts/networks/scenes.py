"""Synthetic photographs of layered scenes, with the true blur at every pixel."""

from collections.abc import Callable, Iterator
from io import BytesIO

import materials
import numpy as np
from materials import fractal, log_uniform
from numpy.random import Generator
from PIL import Image
from scipy import fft, ndimage

from napari_deblur.imaging.arrays import Floats
from napari_deblur.imaging.thumbnail import enlarge
from napari_deblur.model.psf import Disk, Motion

SIDE = 256
_MARGIN = 32  # cut off after blurring, because the FFT wraps round
_CANVAS = SIDE + 2 * _MARGIN
_STOCK = 40  # drawn pictures in use at a time: drawing one costs more than a scene does

Lens = Callable[[float], Floats]


def _smooth(rng: Generator, slope: float = 2.5, cells: int = 40) -> Floats:
    field = Image.fromarray(fractal(rng, cells, slope, log_uniform(rng, 1, 3)).astype(np.float32))
    return np.asarray(field.resize((_CANVAS, _CANVAS), Image.Resampling.BICUBIC))


def _lens(rng: Generator, shaken: float) -> Lens:
    """A family of kernels of one shape, by size. `shaken` is the chance that it is a movement."""
    kind, angle = rng.random(), rng.uniform(0, 180) if rng.random() < 0.6 else rng.normal(0, 6)
    if kind < 0.7 * shaken:
        return lambda size: Motion(max(size * 1.22, 1), angle).kernel()
    if kind < shaken:
        path = np.cumsum(np.cumsum(rng.normal(size=(200, 2)), 0) + rng.normal(0, 6, 2), 0)
        path = (path - path.mean(0)) / np.sqrt(8 * path.var(0).sum())

        def shake(size: float) -> Floats:
            edges = np.arange(-int(size) - 1.5, int(size) + 2)
            return ndimage.gaussian_filter(np.histogram2d(*(path * size).T, [edges, edges])[0], 0.5)

        return shake
    softness = rng.choice([rng.uniform(0, 0.03), rng.uniform(0.02, 0.12), rng.uniform(0.1, 0.3)], p=[0.45, 0.4, 0.15])
    rim = rng.choice([0, rng.uniform(-0.8, 0), rng.uniform(0, 2)])
    lean, squash = rng.normal(0, 0.35, 2) * (rng.random() < 0.4), 1 + rng.normal(0, 0.08) * (rng.random() < 0.4)

    def disk(size: float) -> Floats:
        kernel = np.pad(Disk(max(size, 0.5) / np.sqrt(1 + 16 * softness**2), softness, rim).kernel(), int(size / 8))
        axis = np.linspace(-1, 1, len(kernel))
        kernel = kernel * np.exp(lean[0] * axis[:, None] + lean[1] * axis)
        if size < 6:
            return kernel
        stretch = np.array([squash, 1 / squash])
        return ndimage.affine_transform(kernel, np.diag(stretch), (len(kernel) // 2) * (1 - stretch), order=1)

    return disk


def _blurred(planes: Floats, kernel: Floats) -> tuple[Floats, float]:
    """The planes blurred, and the diameter of the disk with the kernel's second moment."""
    kernel = (kernel / kernel.sum()).astype(np.float32)
    variance = 0.0
    for profile in (kernel.sum(0), kernel.sum(1)):
        variance += np.cov(np.arange(len(profile)), aweights=profile, ddof=0) if len(profile) > 1 else 0
    transfer = fft.rfft2(kernel, (_CANVAS, _CANVAS))
    result = fft.irfft2(fft.rfft2(planes) * transfer)
    return np.roll(result, [-(n // 2) for n in kernel.shape], (1, 2)), float(np.sqrt(8 * variance))


def _surface(rng: Generator, stock: list[Floats], diameter: float, *, plain: bool) -> Floats:
    """Patches of pictures of varied contrast, under uneven light and soft shadows."""

    def patch() -> Floats:
        if rng.random() < 0.33:
            picture = materials.photographed(rng, _CANVAS, diameter)
        else:
            picture = materials.cropped(rng, stock[rng.integers(_STOCK)], _CANVAS)
        if rng.random() < (0.6 if plain else 0.12):
            return rng.uniform(0.08, 0.95) * (1 + (picture - picture.mean()) * log_uniform(rng, 0.003, 0.2))
        picture = 1 - picture if rng.random() < 0.2 else picture
        contrast = rng.uniform(0.3, 1)
        return picture * contrast + rng.uniform(0, 1 - contrast)

    surface = patch()
    for _ in range(rng.choice(3, p=[0.45, 0.35, 0.2])):
        surface = surface + materials.outline(rng, _CANVAS, thin=rng.random() < 0.3) * (patch() - surface)
    if rng.random() < 0.5:
        surface = surface * (1 + fractal(rng, _CANVAS, rng.uniform(0.5, 1.4)) * log_uniform(rng, 0.005, 0.1))
    if rng.random() < 0.3:
        surface = surface * (1 - rng.uniform(0.1, 0.5) * (0.5 + 0.5 * np.tanh(_smooth(rng) * log_uniform(rng, 1, 10))))
    return (surface * np.exp(_smooth(rng, rng.uniform(2, 3.5)) * log_uniform(rng, 0.02, 0.3))).clip(0.003, None)


def _relief(rng: Generator, stock: list[Floats], cover: Floats) -> Floats:
    """The shading of a bumpy or glossy body: soft to look at, although it is in focus."""
    height = cover * (1 + rng.uniform(0, 2) * materials.cropped(rng, stock[rng.integers(_STOCK)], _CANVAS))
    for _ in range(2):
        height = ndimage.uniform_filter(height, int(log_uniform(rng, 5, 36)))
    slope = np.tensordot(rng.normal(size=2), np.gradient(height), 1)
    return np.exp(rng.uniform(0.15, 0.7) * np.tanh(slope / (2 * slope.std() + 1e-9))).astype(np.float32)


def _sizes(rng: Generator) -> list[float]:
    """The blur of each layer, from the back."""
    count = rng.choice([1, 2, 3], p=[0.32, 0.53, 0.15])
    if count == 1:
        return [log_uniform(rng, 0.7, 70)]
    back = log_uniform(rng, 4, 52)
    front = log_uniform(rng, 0.7, min(3.5, back / 2)) if rng.random() < 0.5 else back * log_uniform(rng, 0.15, 0.8)
    sizes = [back, log_uniform(rng, front, back), front] if count == 3 else [back, front]
    return sizes[::-1] if rng.random() < 0.08 else sizes


def _light(rng: Generator, stock: list[Floats], gamma: float) -> tuple[Floats, Floats]:
    """What reaches the sensor, and the blur's diameter."""
    sizes = _sizes(rng)
    lens = _lens(rng, 0.4 if len(sizes) == 1 and 5 < sizes[0] < 50 else 0.06)
    light, truth = np.zeros((2, _CANVAS, _CANVAS), np.float32)
    for layer, size in enumerate(sizes):
        cover = materials.outline(rng, _CANVAS) if layer else np.ones_like(light)
        surface = _surface(rng, stock, size, plain=layer > 0 and rng.random() < 0.4)
        if layer and rng.random() < 0.5:  # a round body darkens, or catches the light, towards its outline
            depth = ndimage.uniform_filter(ndimage.uniform_filter(cover, (n := int(log_uniform(rng, 4, 50)))), n)
            surface = surface * np.exp(rng.normal(-0.5, 0.8) * (1 - depth))
        if rng.random() < (0.35 if layer else 0.08):
            surface = surface * _relief(rng, stock, cover)
        surface = surface**gamma
        if rng.random() < 0.12:  # glints and lamps
            for row, column in rng.integers(_CANVAS, size=(rng.integers(1, 25), 2)):
                surface[row : row + rng.integers(1, 5), column : column + rng.integers(1, 5)] = log_uniform(rng, 1, 30)
        planes = np.stack([surface * cover, cover]).astype(np.float32)
        if rng.random() < 0.25:  # the depth changes across the layer
            ramp = _smooth(rng, 4, 8)
            ramp = 3 * (ramp - ramp.min()) / np.ptp(ramp)
            spread = log_uniform(rng, 1.1, 1.7)
            steps = [_blurred(planes, lens(min(size * spread ** (n - 1.5), 75))) for n in range(4)]
            shares = [np.maximum(1 - abs(ramp - n), 0) for n in range(4)]
            planes, diameter = (sum(share * step[n] for share, step in zip(shares, steps, strict=True)) for n in (0, 1))
        else:
            planes, diameter = _blurred(planes, lens(size))
        light = planes[0] + (1 - planes[1]) * light
        truth = np.where(cover > 0.4, diameter, truth)
    inside = np.s_[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]
    return light[inside].astype(np.float32), truth[inside]


def _developed(rng: Generator, light: Floats, gamma: float) -> Floats:
    """Expose, add noise, apply a tone curve, sharpen and compress."""
    if rng.random() < 0.4:  # flare
        light = light + rng.uniform(0, 0.15) * (ndimage.gaussian_filter(light, log_uniform(rng, 3, 14)) - light)
    exposure = log_uniform(rng, 1, 2.5) if rng.random() < 0.2 else log_uniform(rng, 0.3, 1.1)
    photo = (light * exposure / max(np.percentile(light[::4, ::4], 98), 0.2)).clip(0, 1)
    photo = (photo + 0.002) ** (1 / gamma)
    if rng.random() < 0.4:
        photo = photo + rng.uniform(0, 0.9) * (photo**2 * (3 - 2 * photo) - photo)
    noise = rng.standard_normal(photo.shape, np.float32)
    if rng.random() < 0.55:
        noise = ndimage.gaussian_filter(noise, rng.uniform(0.4, 1.2)) + noise * rng.uniform(0, 0.15)
    level = log_uniform(rng, 0.0004, 0.012) if rng.random() < 0.88 else log_uniform(rng, 0.01, 0.05)
    noisy = photo + noise / noise.std() * level * (0.5 + photo) ** rng.uniform(-1, 1)
    photo = np.where(photo > 0.999, photo, noisy)
    if rng.random() < 0.4:
        photo = photo + rng.uniform(0.1, 1.2) * (photo - ndimage.gaussian_filter(photo, rng.uniform(0.6, 1.6)))
    photo, ending = photo.clip(0, 1), rng.random()
    if ending < 0.4:
        return photo
    picture = Image.fromarray(np.rint(photo * 255).astype(np.uint8))
    if ending > 0.52:
        picture.save(file := BytesIO(), "JPEG", quality=int(100 - log_uniform(rng, 3, 50)))
        picture = Image.open(file)
    photo = np.asarray(picture) / np.float32(255)
    if rng.random() < 0.2:  # resampled since, which smears the JPEG's blocks
        photo = enlarge(photo, rng.uniform(1.003, 1.012), photo.shape)
    return photo


def scenes(rng: Generator) -> Iterator[tuple[Floats, Floats]]:
    """Endless pairs of a grey photo and its blur's diameter in pixels."""
    stock = [materials.drawn(rng) for _ in range(_STOCK)]
    while True:
        if rng.random() < 0.12:
            stock[rng.integers(_STOCK)] = materials.drawn(rng)
        gamma = 2.2 if rng.random() < 0.75 else 1.0
        light, truth = _light(rng, stock, gamma)
        # Even a lens in focus blurs. Up to a sigma of half a pixel that is what sharp means, and it is not counted.
        sigma = rng.uniform(0.2, 0.6) if rng.random() < 0.7 else rng.uniform(0.5, 1)
        photo = _developed(rng, ndimage.gaussian_filter(light, sigma), gamma)
        yield photo, np.sqrt(truth**2 + max(16 * sigma**2 - 4, 0) + 1)
