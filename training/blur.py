"""The network of `napari_deblur.estimation.blur_network`, which gives the probability of each blur diameter."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from napari_deblur.estimation.blur_network import CELL, DIAMETERS, PER_OCTAVE, features
from napari_deblur.imaging.arrays import Array, Mask
from napari_deblur.imaging.thumbnail import thumbnail

from .examples.depths import depths
from .examples.shards import Shards, cut
from .layers import Convolution, Head, UNet, autocast, rectified
from .loop import TrainingConfig
from .simulator.drawings import log_uniform, outline
from .validation import by_product

# The side and number of the crops in a batch: small ones teach edges cheaply, then large ones teach context.
_EARLY, _LATE = (128, 8), (224, 4)


class BlurNetwork(nn.Module):
    """A score for each of `DIAMETERS`, in each cell."""

    def __init__(self) -> None:
        super().__init__()
        self.first, self.second = Convolution(4, 16, 4, 2), Convolution(20, 32, 2, 2)
        self.body = UNet((32, 48, 48, 48), (1, 2, 2, 3), (1, 1, 1), (4, 4, 4, 0))
        self.out = Head(32, len(DIAMETERS), 1)

    def forward(self, full: Tensor, half: Tensor, quarter: Tensor, eighth: Tensor, sixteenth: Tensor) -> tuple[Tensor]:
        with autocast(full):
            x = rectified(self.first(full))
            x = self.second(torch.cat([x, half.to(x.dtype)], 1))
            return (self.out(self.body(x, {0: quarter, 1: eighth, 2: sixteenth})).float(),)


@cache
def _beside_a_subject(side: int, seed: int) -> Mask:
    return outline(np.random.default_rng(seed), side) < 0.5


def _example(shards: Shards, rng: Generator, side: int) -> Sequence[Array]:
    photo, _, _, diameter, _ = shards.draw(rng)
    photo, diameter = cut(rng, [photo, diameter], side)
    small = thumbnail(photo, 1, _beside_a_subject(side, int(rng.integers(150))) if rng.random() < 0.15 else None)
    # A crop spans only a part of the range of the photo that it is from.
    span = min(1, np.ptp(photo) / 65535 * log_uniform(rng, 0.8, 3))
    octaves = features(small.grey * np.float32(span) + np.float32(rng.uniform(0, 1 - span)), small.known)
    rung = np.clip(PER_OCTAVE * np.log2(diameter.astype(np.float32)), 0, len(DIAMETERS) - 1)
    return *octaves, rung, small.known[2::CELL, 2::CELL]


def _batch(shards: Shards, rng: Generator, done: float) -> list[Sequence[Array]]:
    side, count = _EARLY if done < 0.5 else _LATE
    return [_example(shards, rng, side) for _ in range(count)]


def _loss(scores: Tensor, rung: Tensor, counted: Tensor) -> Tensor:
    """Cross-entropy against a narrow bell round the truth, plus that of each "is it wider than this?"."""
    away = torch.arange(len(DIAMETERS), device=rung.device) - rung[..., None]
    bell = torch.softmax(-(away**2).clamp(max=20) / 0.7, -1)
    log_probability = torch.log_softmax(scores.permute(0, 2, 3, 1), -1)
    ranked = (((log_probability.exp() - bell) @ rung.new_ones(2 * [len(DIAMETERS)]).triu()) ** 2).sum(-1)
    return ((0.4 * ranked - (bell * log_probability).sum(-1)) * counted).mean()


CONFIG = TrainingConfig("blur", BlurNetwork, depths, _batch, _loss, ("scores",), by_product, 0.004, 9000, 6000, 3000)
