"""What it costs to find and undo a camera shake, beside a defocus of the same photo.

    python benchmarks/shake.py

Times are the processor's, summed over all threads. It exits with 1 if the ratio misses its bar.
"""

import io
import sys
import time

import numpy as np
from PIL import Image
from scipy import signal
from skimage import data

from napari_deblur import Disk, Result, deblur

SHAKEN_OVER_DEFOCUSED = 3


def hook(size: int) -> np.ndarray:
    """The kernel of a hand's path that curls at one end."""
    moment = np.linspace(0, 1, 400)
    path = np.array([np.sin(4 * moment**2), 2 * moment - moment**3])
    path = (path - path.mean(axis=1, keepdims=True)) * size / np.ptp(path, axis=1).max()
    rows, columns = np.exp(-(((path[..., None] - np.arange(-size, size + 1)) / 0.8) ** 2))
    return rows.T @ columns / np.sum(rows.T @ columns)


def make_photo(kernel: np.ndarray, shape: tuple[int, int] = (3000, 4000)) -> np.ndarray:
    """A JPEG of a repeated scene, blurred in linear light."""
    tile = np.pad((data.astronaut() / 255) ** 2.2, [(0, 512), (0, 512), (0, 0)], "symmetric")
    light = np.pad(tile, [(len(kernel) // 2,) * 2] * 2 + [(0, 0)], "wrap")
    tile = 255 * signal.fftconvolve(light, kernel[..., None], "valid", axes=(0, 1)).clip(0) ** (1 / 2.2)
    photo = np.tile(tile.astype(np.float32), (3, 4, 1))[: shape[0], : shape[1]]
    photo += 1.5 * np.random.default_rng(0).standard_normal(photo.shape, np.float32)
    file = io.BytesIO()
    Image.fromarray(np.rint(photo).clip(0, 255).astype(np.uint8)).save(file, "JPEG", quality=92)
    return np.asarray(Image.open(file))


def one_click(photo: np.ndarray) -> tuple[Result, float]:
    """The result and its seconds."""
    start = time.process_time()
    return deblur(photo, "auto"), time.process_time() - start


if __name__ == "__main__":
    deblur(make_photo(hook(12), (400, 400)), "auto")  # compile outside the timings
    (_, defocused), (result, shaken) = (one_click(make_photo(kernel)) for kernel in (Disk(8).kernel(), hook(24)))
    if result.estimate is None or not result.estimate.refined:
        sys.exit("The shake was not found, so its time says nothing.")
    ratio = shaken / defocused
    print(f"12 MP: a shake of 24 px takes {ratio:.2f} times as long as a disk of 8 px (bar {SHAKEN_OVER_DEFOCUSED})")
    sys.exit(ratio > SHAKEN_OVER_DEFOCUSED)
