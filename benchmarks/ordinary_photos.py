"""One click on ordinary scenes at a wide aperture, against the same at a narrow one, over the whole frame.

    python benchmarks/ordinary_photos.py FOLDER

FOLDER holds one folder per scene, with an aligned pair called photo and truth in any format.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from skimage import img_as_float, measure, metrics

from napari_deblur import deblur, read_photo

BLOCK = 48
WORSE, SEEN = 10**0.1, 3 / 255  # a block is damaged if its error grew by 1 dB, and it changed by this RMS


def _errors(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    squares = np.atleast_3d((first - second) ** 2).mean(2)
    rows, columns = (n - n % BLOCK for n in squares.shape)
    return measure.block_reduce(squares[:rows, :columns], BLOCK, np.mean)


def scores(scene: Path) -> tuple[float, float, float]:
    """The gain in dB, the rise of SSIM, and the share of blocks that are damaged, in %."""
    given, sharp = (read_photo(next(scene.glob(f"{name}.*"))).pixels for name in ("photo", "truth"))
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # that a photo is sharp
        photo, result, truth = map(img_as_float, (given, deblur(given, "auto").image, sharp))
    before, after = (
        metrics.structural_similarity(np.atleast_3d(x), np.atleast_3d(truth), channel_axis=2, data_range=1)
        for x in (photo, result)
    )
    damaged = (_errors(result, truth) > WORSE * _errors(photo, truth)) & (_errors(result, photo) > SEEN**2)
    gain = 10 * np.log10(np.mean((photo - truth) ** 2) / np.mean((result - truth) ** 2))
    return gain, after - before, 100 * damaged.mean()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    table = {scene.name: scores(scene) for scene in sorted(parser.parse_args().folder.iterdir())}
    table["mean"] = np.mean(list(table.values()), axis=0)
    print(f"{'':20} Gain, dB   SSIM  Damaged")
    for name, (gain, likeness, damaged) in table.items():
        print(f"{name:20} {gain:+8.2f} {likeness:+6.3f} {damaged:7.1f}%")
