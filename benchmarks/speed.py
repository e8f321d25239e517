"""Full-size photos and the preview, each beside its baseline in the same run.

    python benchmarks/speed.py

Run it on an idle machine. It exits with 1 if a ratio misses its bar.
"""

import argparse
import io
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from PIL import Image
from scipy import fft, signal
from skimage import data, restoration

from napari_deblur import Disk, deblur, find_foreground
from napari_deblur.engine import Preview, Recipe

RICHARDSON_LUCY_STEPS = 30
missed = []


def _defocused(diameter: float) -> np.ndarray:
    kernel = Disk(diameter).kernel()
    light = np.pad((data.astronaut() / 255) ** 2.2, [(len(kernel) // 2,) * 2] * 2 + [(0, 0)], "symmetric")
    return 255 * signal.fftconvolve(light, kernel[..., None], "valid", axes=(0, 1)).clip(0) ** (1 / 2.2)


def make_photo(shape: tuple[int, int], diameter: float | None) -> tuple[np.ndarray, np.ndarray]:
    """A JPEG of a defocused, mirrored scene behind a sharp round subject, and the subject's mask.

    With no diameter, the blur grows from 3 to 16 px across each copy of the scene.
    """

    def spread(tile: np.ndarray) -> np.ndarray:
        return np.pad(tile, [(0, shape[0] - 512), (0, shape[1] - 512), (0, 0)], "symmetric")

    diameters = np.geomspace(3, 16, 10) if diameter is None else [diameter]
    place = np.linspace(0, len(diameters) - 1, 512)[:, None]
    blurred = sum(np.maximum(1 - abs(place - n), 0) * _defocused(size) for n, size in enumerate(diameters))
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    subject = np.hypot(rows - 0.6 * shape[0], columns - 0.5 * shape[1]) < shape[0] / 4
    photo = np.where(subject[..., None], spread(data.astronaut())[::-1], spread(blurred.astype(np.float32)))
    photo += 1.5 * np.random.default_rng(0).standard_normal(photo.shape, np.float32)
    file = io.BytesIO()
    Image.fromarray(np.rint(photo).clip(0, 255).astype(np.uint8)).save(file, "JPEG", quality=92)
    return np.asarray(Image.open(file)), subject


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def report(text: str, holds: bool) -> None:
    print("ok  " if holds else "MISS", text, flush=True)
    if not holds:
        missed.append(text)


def full_size() -> None:
    for diameter, bar in ((8, 12), (24, 30), (None, 5)):
        photo, subject = make_photo((3000, 4000), diameter)
        ours = seconds(partial(deblur, photo, subject if diameter else "auto"))
        find, kernel = seconds(partial(find_foreground, photo)), Disk(diameter or 12).kernel()
        three_steps = partial(restoration.richardson_lucy, photo[..., 0] / np.float32(255), kernel, 3)
        theirs = seconds(three_steps) * RICHARDSON_LUCY_STEPS  # three channels of thirty
        name = f"12 MP, diameter {diameter}:" if diameter else "12 MP, many depths, one click:"
        report(f"{name} {ours:.1f} s, {theirs / ours:.1f} times faster than Richardson-Lucy", theirs / ours >= bar)
        report(f"{name} Find takes {find:.1f} s, {theirs / find:.0f} times faster than it", theirs / find >= 20)


def preview() -> None:
    photo, subject = make_photo((4000, 6000), 12)
    view = slice(1000, 2000), slice(1800, 2800)
    live, plane = Preview(photo), photo[view][..., 0].astype(np.float32)
    list(live.render(view, Recipe(Disk(12), foreground=subject)))
    trip = np.median([seconds(lambda: fft.irfft2(fft.rfft2(plane, workers=-1), workers=-1)) for _ in range(21)])
    quick, final = [], []
    for diameter in (8, 11, 12.5, 14, 20):
        frames = live.render(view, Recipe(Disk(diameter), foreground=subject))
        quick.append(seconds(partial(next, frames)))
        final.append(seconds(partial(next, frames)))
    first = float(np.median(quick))
    text = f"preview: first frame in {first:.3f} s, {first / trip:.1f} FFT round trips"
    report(f"{text}; the final one {np.median(final):.2f} s later", first / trip <= 15)


def on_screen_first() -> None:
    photo, recipe = make_photo((4000, 6000), 12)[0], Recipe(foreground="auto")
    view = slice(1100, 1700), slice(1200, 2100)  # a laptop's canvas at 100%
    part = seconds(lambda: list(Preview(photo).render(view, recipe)))
    whole = seconds(partial(deblur, photo, "auto"))
    report(f"24 MP: the part on screen takes {part:.1f} s, {part / whole:.2f} of the whole run", part < whole / 3)


def _longest_silence(photo: np.ndarray, foreground: object) -> float:
    calls = [time.perf_counter()]
    deblur(photo, foreground, progress=lambda done: calls.append(time.perf_counter()))
    return float(np.diff(calls).max())


def cancelling() -> None:
    for name, diameter in ("one blur", 12), ("many depths, one click", None):
        photo, subject = make_photo((4000, 6000), diameter)
        longest = _longest_silence(photo, subject if diameter else "auto")
        report(f"24 MP, {name}: at most {longest:.2f} s between two chances to cancel", longest < 1)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (full_size, preview, on_screen_first, cancelling)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    for size in 8, None:
        deblur(make_photo((600, 600), size)[0], "auto")  # compile outside the timings
    for name in [only] if only else parts:
        parts[name]()
    sys.exit(bool(missed))
