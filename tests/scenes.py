"""Small simulated photos whose truth is known."""

import io
from functools import cache

import numpy as np
from PIL import Image
from scipy import signal
from skimage import data

from napari_deblur.model.psf import as_kernel


@cache
def sharp(colour=False, side=256):
    """A public-domain or CC0 picture, halved so that it is sharp to the pixel; floats from 0 to 1."""
    picture = data.astronaut() if colour else data.camera()
    picture = np.asarray(Image.fromarray(picture).resize((side, side), Image.Resampling.LANCZOS)) / 255
    picture.flags.writeable = False
    return picture


def decode(values):
    return np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)


def encode(light):
    light = np.clip(light, 0, 1)
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def blurred(scene, psf, noise=0.0, seed=0):
    """The scene blurred at its own size; mirroring supplies what lies beyond the frame."""
    kernel = as_kernel(psf).astype(float)
    padding = [(n // 2, n // 2) for n in kernel.shape] + [(0, 0)] * (scene.ndim - 2)
    kernel = kernel.reshape(kernel.shape + (1,) * (scene.ndim - 2))
    clean = signal.fftconvolve(np.pad(scene, padding, "reflect"), kernel, "valid", axes=(0, 1))
    return clean + np.random.default_rng(seed).normal(0, noise, clean.shape)


def photographed(scene, psf, exposure=1.0, jpeg=None):
    """An 8-bit sRGB photo blurred in linear light, and its truth from 0 to 1."""
    light = decode(scene) * exposure
    caught = np.random.default_rng(0).poisson(np.maximum(blurred(light, psf), 0) * 30_000) / 30_000
    photo = np.rint(255 * encode(caught)).astype(np.uint8)
    if jpeg:
        file = io.BytesIO()
        Image.fromarray(photo).save(file, "JPEG", quality=jpeg)
        photo = np.asarray(Image.open(file))
    return photo, encode(light)


def blob(shape, radius=0.22):
    """A wavy, off-centre subject."""
    rows, columns = np.indices(shape[:2]) - np.array(shape[:2])[:, None, None] * 0.55
    return np.hypot(rows, columns) < radius * min(shape[:2]) * (1 + 0.25 * np.sin(5 * np.arctan2(rows, columns)))


def gain(photo, result, truth, where=...):
    """ISNR in dB; 8-bit pictures are scaled to the truth's 0 to 1."""
    before, after = (np.mean(((x / 255 if x.dtype == np.uint8 else x) - truth)[where] ** 2) for x in (photo, result))
    return 10 * np.log10(before / after)


def hook_path(size):
    """A hand's path that curls at one end, so that it differs from its mirror image: rows and columns."""
    time = np.linspace(0, 1, 200)
    path = np.array([np.sin(4 * time**2), 2 * time - time**3])
    return (path - path.mean(axis=1, keepdims=True)) * size / np.ptp(path, axis=1).max()


def hook(size):
    """The kernel of `hook_path`."""
    rows, columns = np.exp(-(((hook_path(size)[..., None] - np.arange(-size, size + 1)) / 0.8) ** 2))
    kernel = rows.T @ columns
    return kernel / kernel.sum()
