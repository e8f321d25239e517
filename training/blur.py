"""The network of `napari_deblur.estimation.blur_network`, which tells how wide the blur is, and what moved."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from napari_deblur.estimation.blur_network import DIAMETERS

from .examples.maps import maps
from .layers import Convolution, Head, UNet, autocast, rectified
from .loop import TrainingConfig
from .validation import by_product

_SUREST = 0.02  # the least error that is expected of a line


class BlurNetwork(nn.Module):
    """For each cell: a score for each of `DIAMETERS`; the odds that it moved, its line, and the line's error."""

    def __init__(self) -> None:
        super().__init__()
        self.first, self.second = Convolution(4, 16, 4, 2), Convolution(20, 48, 4, 2)
        self.body = UNet((48, 64, 80, 80), (2, 2, 2, 3), (1, 1, 2), (4, 4, 4, 0))
        self.out, self.moved = Head(48, len(DIAMETERS), 1), Head(48, 4, 1)

    def forward(
        self, full: Tensor, half: Tensor, quarter: Tensor, eighth: Tensor, sixteenth: Tensor
    ) -> tuple[Tensor, Tensor]:
        with autocast(full):
            x = rectified(self.first(full))
            x = self.second(torch.cat([x, half.to(x.dtype)], 1))
            x = self.body(x, {0: quarter, 1: eighth, 2: sixteenth}).float()
        return self.out(x), self.moved(x)


def _loss(scores: Tensor, movement: Tensor, rung: Tensor, line: Tensor, counted: Tensor) -> Tensor:
    """Cross-entropy against a narrow bell round the truth, plus that of each "is it wider than this?".

    A line's error is taken to fall off exponentially, so the network gives a median and not a mean of rival lines.
    """
    away = torch.arange(len(DIAMETERS), device=rung.device)[:, None, None] - rung
    bell, log_probability = torch.softmax(-(away**2).clamp(max=20) / 0.7, 1), torch.log_softmax(scores, 1)
    width = (0.4 * (log_probability.exp() - bell).cumsum(1) ** 2 - bell * log_probability).sum(1, keepdim=True)
    odds, real, imaginary, log_error = movement.split(1, 1)
    moved, error = (line != 0).float(), ((real - line.real) ** 2 + (imaginary - line.imag) ** 2 + 1e-4).sqrt()
    expected = log_error.clamp(max=3).exp() + _SUREST
    lines = moved * (0.5 * (error / expected + expected.log()) + error)
    kind = functional.binary_cross_entropy_with_logits(odds, moved, reduction="none")
    return ((width + kind + lines) * counted).mean()


CONFIG = TrainingConfig("blur", BlurNetwork, maps, _loss, ("scores", "movement"), by_product, 224, 0.004)
