"""Gains on real photos, each beside a sharp shot of the same view. These choose weights, and never train them.

A folder of pairs holds one folder for each, with ``photo.*`` and ``truth.*``. If there is a ``foreground.png``, it is
the subject's mask, and only what is white in a ``scored.png`` is compared. This module does not need PyTorch, and
loads the readers of files only to read a pair.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias
from unittest import mock

import numpy as np
import onnxruntime
from skimage import img_as_float

import napari_deblur
from napari_deblur import networks
from napari_deblur.engine.mixing import mixed_change
from napari_deblur.engine.plan import Mixing
from napari_deblur.engine.units import Units
from napari_deblur.estimation.noise_level import noise_floor
from napari_deblur.imaging.arrays import Array, Mask
from napari_deblur.restoration.depth_network import MODEL_ERROR


class Pair:
    """One real photo and its truth. Every third, in the order of their names, is `held_out` of all choices."""

    def __init__(self, folder: Path, *, held_out: bool) -> None:
        self.folder, self.held_out = folder, held_out
        self.photo, self.truth = (napari_deblur.read_photo(self._file(name)).pixels for name in ("photo", "truth"))
        self.foreground, self.scored = (self._mask(name) for name in ("foreground", "scored"))

    def _file(self, name: str) -> Path:
        if (path := next(self.folder.glob(f"{name}.*"), None)) is None:
            raise ValueError(f"{self.folder} has no file called {name}, so it is not a pair.")
        return path

    def _mask(self, name: str) -> Mask | None:
        path = self.folder / f"{name}.png"
        return np.atleast_3d(napari_deblur.read_photo(path).pixels)[..., 0] > 0 if path.exists() else None

    def gain(self, result: Array) -> float:
        """How much closer to the truth a result is than the photo, in dB."""
        errors = (np.square(img_as_float(x) - img_as_float(self.truth)) for x in (self.photo, result))
        before, after = (x.mean() if self.scored is None else x[self.scored].mean() for x in errors)
        return float(10 * np.log10(before / after))


Restore: TypeAlias = Callable[[Pair], Array]


def pairs(folder: Path) -> list[Pair]:
    """All that a folder holds."""
    found = sorted(path for path in folder.iterdir() if path.is_dir())
    if not found:
        raise ValueError(f"There is no pair of photos in {folder}.")
    return [Pair(path, held_out=number % 3 == 2) for number, path in enumerate(found)]


def by_depth_network(pair: Pair) -> Array:
    """One pass of the depth network over the whole photo at its own size, with no blur map, mask or disk."""
    units = Units(0, white := np.iinfo(pair.photo.dtype).max)
    planes = units.planes(pair.photo, None)
    view = Mixing(1, np.ones((1, 1), np.float32), 0, 1, noise_floor(planes[0]), MODEL_ERROR)
    return units.changed(pair.photo, mixed_change(planes, view, False, lambda: None), (0, white))


def by_product(pair: Pair) -> Array:
    """What `deblur` makes of the photo: with its mask if it has one, and else with one click."""
    return napari_deblur.deblur(pair.photo, "auto" if pair.foreground is None else pair.foreground).image


@contextmanager
def in_place_of(name: str, candidate: Path) -> Iterator[None]:
    """Have the product run an ONNX file instead of its own network of that name."""
    options, shipped = onnxruntime.SessionOptions(), networks._session
    options.intra_op_num_threads = 1
    ours = onnxruntime.InferenceSession(candidate, options)
    with mock.patch.object(networks, "_session", lambda x, threads: ours if x == name else shipped(x, threads)):
        yield


def score(gains: list[float]) -> float:
    """The mean, less half of what the worst photo loses."""
    return float(np.mean(gains) + min(*gains, 0) / 2)
