"""The network of `napari_deblur.restoration.judge`, which gives the share of a restoration to keep at each place."""

from collections.abc import Sequence

import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from napari_deblur.imaging.arrays import Array

from .examples.proposals import proposals
from .examples.shards import Shards, cut
from .layers import Convolution, Head, UNet, autocast, rectified
from .loop import TrainingConfig
from .validation import by_product

_CROP, _BATCH = 128, 8
_BLOCK = 8  # cells, in which harm is counted
_UNSEEN = 6  # a squared error that hardly counts
_HARM = 0.6  # how much more a block's loss costs than the same gain earns
_REACH = 1.08  # the shares are stretched past 0 and 1, so that those are reached


class Judge(nn.Module):
    """A share for each cell, which changes gradually."""

    def __init__(self) -> None:
        super().__init__()
        self.first, self.second = Convolution(4, 16, 4, 2), Convolution(16, 32, 2, 2)
        self.body = UNet((32, 40, 48), (1, 2, 3), (1, 1), (13, 0, 0))
        self.out = Head(32, 1, 3)

    def forward(self, fine: Tensor, coarse: Tensor) -> tuple[Tensor]:
        with autocast(fine):
            odds = self.out(self.body(self.second(rectified(self.first(fine))), {0: coarse})).float()
        share = (torch.sigmoid(odds + 1) - 0.5) * _REACH + 0.5
        return (functional.avg_pool2d(share, 3, 1, 1, count_include_pad=False),)


def _batch(shards: Shards, rng: Generator, done: float) -> list[Sequence[Array]]:
    return [cut(rng, shards.draw(rng), _CROP, beyond=3) for _ in range(_BATCH)]


def _loss(share: Tensor, sums: Tensor) -> Tensor:
    """The logarithm of the error after over the error before: for each crop, and again for each block that lost."""
    change, agreed, before = sums.split(1, 1)
    errors = torch.cat([before - 2 * share * agreed + share**2 * change, before], 1)
    crops, blocks = (x.add(_UNSEEN).log() for x in (errors.mean((2, 3)), functional.avg_pool2d(errors, _BLOCK)))
    return (crops[:, 0] - crops[:, 1]).mean() + _HARM * (blocks[:, 0] - blocks[:, 1]).relu().mean()


CONFIG = TrainingConfig("judge", Judge, proposals, _batch, _loss, ("share",), by_product, 0.006, 3000, 8000, 2000)
