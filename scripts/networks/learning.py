"""What training the two networks has in common."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from napari_deblur.imaging.arrays import Array

# Without the processor's own instructions for it, bfloat16 is the slower type.
QUICKEST = torch.bfloat16 if torch.cpu.get_capabilities().get("avx512_bf16") else torch.float32


class Learner(nn.Module):
    """`napari_deblur.network.Layers` that learn, channels second. Each is made when it is first called."""

    def __init__(self, seed: int, *, normalised: bool) -> None:
        super().__init__()
        torch.manual_seed(seed)
        torch.set_num_threads(1)
        torch.set_flush_denormal(True)
        self.layers, self.normalised = nn.ModuleDict(), normalised

    def convolve(
        self,
        name: str,
        x: Tensor,
        channels: int,
        side: int,
        stride: int = 1,
        *,
        plus: Tensor | None = None,
        rectify: bool = True,
    ) -> Tensor:
        if name not in self.layers:
            parts = [nn.Conv2d(x.shape[1], channels, side, stride, (side - stride) // 2)]
            if rectify and self.normalised:
                parts.append(nn.BatchNorm2d(channels, momentum=0.01))
            else:  # so that the untrained network changes nothing, and its depth does not magnify
                nn.init.kaiming_normal_(parts[0].weight).data.mul_(rectify * (0.8 if plus is None else 0.3))
                nn.init.zeros_(parts[0].bias)
            self.layers[name] = nn.Sequential(*parts).to(memory_format=torch.channels_last)
        x = self.layers[name](x)
        x = functional.relu(x, inplace=True) if rectify else x
        return x if plus is None else x + plus

    def join(self, *parts: Tensor) -> Tensor:
        return torch.cat(parts, 1)

    def merge(self, coarse: Tensor, fine: Tensor) -> Tensor:
        return fine + functional.interpolate(coarse, scale_factor=2)

    @torch.no_grad()
    def resume(self, path: Path) -> None:
        """Take saved weights. The layers must have been made, without normalisation."""
        with np.load(path) as saved:
            for name, (layer,) in self.layers.items():
                layer.weight.copy_(torch.from_numpy(saved[name]).permute(3, 2, 0, 1))
                layer.bias.copy_(torch.from_numpy(saved[f"{name}_bias"]))

    def weights(self) -> dict[str, Array]:
        """The weights, channels last, with the batch normalisation folded in."""
        arrays = {}
        self.eval()
        for name, layer in self.layers.items():
            folded = nn.utils.fuse_conv_bn_eval(layer[0], layer[1]) if len(layer) > 1 else layer[0]
            arrays[name], arrays[f"{name}_bias"] = folded.weight.permute(2, 3, 1, 0), folded.bias
        self.train()
        return {name: array.detach().half().numpy() for name, array in arrays.items()}


def orthogonalised(step: Tensor) -> Tensor:
    """The nearest matrix whose singular values are all about 1, as in the Muon optimiser (Jordan et al. 2024)."""
    matrix = step.reshape(len(step), -1).to(QUICKEST)
    matrix = matrix / (matrix.norm() + 1e-9)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return matrix.reshape(step.shape)


def learn(learner: Learner, losses: Iterator[Tensor], steps: int, top_rate: float, output: Path) -> None:
    """Step down each loss in turn, by Muon for the inner convolutions and Adam for the rest, and save the weights."""
    next(losses)  # makes the layers
    inner = [layer[0].weight for name, layer in learner.layers.items() if name != "out"]
    momenta = {weight: torch.zeros_like(weight) for weight in inner}
    adam, history = torch.optim.Adam([weight for weight in learner.parameters() if weight not in momenta]), []
    for step, loss in enumerate(islice(losses, steps), 1):
        rate = top_rate * min(step / 50, 1, 0.005 + 1.25 * (1 - step / steps))
        learner.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(learner.parameters(), 1.0, foreach=True)
        adam.param_groups[0]["lr"] = rate / 8
        adam.step()
        with torch.no_grad():
            for weight, momentum in momenta.items():
                momentum.lerp_(weight.grad, 0.05)
                weight.mul_(1 - 0.03 * rate).sub_(orthogonalised(weight.grad.lerp(momentum, 0.95)), alpha=rate)
        history.append(loss.item())
        if step % 1000 == 0 or step == steps:
            print(f"step {step}: loss {np.mean(history[-1000:]):.3f}", flush=True)
            np.savez_compressed(output, **learner.weights())
