"""From light to a file: exposure, the tone curve, noise, sharpening and JPEG."""

from io import BytesIO

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage

from napari_deblur.imaging.arrays import Floats

from .drawings import log_uniform


def developed(rng: Generator, light: Floats, gamma: float) -> Floats:
    """A stack of shots, the sharp one last, through one exposure, tone curve and sharpening."""
    exposure = log_uniform(rng, 1, 3) if rng.random() < 0.22 else log_uniform(rng, 0.12, 1.1)
    shots = np.maximum(light * np.float32(exposure / max(np.percentile(light[-1, ::4, ::4], 98), 0.2)), 0)
    if gamma > 1 and rng.random() < 0.6:  # a shoulder, which reaches white only far beyond it
        white = log_uniform(rng, 1.2, 4)
        shots = 1.5 * shots * (1 + 1.5 * shots / white**2) / (1 + 1.5 * shots)
    toe = log_uniform(rng, 0.0005, 0.02)
    black, white = toe ** (1 / gamma), (1 + toe) ** (1 / gamma)
    shots = ((np.minimum(shots, 1) + toe) ** (1 / gamma) - black) / (white - black)
    if gamma > 1 and rng.random() < 0.5:
        shots = shots + rng.uniform(0, 0.7) * (shots**2 * (3 - 2 * shots) - shots)
    if rng.random() < 0.25:  # lifted blacks, or a dull print
        shots = shots * rng.uniform(0.6, 0.9) + rng.uniform(0, 0.1)
    if rng.random() < 0.3:
        detail = shots - ndimage.gaussian_filter(shots, rng.uniform(0.5, 1.4), axes=(1, 2))
        shots = shots + log_uniform(rng, 0.1, 0.9) * detail
    return shots.clip(0, 1)


def denoised(rng: Generator, photo: Floats, level: float) -> Floats:
    """A camera smooths plain areas and spares edges, so the noise that can be measured understates theirs."""
    reach = rng.uniform(0.8, 2)
    smooth = ndimage.gaussian_filter(photo, reach)
    busy = ndimage.gaussian_gradient_magnitude(photo, reach) ** 2
    return smooth + (photo - smooth) * np.maximum(busy / (busy + (level * log_uniform(rng, 0.3, 2)) ** 2), 0.2)


def compressed(rng: Generator, photo: Floats, most_loss: float | None) -> Floats:
    """In 8 bits, and as a JPEG of quality down to 100 less `most_loss`, if that is given."""
    shift = rng.integers(8, size=2)  # so that the blocks lie anywhere
    picture = Image.fromarray(np.pad(np.rint(photo * 255).astype(np.uint8), [(n, 0) for n in shift], "edge"))
    if most_loss is not None:
        picture.save(file := BytesIO(), "JPEG", quality=int(100 - log_uniform(rng, 3, most_loss)))
        picture = Image.open(file)
    return np.asarray(picture)[shift[0] :, shift[1] :] / np.float32(255)


def recorded(rng: Generator, photo: Floats) -> Floats:
    """With noise, and perhaps rounded and compressed. A reduced copy has little of any."""
    noise = rng.standard_normal(photo.shape, np.float32)
    if rng.random() < 0.5:
        noise = ndimage.gaussian_filter(noise, rng.uniform(0.4, 1.2)) + noise * rng.uniform(0, 0.15)
    level = log_uniform(rng, 0.0004, 0.008) if rng.random() < 0.88 else log_uniform(rng, 0.008, 0.04)
    noisy = photo + noise / noise.std() * level * (0.5 + photo) ** rng.uniform(-1, 0.7)
    if rng.random() < 0.15:
        noisy = denoised(rng, noisy, level)
    photo, ending = np.where(photo > 0.999, photo, noisy).clip(0, 1), rng.random()
    return photo if ending < 0.25 else compressed(rng, photo, 45 if ending > 0.6 else None)
