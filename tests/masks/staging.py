"""Photos with a known blur and subject. The drawn textures are of a kind that the network was not trained on."""

import numpy as np
from scipy import signal, spatial
from skimage import data

from napari_deblur.model.psf import Disk


def mosaic(shape, seed=0, cell=14):
    """Voronoi cells of random greys."""
    rng = np.random.default_rng(seed)
    centres = rng.uniform(0, 1, (shape[0] * shape[1] // cell**2, 2)) * shape
    _, nearest = spatial.KDTree(centres).query(np.indices(shape).reshape(2, -1).T)
    return rng.uniform(0.1, 0.9, len(centres))[nearest].reshape(shape)


def blurred(picture, psf, noise=0.003):
    kernel = (Disk(psf) if np.isscalar(psf) else psf).kernel()
    padded = np.pad(picture, [(n // 2, n // 2) for n in kernel.shape], "reflect")
    return signal.fftconvolve(padded, kernel, "valid") + np.random.default_rng(1).normal(0, noise, picture.shape)


def disc(shape, radius):
    rows, columns = np.indices(shape)
    return np.hypot(rows - 0.55 * shape[0], columns - 0.45 * shape[1]) < radius


def portrait(diameter=12):
    """A sharp round subject before a blurred background, and its mask."""
    shape = (256, 320)
    subject = disc(shape, 70)
    return np.where(subject, data.gravel()[:256, :320] / 255, blurred(mosaic(shape), diameter)), subject
