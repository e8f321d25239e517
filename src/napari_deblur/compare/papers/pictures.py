"""The papers' test images from a folder, or stand-ins for them.

The stand-ins are scikit-image's camera, brick, grass, coffee and horse (CC0), and astronaut and text (public domain).
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from skimage import data, transform

from ...engine.source import channels
from ...files import READ_SUFFIXES, read_mask, read_photo
from ...imaging.arrays import Array, Floats, Mask
from ...model.psf import Disk
from ...model.spectrum import WHITE
from ..case import levels_of
from ..simulate import simulate


@dataclass(frozen=True)
class Pictures:
    """A folder that holds the images by name, itself or in ``paper/``; None for the stand-ins."""

    folder: Path | None = None

    def grey(self, name: str) -> Floats:
        """A sharp image, from 0 to 255."""
        if self.folder is None:
            return _STAND_INS[name]()
        pixels = read_photo(self._path(name)).pixels
        black, white = levels_of(pixels)
        return (_grey(pixels) - black) * (WHITE / (white - black))

    def foreground(self, name: str) -> Mask:
        """The mask that goes with an image."""
        if self.folder is None:
            return np.pad(_resized(~data.horse(), (270, 330)) > 0.5, [(242, 0), (150, 32)])
        return read_mask(self._path(f"{name}_foreground"))

    def defocused(self, name: str, blur: Disk, noise: float, paper: tuple[float, float]) -> tuple[Floats, Mask]:
        """A real photo in its own units, and its mask. The other arguments describe it, to simulate a stand-in."""
        if self.folder is not None:
            return _grey(read_photo(self._path(name)).pixels), self.foreground(name)
        page = _resized(data.text()[:, 140:312], (512, 512))
        page = np.interp(page, np.percentile(page, [1, 99]), paper)
        dark = _STAND_INS["hand"]() / WHITE * paper[0]
        case = simulate(page, blur, noise=noise, occluder=self.foreground(name), front=dark)
        return case.photo, case.foreground

    def _path(self, name: str) -> Path:
        assert self.folder is not None
        if not self.folder.is_dir():
            raise NotADirectoryError(f"There is no folder called {self.folder}.")
        for folder in (self.folder, self.folder / "paper"):
            for path in sorted(folder.glob("*")):
                if path.stem.lower() == name and path.suffix.lower() in READ_SUFFIXES:
                    return path
        raise FileNotFoundError(f"{self.folder} has no image called {name}, such as {name}.png.")


def _grey(pixels: Array) -> Floats:
    return channels(pixels).mean(axis=-1, dtype=np.float64)


def _resized(picture: Array, shape: tuple[int, int]) -> Floats:
    return transform.resize(_grey(picture), shape, order=3, preserve_range=True)


_STAND_INS: dict[str, Callable[[], Floats]] = {
    "cameraman": lambda: transform.downscale_local_mean(data.camera(), 2),
    "house": lambda: transform.downscale_local_mean(data.brick(), 2),
    "straw": lambda: _grey(data.grass()[:256, :256]),
    "pirate": lambda: _grey(data.astronaut()),
    "hand": lambda: _resized(data.coffee()[:, 100:500], (512, 512)),
}
