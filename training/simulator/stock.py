"""The sharp pictures that scenes are made of: drawings, and the sharp parts of photographs."""

from pathlib import Path

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage

from napari_deblur.imaging.arrays import Array, Floats

from .drawings import cropped, drawn, log_uniform

SIDE = 336  # of a part of a photograph
_PARTS = 14  # tried in each photograph
_SOFT = 0.4  # fine over coarse energy: about 1.5 in focus, and 0.15 under a disk of 5 px
_MOST_SOFT = 0.12  # the share of a part's coarse energy that may lie in soft places
_DRAWINGS, _PAGES = 50, 10  # in use at a time: drawing one costs more than a scene does
_RENEWAL = 0.08


def _is_sharp(part: Floats) -> bool:
    fine = (part - ndimage.gaussian_filter(part, 0.8)) ** 2
    coarse = (ndimage.gaussian_filter(part, 1.5) - ndimage.gaussian_filter(part, 3)) ** 2
    fine, coarse = (energy.reshape(SIDE // 24, 24, -1, 24).mean((1, 3)) for energy in (fine, coarse))
    strength = np.sqrt(coarse)
    return strength.mean() > 1.2 and strength[fine < _SOFT * coarse].sum() < _MOST_SOFT * strength.sum()


def sharp_parts(folder: Path, rng: Generator) -> Array:
    """Squares in 8 bits from the photographs under `folder`, reduced, and with next to nothing out of focus."""
    parts = []
    for path in sorted(folder.rglob("*.jpg")):
        with Image.open(path) as file:
            photo = file.convert("RGB")
        for _ in range(_PARTS):
            grey = photo.convert("L") if rng.random() < 0.6 else photo.getchannel(int(rng.integers(3)))
            side = min(SIDE * log_uniform(rng, 1.15, 3), *grey.size)
            left, top = (rng.uniform(0, n - side) for n in grey.size)
            part = np.asarray(grey.resize((SIDE, SIDE), Image.Resampling.LANCZOS, (left, top, left + side, top + side)))
            if _is_sharp(part.astype(np.float32)):
                parts.append(part)
    if not parts:
        raise ValueError(f"There is no sharp JPEG photo under {folder}.")
    return np.stack(parts)


class Stock:
    """Hands out pictures at random. With no `parts` of photographs, all are drawn."""

    def __init__(self, rng: Generator, parts: Array | None) -> None:
        self._rng, self._parts = rng, parts
        self._kept: dict[tuple[bool, int], Floats] = {}

    def _drawing(self, side: int, *, page: bool) -> Floats:
        slot = page, int(self._rng.integers(_PAGES if page else _DRAWINGS))
        if slot not in self._kept or self._rng.random() < _RENEWAL:
            self._kept[slot] = drawn(self._rng, page=page).astype(np.float32)
        return cropped(self._rng, self._kept[slot], side)

    def page(self, side: int) -> Floats:
        """Small print."""
        return self._drawing(side, page=True)

    def picture(self, side: int, photographed: float) -> Floats:
        """Part of a photograph, with the chance `photographed`, and else a drawing."""
        if self._parts is None or self._rng.random() >= photographed:
            return self._drawing(side, page=False)
        return cropped(self._rng, self._parts[self._rng.integers(len(self._parts))], side) / np.float32(255)


def with_lamps(rng: Generator, light: Floats) -> Floats:
    """Now and then, add glints and lamps that are far brighter than white."""
    if rng.random() < 0.12:
        for row, column in rng.integers(len(light), size=(rng.integers(1, 25), 2)):
            light[row : row + rng.integers(1, 5), column : column + rng.integers(1, 5)] = log_uniform(rng, 1, 25)
    return light
