"""The network of `napari_deblur.restoration.refinement`, which learns the sparse restorer's faults."""

from collections.abc import Sequence

from torch import Tensor, nn
from torch.nn import functional

from .examples.misfits import misfits
from .layers import Convolution, Head, UNet, autocast
from .loop import TrainingConfig
from .validation import by_product

_ABSOLUTE = 0.7  # the weight of the absolute error beside the squared one, which hardly notices faint ripples


class RefinementNetwork(nn.Module):
    """The correction of so many `planes`, in the units of an `evidence` with so many `fine` and `coarse` channels."""

    def __init__(
        self,
        fine: int = 9,
        coarse: int = 6,
        planes: int = 1,
        widths: Sequence[int] = (16, 32, 64),
        down: Sequence[int] = (1, 2, 2),
        up: Sequence[int] = (1, 2),
    ) -> None:
        super().__init__()
        self.first, self.out = Convolution(fine, widths[0], 2, 2), Head(widths[0], 4 * planes, 3)
        self.body = UNet(widths, down, up, (0, coarse, 0))

    def forward(self, fine: Tensor, coarse: Tensor) -> tuple[Tensor]:
        with autocast(fine):
            blocks = self.out(self.body(self.first(fine), {1: coarse})).float()
        return (functional.pixel_shuffle(blocks, 2),)


def _loss(correction: Tensor, wanted: Tensor, unit: Tensor) -> Tensor:
    """The error that is left, as a share of each crop's own, so that making any photo worse is costly."""
    before, after = wanted * unit, (wanted - correction) * unit
    squared = (after.square().mean((1, 2, 3)) + 1) / (before.square().mean((1, 2, 3)) + 1)
    absolute = (after.abs().mean((1, 2, 3)) + 0.5) / (before.abs().mean((1, 2, 3)) + 0.5)
    return ((squared + _ABSOLUTE * absolute**2) / (1 + _ABSOLUTE)).mean()


CONFIG = TrainingConfig("refinement", RefinementNetwork, misfits, _loss, ("correction",), by_product, 96, 0.002)
