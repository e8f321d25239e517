"""The network of `napari_deblur.restoration.depth_network`, which weighs restorations and corrects their sum."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from napari_deblur.model.spectrum import WHITE
from napari_deblur.restoration.depth_network import CELL, DIAMETERS

from .examples.depths import depths
from .layers import Convolution, Head, Residuals, UNet, autocast
from .loop import TrainingConfig
from .validation import by_depth_network

_BLOCK, _HARM = 32, 1.5  # how much more a block of this side costs if it loses, than the same gain earns
_UNSEEN = 30  # a squared error that hardly counts. With less, the sharp crops make the network timid everywhere.


def _around(x: Tensor, side: int) -> Tensor:
    return functional.avg_pool2d(x, side, 1, side // 2, count_include_pad=False)


def _enlarged(x: Tensor, factor: int) -> Tensor:
    return functional.interpolate(x, scale_factor=factor, mode="bilinear")


def _compared(energies: Tensor, roughness: Tensor) -> Tensor:
    """Each restoration's two measures beside the others', which is what tells the blur's size."""
    energies, roughness = (energies + 0.02).log(), (roughness + 0.1).log()
    return torch.cat([energies - energies.mean(1, keepdim=True), 4 * (roughness - roughness.mean(1, keepdim=True))], 1)


class DepthNetwork(nn.Module):
    """Its inputs and its correction are in units of the detail nearby, so a plain area stays plain."""

    def __init__(self) -> None:
        super().__init__()
        count = len(DIAMETERS)
        self.first = Convolution(count, 32, 2, 2)
        self.finest = Convolution(1, 32, 4, 2, gain=0.5)
        self.body = UNet((32, 48, 80, 96), (1, 2, 2, 4), (1, 2, 1), (0, 6 + 2 * count, 0, 2 * count))
        self.weights, self.size = Head(32, count, 1), Head(32, 1, 1)
        self.look = Convolution(1, 32, 6, 2, gain=0.5)
        self.refine, self.out = Residuals(32, 2), Head(32, 4, 3)

    def forward(self, plane: Tensor, steps: Tensor, measures: Tensor, doubts: Tensor) -> tuple[Tensor, Tensor]:
        """The change to the plane; and the log diameter, which only speeds learning."""
        grey, fine = functional.avg_pool2d(plane, CELL), steps[:, :1]
        energies, roughness = measures[:, : len(DIAMETERS)], measures[:, len(DIAMETERS) :]
        strength = _around(_around(energies.mean(1, keepdim=True), 3), 3) + 0.25
        fineness = _around(energies[:, :1], 3) + 0.05
        shape = (grey - _around(grey, 5)) / strength.sqrt() / 2
        facts = torch.cat([strength.log() / 3 - 1, fineness.log() / 3 - 0.3, grey / (WHITE / 2) - 1, shape], 1)
        near = torch.cat([facts, _compared(_around(energies, 3), _around(roughness, 3)), doubts], 1)
        far = _compared(*(_around(functional.avg_pool2d(x, 4), 3) for x in (energies, roughness)))
        unit = _enlarged(strength.sqrt(), CELL)
        with autocast(plane):
            x = self.first(steps / unit) + self.finest(fine / _enlarged(fineness.sqrt(), CELL))
            x = self.body(x, {1: near, 3: far})
            weights = 4 * self.weights(x).float()
        mixed = (_enlarged(weights, 2) * steps).sum(1, keepdim=True)
        with autocast(plane):
            detail = (plane + mixed - _enlarged(_around(grey, 3), CELL)) / unit
            correction = self.out(self.refine(x + self.look(detail))).float()
            size = self.size(x).float()
        return mixed + functional.pixel_shuffle(correction, 2) * unit, size


def _errors(error: Tensor) -> tuple[Tensor, Tensor]:
    """The logarithms of each crop's squared error, and of a softly absolute one, which notices faint ripples too."""
    squares = error.square()
    return (squares.mean((1, 2, 3)) + _UNSEEN).log(), (squares + _UNSEEN / 2).sqrt().mean((1, 2, 3)).log()


def _loss(change: Tensor, size: Tensor, wanted: Tensor, diameter: Tensor) -> Tensor:
    """The error after over the error before, as gains are scored, but dearer where a block was made worse."""
    squared, absolute = (after - before for after, before in zip(*map(_errors, (wanted - change, wanted)), strict=True))
    misjudged = (functional.avg_pool2d(size, 2) + 2 - diameter.clamp(2, 40).log()).abs().mean()
    after, before = ((functional.avg_pool2d(x.square(), _BLOCK) + _UNSEEN).log() for x in (wanted - change, wanted))
    return (squared + absolute).mean() + _HARM * (after - before).relu().mean() + 0.04 * misjudged


CONFIG = TrainingConfig("depth", DepthNetwork, depths, _loss, ("change",), by_depth_network, 224, 0.0015)
