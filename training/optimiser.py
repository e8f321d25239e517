"""Muon (Jordan et al. 2024) for the inner convolutions, and Adam for the rest."""

from typing import Any

import torch
from torch import Tensor, nn

from .layers import Head, autocast


def _orthogonalised(step: Tensor) -> Tensor:
    """The nearest matrix whose singular values are all about 1."""
    matrix = step.reshape(len(step), -1)
    matrix = matrix / (matrix.norm() + 1e-9)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = torch.addmm(matrix, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), matrix, beta=3.4445)
    return matrix.reshape(step.shape)


class Optimiser:
    """Takes steps along a network's gradients."""

    def __init__(self, network: nn.Module) -> None:
        inner = [m.weight for m in network.modules() if isinstance(m, nn.Conv2d) and not isinstance(m, Head)]
        self._momenta = {weight: torch.zeros_like(weight) for weight in inner}
        self._adam = torch.optim.Adam([p for p in network.parameters() if p not in self._momenta], fused=True)

    def step(self, rate: float) -> None:
        self._adam.param_groups[0]["lr"] = rate / 8
        self._adam.step()
        for weight, momentum in self._momenta.items():
            momentum.lerp_(weight.grad, 0.05)
            with autocast(weight):
                step = _orthogonalised(weight.grad.lerp(momentum, 0.95))
            weight.data.mul_(1 - 0.03 * rate).sub_(step, alpha=rate)

    def state_dict(self) -> dict[str, Any]:
        return {"momenta": list(self._momenta.values()), "adam": self._adam.state_dict()}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self._adam.load_state_dict(state["adam"])
        for momentum, stored in zip(self._momenta.values(), state["momenta"], strict=True):
            momentum.copy_(stored)
