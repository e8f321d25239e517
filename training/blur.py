"""The network of `napari_deblur.estimation.blur_network`, which gives the odds of each blur diameter."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from napari_deblur.estimation.blur_network import CELL, DIAMETERS, PER_OCTAVE, features
from napari_deblur.imaging.arrays import Array
from napari_deblur.imaging.thumbnail import thumbnail

from .layers import Convolution, Head, UNet, quickly, rectified
from .loop import Course
from .shards import Shards, cut, depths
from .simulator.drawings import log_uniform, outline

# The side and number of the crops in a batch: small ones teach edges cheaply, then large ones teach context.
_EARLY, _LATE = (128, 8), (224, 4)


class Judge(nn.Module):
    """A score for each of `DIAMETERS`, in each cell."""

    def __init__(self) -> None:
        super().__init__()
        self.first, self.second = Convolution(4, 16, 4, 2), Convolution(20, 32, 2, 2)
        self.body = UNet((32, 48, 48, 48), (1, 2, 2, 3), (1, 1, 1), (4, 4, 4, 0))
        self.out = Head(32, len(DIAMETERS), 1)

    def forward(self, full: Tensor, half: Tensor, quarter: Tensor, eighth: Tensor, sixteenth: Tensor) -> tuple[Tensor]:
        with quickly(full):
            x = rectified(self.first(full))
            x = self.second(torch.cat([x, half.to(x.dtype)], 1))
            return (self.out(self.body(x, {0: quarter, 1: eighth, 2: sixteenth})).float(),)


def _batches(shards: Shards, rng: Generator, done: Callable[[], float]) -> Iterator[list[Sequence[Array]]]:
    examples = shards.examples(depths, rng)
    holes = {side: [outline(rng, side) < 0.5 for _ in range(150)] for side, _ in (_EARLY, _LATE)}

    def example(side: int) -> Sequence[Array]:
        photo, _, _, diameter = next(examples)
        photo, diameter = cut(rng, [photo, diameter], side)
        small = thumbnail(photo, 1, holes[side][rng.integers(150)] if rng.random() < 0.15 else None)
        # A crop spans only a part of the range of the photo that it is from.
        span = min(1, np.ptp(photo) / 65535 * log_uniform(rng, 0.8, 3))
        octaves = features(small.grey * np.float32(span) + np.float32(rng.uniform(0, 1 - span)), small.known)
        rung = np.clip(PER_OCTAVE * np.log2(diameter.astype(np.float32)), 0, len(DIAMETERS) - 1)
        return *octaves, rung, small.known[2::CELL, 2::CELL]

    while True:
        side, count = _EARLY if done() < 0.5 else _LATE
        yield [example(side) for _ in range(count)]


def _loss(scores: Tensor, rung: Tensor, counted: Tensor) -> Tensor:
    """Cross-entropy against a narrow bell round the truth, plus that of each "is it wider than this?"."""
    away = torch.arange(len(DIAMETERS), device=rung.device) - rung[..., None]
    bell = torch.softmax(-(away**2).clamp(max=20) / 0.7, -1)
    log_odds = torch.log_softmax(scores.permute(0, 2, 3, 1), -1)
    ranked = (((log_odds.exp() - bell) @ rung.new_ones(2 * [len(DIAMETERS)]).triu()) ** 2).sum(-1)
    return ((0.4 * ranked - (bell * log_odds).sum(-1)) * counted).mean()


COURSE = Course(Judge, _batches, _loss, ("scores",), rate=0.007, examples=12000, minutes=15)
