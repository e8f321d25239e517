"""The sharp pictures that scenes are made of: drawings, and the sharp parts of photographs."""

from pathlib import Path

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage

from napari_deblur.imaging.arrays import Array, Floats

from .drawings import cropped, drawn, log_uniform

SIDE = 336  # of a part of a photograph
_PARTS = 16  # tried in each photograph
_SOFT = 0.4  # fine over coarse energy: about 1.5 in focus, and 0.15 under a disk of 5 px
_MOST_SOFT = 0.12  # the share of a part's coarse energy that may lie in soft places
_DRAWINGS, _PAGES = 40, 8  # in use at a time: drawing one costs more than a scene does
_RENEWAL = 0.12


def _is_sharp(part: Floats) -> bool:
    fine = (part - ndimage.gaussian_filter(part, 0.8)) ** 2
    coarse = (ndimage.gaussian_filter(part, 1.5) - ndimage.gaussian_filter(part, 3)) ** 2
    fine, coarse = (energy.reshape(SIDE // 24, 24, -1, 24).mean((1, 3)) for energy in (fine, coarse))
    strength = np.sqrt(coarse)
    return strength.mean() > 1.2 and strength[fine < _SOFT * coarse].sum() < _MOST_SOFT * strength.sum()


def photographs(folder: Path) -> list[Path]:
    """The JPEG files under a folder."""
    return sorted(folder.rglob("*.jpg"))


def sharp_parts(path: Path) -> list[Array]:
    """Squares in 8 bits from a photograph: reduced, some foreshortened, and with next to nothing out of focus."""
    with Image.open(path) as file:
        photo = file.convert("RGB")
    rng, parts = np.random.default_rng(list(path.name.encode())), []
    for _ in range(_PARTS):
        stretch = rng.permutation([1, rng.choice([1, 1, log_uniform(rng, 1, 2.5)])])
        size = np.minimum(min(SIDE * log_uniform(rng, 1.25, 3.5), *photo.size) * stretch, photo.size)
        corner = rng.uniform(0, photo.size - size)
        part = photo.resize((SIDE, SIDE), Image.Resampling.LANCZOS, (*corner, *(corner + size)))
        if _is_sharp(np.asarray(part.convert("F"))):
            parts.append(np.moveaxis(np.asarray(part), 2, 0))
    return parts


def colour(rng: Generator) -> Floats:
    """A paint's tint, whose brightest channel is 1. Most are pale."""
    tint = np.exp(rng.normal(0, log_uniform(rng, 0.04, 1), (3, 1, 1)))
    return (tint / tint.max()).astype(np.float32)


class Stock:
    """Hands out pictures at random, as a screen shows them. With no `parts` of photographs, all are drawn."""

    def __init__(self, rng: Generator, parts: Array | None) -> None:
        self._rng, self._parts = rng, parts
        self._kept: dict[tuple[bool, int], Array] = {}

    def _drawing(self, side: int, *, page: bool) -> Floats:
        """Each grey of a drawing gets a paint of its own."""
        rng, greys = self._rng, np.linspace(0, 1, 256)
        slot = page, int(rng.integers(_PAGES if page else _DRAWINGS))
        if slot not in self._kept or rng.random() < _RENEWAL:
            self._kept[slot] = np.rint(255 * drawn(rng, page=page)).astype(np.uint8)
        tints = np.array([colour(rng).ravel() for _ in range(rng.integers(1, 4))]).T
        paints = [greys * np.interp(greys, np.linspace(0, 1, len(tint)), tint) for tint in tints]
        return np.array(paints, np.float32).take(cropped(rng, self._kept[slot], side), 1)

    def page(self, side: int) -> Floats:
        """Small print."""
        return self._drawing(side, page=True)

    def picture(self, side: int, photographed: float) -> Floats:
        """Part of a photograph, with the chance `photographed`, and else a drawing."""
        rng = self._rng
        if self._parts is None or rng.random() >= photographed:
            return self._drawing(side, page=False)
        part = self._parts[rng.integers(len(self._parts))]
        return cropped(rng, part[rng.permutation(3)] if rng.random() < 0.3 else part, side) / np.float32(255)
