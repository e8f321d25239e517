"""What the networks are built from."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

# Without the processor's own instructions for it, bfloat16 is the slower type.
_QUICK_BFLOAT = torch.cuda.is_available() or bool(torch.cpu.get_capabilities().get("avx512_bf16"))


def autocast(x: Tensor) -> torch.autocast:
    """A context in which training runs in bfloat16, where that is quicker."""
    return torch.autocast(x.device.type, torch.bfloat16, enabled=_QUICK_BFLOAT and torch.is_grad_enabled())


def rectified(x: Tensor) -> Tensor:
    """In place. It leaks, because under Muon a third of plain rectifiers die in the first minutes."""
    return functional.leaky_relu(x, 0.15, inplace=True)


def _rectified_sum(x: Tensor, channels: int) -> Tensor:
    """`rectified`, exported behind a convolution that changes nothing.

    onnxruntime keeps its quick memory layout through a rectifier only there. Elsewhere it would convert to and fro
    round every later sum, which takes a tenth of the time.
    """
    if torch.onnx.is_in_onnx_export():
        x = functional.conv2d(x, torch.ones(channels, 1, 1, 1, device=x.device), groups=channels)
    return rectified(x)


class Convolution(nn.Conv2d):
    """Zero-padded. Its first weights are `gain` times those that keep a signal's strength through a rectifier."""

    def __init__(self, before: int, after: int, side: int, stride: int = 1, *, gain: float = 0.8) -> None:
        super().__init__(before, after, side, stride, (side - stride) // 2)
        nn.init.kaiming_normal_(self.weight).data.mul_(gain)
        nn.init.zeros_(self.bias)


class Head(Convolution):
    """A last layer. It starts at zero, so that the untrained network changes nothing."""

    def __init__(self, before: int, after: int, side: int) -> None:
        super().__init__(before, after, side, gain=0)


class Residuals(nn.ModuleList):
    """Rectified 3 x 3 convolutions, each added to its input."""

    def __init__(self, channels: int, count: int) -> None:
        super().__init__(Convolution(channels, channels, 3, gain=0.3) for _ in range(count))

    def forward(self, x: Tensor) -> Tensor:
        for layer in self:
            x = x + rectified(layer(x))
        return x


class UNet(nn.Module):
    """Levels that each have half the size of the last. It returns the features of the finest.

    Each of the sequences has one number to a level: its channels, its layers on the way down and back up, and the
    channels of a further input that joins it. The last level has no way up.
    """

    def __init__(self, widths: Sequence[int], down: Sequence[int], up: Sequence[int], joining: Sequence[int]) -> None:
        super().__init__()
        self.widths = widths
        self.down, self.up = (nn.ModuleList(map(Residuals, widths, counts)) for counts in (down, up))
        self.halve = nn.ModuleList(Convolution(a, b, 2, 2) for a, b in pairwise(widths))
        self.narrow = nn.ModuleList(Convolution(b, a, 1, gain=0.5) for a, b in pairwise(widths))
        self.join = nn.ModuleDict(
            {str(n): Convolution(count, widths[n], 1, gain=0.5) for n, count in enumerate(joining) if count}
        )

    def forward(self, x: Tensor, joining: dict[int, Tensor]) -> Tensor:
        skips = []
        for level, layers in enumerate(self.down):
            x = self.halve[level - 1](x) if level else x
            x = x + self.join[str(level)](joining[level]) if level in joining else x
            skips.append(x := layers(_rectified_sum(x, self.widths[level])))
        for level in reversed(range(len(self.up))):
            x = self.up[level](skips[level] + functional.interpolate(self.narrow[level](x), scale_factor=2))
        return x
