"""The network of `napari_deblur.estimation.kernel_network`, which cleans a fitted kernel."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from .examples.kernels import kernels
from .layers import Convolution, Head, UNet, autocast
from .loop import TrainingConfig
from .validation import by_product

_UNSEEN = 0.01  # a share of the kernel's energy by which it may err at next to no cost
_FAINT = 0.3  # the weight of the cross-entropy, which notices stray light that the squared error does not


class KernelNetwork(nn.Module):
    """The logarithm of the light at each pixel, up to a constant."""

    def __init__(self) -> None:
        super().__init__()
        self.first, self.out = Convolution(2, 24, 5, gain=2), Head(24, 1, 3)
        self.body = UNet((24, 40, 48, 48), (1, 2, 2, 2), (2, 1, 1), (0, 0, 0, 0))

    def forward(self, kernel: Tensor) -> tuple[Tensor]:
        with autocast(kernel):
            x = self.body(self.first(kernel), {}).float()
        return (4 * self.out(x) + (functional.avg_pool2d(kernel[:, :1], 3, 1, 1) + 1e-4).log(),)


def _energy(kernel: Tensor) -> Tensor:
    """Its finest detail counts for less, as it does in a photo."""
    return functional.avg_pool2d(kernel, 2, 1).square().sum((1, 2, 3))


def _loss(scores: Tensor, true: Tensor) -> Tensor:
    true, logs = true / true.sum((2, 3), keepdim=True), torch.log_softmax(scores.flatten(1), 1).view(scores.shape)
    return (_energy(logs.exp() - true) / _energy(true) + _UNSEEN).log().mean() - _FAINT * (true * logs).sum() / len(
        true
    )


CONFIG = TrainingConfig("kernel", KernelNetwork, kernels, _loss, ("scores",), by_product, 64, 0.003, 32)
