"""The network of `napari_deblur.restoration.refinement`, which learns the sparse restorer's faults."""

from collections.abc import Sequence

from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from napari_deblur.imaging.arrays import Array

from .examples.misfits import misfits
from .examples.shards import Shards, cut
from .layers import Convolution, Head, UNet, autocast
from .loop import TrainingConfig
from .validation import by_product

_CROP, _BATCH = 80, 10
_ABSOLUTE = 0.7  # the weight of the absolute error beside the squared one, which hardly notices faint ripples


class RefinementNetwork(nn.Module):
    """The correction, in the unit of the `evidence`."""

    def __init__(self) -> None:
        super().__init__()
        self.first, self.out = Convolution(9, 16, 2, 2), Head(16, 4, 3)
        self.body = UNet((16, 32, 64), (1, 2, 2), (1, 2), (0, 6, 0))

    def forward(self, fine: Tensor, coarse: Tensor) -> tuple[Tensor]:
        with autocast(fine):
            blocks = self.out(self.body(self.first(fine), {1: coarse})).float()
        return (functional.pixel_shuffle(blocks, 2),)


def _batch(shards: Shards, rng: Generator, done: float) -> list[Sequence[Array]]:
    crops = (cut(rng, shards.draw(rng), _CROP, beyond=2) for _ in range(_BATCH))
    return [(fine[:-2], coarse, fine[-2], fine[-1]) for fine, coarse in crops]


def _loss(correction: Tensor, wanted: Tensor, unit: Tensor) -> Tensor:
    """The error that is left, as a share of each crop's own, so that making any photo worse is costly."""
    before, after = wanted * unit, (wanted - correction[:, 0]) * unit
    squared = (after.square().mean((1, 2)) + 1) / (before.square().mean((1, 2)) + 1)
    absolute = (after.abs().mean((1, 2)) + 0.5) / (before.abs().mean((1, 2)) + 0.5)
    return ((squared + _ABSOLUTE * absolute**2) / (1 + _ABSOLUTE)).mean()


CONFIG = TrainingConfig(
    "refinement", RefinementNetwork, misfits, _batch, _loss, ("correction",), by_product, 0.003, 4000, 25000, 5000
)
