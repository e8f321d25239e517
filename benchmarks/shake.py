"""What it costs to look for camera shake and for the tone curve, and to undo a shake.

    python benchmarks/shake.py [PHOTO ...]

Photos of your own, which should be defocused, replace the simulated ones. Times are the processor's, summed over
all threads. It exits with 1 if a ratio misses its bar.
"""

import argparse
import io
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from PIL import Image
from scipy import signal
from skimage import data

from napari_deblur import Disk, Result, deblur, read_photo

# All that would not be run if a photo could not be shaken, and its file's curve and its subject were never doubted.
QUESTIONS = {
    "estimation.blur": ("find_shake", "across_frame", "_with_tone"),
    "engine.analyse": ("may_be_shaken", "blurs_subject"),
}
LONGER, SHAKEN_OVER_DEFOCUSED = 1.2, 3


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


def one_click(photo: Any) -> tuple[Result, float, float]:
    """The result, its seconds, and how many of them went to the `QUESTIONS`."""
    asking = []

    def timed(question: Callable[..., Any]) -> Callable[..., Any]:
        def ask(*arguments: Any, **keywords: Any) -> Any:
            start = time.process_time()
            answer = question(*arguments, **keywords)
            asking.append(time.process_time() - start)
            return answer

        return ask

    with ExitStack() as patches:
        for path, names in QUESTIONS.items():
            module = import_module(f"napari_deblur.{path}")
            patches.enter_context(mock.patch.multiple(module, **{name: timed(getattr(module, name)) for name in names}))
        start = time.process_time()
        return deblur(photo, "auto"), time.process_time() - start, sum(asking)


def report(text: str, ratio: float, bar: float) -> bool:
    print("ok  " if ratio <= bar else "MISS", f"{text}: {ratio:.2f} times as long (bar {bar})", flush=True)
    return ratio <= bar


def defocused(name: str, photo: Any) -> tuple[bool, float]:
    _, seconds, asking = one_click(photo)
    return report(f"{name}, {seconds:.1f} s, for the questions", seconds / (seconds - asking), LONGER), seconds


def simulated() -> list[bool]:
    holds, narrow = defocused("12 MP, a disk of 8 px", make_photo(Disk(8).kernel()))
    also, wide = defocused("12 MP, a disk of 24 px", make_photo(Disk(24).kernel()))
    result, seconds, _ = one_click(make_photo(hook(24)))
    if result.estimate is None or not result.estimate.refined:
        sys.exit("The shake was not found, so its time says nothing.")
    name = f"12 MP, a shake of 24 px, {seconds:.1f} s, against the disk of"
    print(f"     {name} 24 px, which is restored on a small copy: {seconds / wide:.2f} times as long")
    return [holds, also, report(f"{name} 8 px", seconds / narrow, SHAKEN_OVER_DEFOCUSED)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("photos", nargs="*", type=Path)
    paths = parser.parse_args().photos
    deblur(make_photo(Disk(8).kernel(), (400, 400)), "auto")  # compile outside the timings
    sys.exit(not all([defocused(str(path), read_photo(path))[0] for path in paths] or simulated()))
