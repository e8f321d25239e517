"""The network of `napari_deblur.restoration.judge`, which gives the share of a restoration to keep at each place."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from .examples.proposals import proposals
from .layers import Convolution, Head, UNet, autocast, rectified
from .loop import TrainingConfig
from .validation import by_product

_BLOCK = 8  # cells, in which harm is counted
_UNSEEN = 6  # a squared error that hardly counts
_HARM = 0.6  # how much more a block's loss costs than the same gain earns
_REACH = 1.08  # the shares are stretched past 0 and 1, so that those are reached
_VISIBLE, _EARNED = 16, 0.04  # a squared change that shows, and the gain that it must bring in natural logarithms
_CONTRADICTIONS = 0.6  # their weight in the loss


class Judge(nn.Module):
    """A share for each cell, which changes gradually; and the odds that each finer cell contradicts the blur."""

    def __init__(self) -> None:
        super().__init__()
        self.first, self.second = Convolution(4, 16, 4, 2), Convolution(16, 32, 2, 2)
        self.body = UNet((32, 48, 64, 64), (2, 2, 2, 3), (2, 1, 1), (13, 0, 0, 0))
        self.out = Head(32, 5, 3)

    def forward(self, fine: Tensor, coarse: Tensor) -> tuple[Tensor, Tensor]:
        with autocast(fine):
            odds = self.out(self.body(self.second(rectified(self.first(fine))), {0: coarse})).float()
        share = (torch.sigmoid(odds[:, :1] + 1) - 0.5) * _REACH + 0.5
        return functional.avg_pool2d(share, 3, 1, 1, count_include_pad=False), functional.pixel_shuffle(odds[:, 1:], 2)


def _loss(share: Tensor, odds: Tensor, sums: Tensor, contrary: Tensor) -> Tensor:
    """The logarithm of the error after over the error before: for each crop, and again for each block that lost."""
    change, agreed, before = sums.split(1, 1)
    errors = torch.cat([(before - 2 * share * agreed + share**2 * change).clamp(min=0), before], 1)
    crops, blocks = (x.add(_UNSEEN).log() for x in (errors.mean((2, 3)), functional.avg_pool2d(errors, _BLOCK)))
    shown = (functional.avg_pool2d(share**2 * change, _BLOCK) / _VISIBLE).log1p()
    local = _HARM * (blocks[:, :1] - blocks[:, 1:]).relu() + _EARNED * shown
    missed = functional.binary_cross_entropy_with_logits(odds, *contrary.split(1, 1))
    return (crops[:, 0] - crops[:, 1]).mean() + local.mean() + _CONTRADICTIONS * missed


CONFIG = TrainingConfig("judge", Judge, proposals, _loss, ("share", "contradicts"), by_product, 192, 0.004)
