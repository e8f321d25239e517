"""Examples are slow to make, so they are kept in a folder, a few hundred to a file."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.random import Generator

from napari_deblur.imaging.arrays import Array
from napari_deblur.imaging.threads import on_one_core
from napari_deblur.restoration.mixer import CELL

from .simulator.scenes import scenes
from .simulator.stock import Stock, sharp_parts

_PER_FILE = 250

Maker = Callable[[Generator, Stock], Iterator[Sequence[Array]]]


@dataclass(frozen=True)
class Shards:
    """`count` examples in `folder`, built on the photographs under `photos`, or on drawings alone."""

    folder: Path
    photos: Path | None
    count: int

    def _parts(self) -> Array | None:
        if self.photos is None:
            return None
        if not (path := self.folder / "parts.npy").exists():
            np.save(path, sharp_parts(self.photos, np.random.default_rng(0)))
        return np.load(path, "r")

    def _file(self, make: Maker, seed: int, size: int) -> Array:
        if not (path := self.folder / f"{make.__name__}-{seed}.npy").exists():
            rng = np.random.default_rng(seed)
            with on_one_core():
                examples = [tuple(example) for example in islice(make(rng, Stock(rng, self._parts())), size)]
            record = np.dtype([("", array.dtype, array.shape) for array in examples[0]])
            np.save(partial := path.with_suffix(".partial.npy"), np.array(examples, record))
            partial.replace(path)
        return np.load(path, "r")

    def examples(self, make: Maker, rng: Generator) -> Iterator[Sequence[Array]]:
        """Endless examples in random order. Those that are missing are made first."""
        self.folder.mkdir(parents=True, exist_ok=True)
        size = min(self.count, _PER_FILE)
        files = [self._file(make, seed, size) for seed in range(self.count // size)]
        while True:
            file = files[rng.integers(len(files))]
            yield file[rng.integers(len(file))]


def depths(rng: Generator, stock: Stock) -> Iterator[Sequence[Array]]:
    """Scenes as they are kept: photo and truth in 16 bits, the grain, and each cell's least diameter."""
    for scene in scenes(rng, stock):
        photo, truth = (np.rint(65535 * picture).astype(np.uint16) for picture in (scene.photo, scene.truth))
        least = scene.diameter.reshape(len(photo) // CELL, CELL, -1, CELL).min((1, 3))  # so thin sharp things count
        yield photo, truth, scene.grain.astype(np.float16), least.astype(np.float16)


def cut(rng: Generator, arrays: Sequence[Array], side: int, beyond: int = 0) -> list[Array]:
    """One square from pictures and from their maps of cells, turned and flipped at random.

    Squares at the border are as likely as if `beyond` more cells lay round the pictures.
    """
    full = arrays[0].shape[-1]
    room = (full - side) // CELL
    top, left = CELL * rng.integers(-beyond, room + beyond + 1, 2).clip(0, room)
    turns, flip, parts = int(rng.integers(4)), rng.choice([-1, 1]), []
    for array in arrays:
        step = full // array.shape[-1]
        part = array[..., top // step : (top + side) // step, left // step : (left + side) // step]
        parts.append(np.rot90(part, turns, (-2, -1))[..., ::flip])
    return parts
