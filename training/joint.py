"""The network of `napari_deblur.restoration.joint`, which corrects a restoration's three planes together."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from napari_deblur.engine.units import Units

from .examples.misfits import restorations
from .layers import Convolution, Head, UNet, autocast
from .loop import TrainingConfig
from .validation import by_product

_TO_CHANNELS = torch.linalg.inv(torch.tensor(Units(0, 1).basis))[..., None, None]
_UNSEEN = 2  # a squared error that hardly counts


class JointNetwork(nn.Module):
    """The correction of each plane, in its unit of the `evidence`."""

    def __init__(self) -> None:
        super().__init__()
        self.first, self.out = Convolution(18, 32, 2, 2), Head(32, 12, 3)
        self.body = UNet((32, 48, 64), (2, 2, 3), (2, 2), (0, 9, 0))

    def forward(self, fine: Tensor, coarse: Tensor) -> tuple[Tensor]:
        with autocast(fine):
            blocks = self.out(self.body(self.first(fine), {1: coarse})).float()
        return (functional.pixel_shuffle(blocks, 2),)


def _errors(error: Tensor) -> Tensor:
    """The logarithms of each crop's squared error in the channels, and of a softly absolute one, for faint ripples."""
    squares = functional.conv2d(error, _TO_CHANNELS.to(error.device)).square() + _UNSEEN
    return squares.mean((1, 2, 3)).log() + squares.sqrt().mean((1, 2, 3)).log()


def _loss(correction: Tensor, wanted: Tensor, units: Tensor) -> Tensor:
    """The error that is left, as a share of each crop's own, so that making any photo worse is costly."""
    return (_errors((wanted - correction) * units) - _errors(wanted * units)).mul(2 / 3).exp().mean()


CONFIG = TrainingConfig("joint", JointNetwork, restorations, _loss, ("correction",), by_product, 80, 0.002, 8)
