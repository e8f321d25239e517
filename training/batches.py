"""Batches of crops, cut from examples that lie in the memory of the device that trains."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from .examples.shards import Shards

_GROUPS = 8  # of examples in a batch that are cut alike. A GPU would idle if each were cut by itself.
_BEYOND = 2  # crops at a border are as likely as if so many more cells lay round the examples


def cut(rng: Generator, parts: list[Tensor], side: int) -> Iterator[Tensor]:
    """One square from pictures and from their maps of cells, turned and flipped at random.

    A complex map points along twice an angle, and turns too.
    """
    full = parts[0].shape[-1]
    cell = full // min(part.shape[-1] for part in parts)
    room = (full - side) // cell
    top, left = cell * rng.integers(-_BEYOND, room + _BEYOND + 1, 2).clip(0, room)
    turns, flipped = int(rng.integers(4)), rng.random() < 0.5
    for part in parts:
        step = full // part.shape[-1]
        part = part[..., top // step : (top + side) // step, left // step : (left + side) // step].rot90(turns, (2, 3))
        if part.is_complex():
            part = (part.conj_physical() if flipped else part) * (-1) ** turns
        yield part.flip(3) if flipped else part


class Batches:
    """They are drawn from the examples that have been made so far."""

    def __init__(self, shards: Shards, side: int, size: int, device: str) -> None:
        self._shards, self._side, self._size, self._device = shards, side, size, device
        self._files: dict[Path, list[Tensor]] = {}

    def __len__(self) -> int:
        return sum(len(parts[0]) for parts in self._files.values())

    def draw(self, rng: Generator) -> list[Tensor]:
        """Each part of the examples as one tensor."""
        for path in self._shards.ready()[len(self._files) :]:
            file = np.load(path, "c")
            self._files[path] = [torch.from_numpy(file[name]).to(self._device) for name in file.dtype.names]
        files, count, groups = list(self._files.values()), -(-self._size // _GROUPS), []
        for _ in range(min(self._size, _GROUPS)):
            parts = files[rng.integers(len(files))]
            first = rng.integers(max(len(parts[0]) - count, 0) + 1)
            groups.append(cut(rng, [part[first : first + count] for part in parts], self._side))
        batch = (torch.cat(part) for part in zip(*groups, strict=True))
        return [x if x.is_complex() else x.to(torch.float32, memory_format=torch.channels_last) for x in batch]
