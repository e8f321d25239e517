"""Muon (Jordan et al. 2024) for the inner convolutions, and Adam for the rest."""

from typing import Any

import torch
from torch import Tensor, nn

from .layers import Head, autocast


def _orthogonalised(steps: Tensor) -> Tensor:
    """For each of a stack, the nearest matrix whose singular values are all about 1."""
    matrix = steps.flatten(2)
    matrix = matrix / (matrix.norm(dim=(1, 2), keepdim=True) + 1e-9)
    for _ in range(5):
        gram = matrix @ matrix.mT
        matrix = torch.baddbmm(matrix, torch.baddbmm(gram, gram, gram, beta=-4.775, alpha=2.0315), matrix, beta=3.4445)
    return matrix.reshape(steps.shape)


class Optimiser:
    """Takes steps along a network's gradients."""

    def __init__(self, network: nn.Module) -> None:
        inner = [m.weight for m in network.modules() if isinstance(m, nn.Conv2d) and not isinstance(m, Head)]
        # Those of one shape take their step together, because each call to a GPU costs more than its work.
        self._alike = [[x for x in inner if x.shape == shape] for shape in sorted({x.shape for x in inner})]
        self._momenta = [torch.zeros_like(torch.stack(weights)) for weights in self._alike]
        self._adam = torch.optim.Adam([p for p in network.parameters() if p not in set(inner)], fused=True)

    def step(self, rate: float) -> None:
        self._adam.param_groups[0]["lr"] = rate / 8
        self._adam.step()
        for weights, momentum in zip(self._alike, self._momenta, strict=True):
            slopes = torch.stack([weight.grad for weight in weights])
            with autocast(slopes):
                steps = _orthogonalised(slopes.lerp(momentum.lerp_(slopes, 0.05), 0.95))
            for weight, step in zip(weights, steps, strict=True):
                weight.data.mul_(1 - 0.03 * rate).sub_(step, alpha=rate)

    def state_dict(self) -> dict[str, Any]:
        return {"momenta": self._momenta, "adam": self._adam.state_dict()}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self._adam.load_state_dict(state["adam"])
        for momentum, stored in zip(self._momenta, state["momenta"], strict=True):
            momentum.copy_(stored)
