"""The network of `napari_deblur.restoration.joint`, which corrects a restoration's three planes together."""

from functools import partial

import torch
from torch import Tensor
from torch.nn import functional

from napari_deblur.engine.units import Units

from .examples.misfits import restorations
from .loop import TrainingConfig
from .refinement import RefinementNetwork
from .validation import by_product

_TO_CHANNELS = torch.linalg.inv(torch.tensor(Units(0, 1).basis))[..., None, None]
_UNSEEN = 2  # a squared error that hardly counts
_NETWORK = partial(RefinementNetwork, fine=18, coarse=9, planes=3, widths=(32, 48, 64), down=(2, 2, 3), up=(2, 2))


def _errors(error: Tensor) -> Tensor:
    """The logarithms of each crop's squared error in the channels, and of a softly absolute one, for faint ripples."""
    squares = functional.conv2d(error, _TO_CHANNELS.to(error.device)).square() + _UNSEEN
    return squares.mean((1, 2, 3)).log() + squares.sqrt().mean((1, 2, 3)).log()


def _loss(correction: Tensor, wanted: Tensor, units: Tensor) -> Tensor:
    """The error that is left, as a share of each crop's own, so that making any photo worse is costly."""
    return (_errors((wanted - correction) * units) - _errors(wanted * units)).mul(2 / 3).exp().mean()


CONFIG = TrainingConfig("joint", _NETWORK, restorations, _loss, ("correction",), by_product, 80, 0.002, 8)
