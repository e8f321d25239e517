"""How much of a blurred page Tesseract reads: as it is, after Wiener, and after one click.

    python benchmarks/pages.py                       simulated pages, under each tone curve
    python benchmarks/pages.py PHOTO WORD WORD ...   a photo of your own, and the words to look for

It needs the tesseract command. It exits with 1 if one click reads less than Wiener does, on average.
"""

import argparse
import io
import os
import subprocess
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import signal

from napari_deblur import Disk, Motion, deblur, read_photo
from napari_deblur.model.tone import CURVES

TEXT = (
    "Every lens gathers light from many directions, and brings only one distance into sharp focus. Anything nearer or "
    "farther spreads over small bright circles, which overlap until printed letters merge. Careful measurement "
    "of those circles lets ordinary arithmetic return most words to their proper shape, provided that noise stays low."
)
BLURS = Disk(13), Disk(17, softness=0.04), Motion(21, 70)
TONES = "linear", "gamma-1.4", "srgb", "gamma-3"
ENLARGEMENTS = 0.75, 1, 1.5, 2, 3  # Tesseract's reading of any one is erratic


def pages() -> Iterator[tuple[str, np.ndarray]]:
    """JPEGs that all claim to be sRGB, of Pillow's own font at 22 px."""
    page = Image.new("L", (620, 300), 215)
    ImageDraw.Draw(page).text((30, 30), textwrap.fill(TEXT, 54), 30, ImageFont.load_default(22), spacing=12)
    rng = np.random.default_rng(0)
    for tone in TONES:
        for blur in BLURS:
            light = signal.fftconvolve((np.asarray(page) / 255 + 0.055) ** CURVES[tone], blur.kernel(), "valid")
            values = 255 * (light ** (1 / CURVES[tone]) - 0.055) + rng.normal(0, 1, light.shape)
            file = io.BytesIO()
            Image.fromarray(np.rint(values).astype(np.uint8)).save(file, "JPEG", quality=92)
            yield f"{tone}, {blur}", np.asarray(Image.open(file))


def share_read(picture: np.ndarray, words: list[str]) -> float:
    """The mean over the enlargements."""
    grey, file = Image.fromarray(picture).convert("L"), io.BytesIO()
    sizes = ((round(grey.width * zoom), round(grey.height * zoom)) for zoom in ENLARGEMENTS)
    first, *others = (grey.resize(size, Image.Resampling.LANCZOS) for size in sizes)
    first.save(file, "TIFF", save_all=True, append_images=others)
    command = ["tesseract", "-", "-", "--psm", "6", "-c", "tessedit_do_invert=0"]
    alone = os.environ | {"OMP_THREAD_LIMIT": "1"}
    read = subprocess.run(command, input=file.getvalue(), capture_output=True, check=True, env=alone).stdout.decode()
    return sum(word in page for page in read.lower().split("\f") for word in words) / len(words) / len(ENLARGEMENTS)


def scores(name: str, photo: np.ndarray, words: list[str]) -> list[float]:
    result = deblur(photo, "auto")
    wiener = deblur(photo, **result.keywords() | {"restorer": "wiener"})
    shares = [share_read(picture, words) for picture in (photo, wiener.image, result.image)]
    print(*(f"{share:9.0%}" for share in shares), f"  {name}; taken as {result.tone}", flush=True)
    return shares


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("photo", nargs="?", type=Path, help="of 8 bits")
    parser.add_argument("words", nargs="*", type=str.lower)
    options = parser.parse_args()
    if options.photo and not options.words:
        parser.error("give the words to look for")
    cases = [(options.photo.name, read_photo(options.photo).pixels)] if options.photo else pages()
    words = options.words or sorted({word for word in (x.strip(",.") for x in TEXT.lower().split()) if len(word) > 3})
    print(*(f"{title:>9}" for title in ("Photo", "Wiener", "One click")))
    means = np.mean([scores(name, photo, words) for name, photo in cases], axis=0)
    print(*(f"{share:9.0%}" for share in means), "  mean")
    sys.exit(bool(means[2] < means[1]))
