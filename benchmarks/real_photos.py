"""The gain on real defocused photos, against sharp shots of the same views.

    python benchmarks/real_photos.py FOLDER [--mode mask|auto|regions]

FOLDER holds one folder per scene, with photo.png, truth.png, scored.png (white where the truth is in focus),
blur.json (``median_disk_diameter``, for the baseline only) and, if there is a sharp subject, foreground.png.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from skimage import img_as_float32, restoration

from napari_deblur import Disk, deblur, deblur_regions, read_photo
from napari_deblur.files import read_mask

MODES = {
    "mask": lambda photo, mask: deblur(photo, mask, tone="srgb"),
    "auto": lambda photo, mask: deblur(photo, "auto", tone="srgb"),
    "regions": lambda photo, mask: deblur_regions(photo, foreground=mask, tone="srgb"),
}


def baseline(photo: np.ndarray, diameter: float) -> np.ndarray:
    """Thirty Richardson-Lucy steps on each channel, told the true diameter, with mirrored borders."""
    margin = round(2 * diameter)
    padded = np.pad(np.atleast_3d(img_as_float32(photo)), [(margin, margin)] * 2 + [(0, 0)], "reflect")
    channels = [restoration.richardson_lucy(c, Disk(diameter).kernel(), 30) for c in padded.transpose(2, 0, 1)]
    return np.dstack(channels)[margin:-margin, margin:-margin].reshape(photo.shape)


def gains(scene: Path, mode: str) -> np.ndarray:
    photo, truth = (read_photo(scene / name).pixels for name in ("photo.png", "truth.png"))
    diameter = json.loads((scene / "blur.json").read_text())["median_disk_diameter"]
    scored = read_mask(scene / "scored.png")
    mask = read_mask(scene / "foreground.png") if (scene / "foreground.png").exists() else None
    pictures = photo, MODES[mode](photo, mask).image, baseline(photo, diameter)
    errors = np.array([np.mean((img_as_float32(x) - img_as_float32(truth))[scored] ** 2) for x in pictures])
    return 10 * np.log10(errors[0] / errors[1:])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--mode", choices=MODES, default="mask")
    options = parser.parse_args()
    table = {scene.name: gains(scene, options.mode) for scene in sorted(options.folder.iterdir())}
    table["mean"] = np.mean(list(table.values()), axis=0)
    print(f"{'ISNR in dB':20} napari-deblur  Richardson-Lucy")
    for name, (ours, theirs) in table.items():
        print(f"{name:20} {ours:+13.2f} {theirs:+16.2f}")
