"""The training loop: for a given time, on a CPU or a GPU, from a checkpoint if there is one, to an ONNX file."""

import inspect
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import onnx
import torch
from numpy.random import Generator
from torch import Tensor, nn

from napari_deblur.imaging.arrays import Array

from .layers import Head, quickly
from .shards import Shards

_SAVE_SECONDS = 120
_WARM_STEPS = 100
_DECAY_SHARE = 0.7  # of the time, at its end, over which the rate falls to nothing
_AVERAGED = 0.01  # the weight of every fourth step in the running mean of the weights, which is what is exported


@dataclass(frozen=True)
class Course:
    """How one network is trained.

    Attributes
    ----------
    batches
        Endless batches, given the share of the time that is spent. Each starts with the network's inputs.
    loss
        Of the network's outputs, followed by the rest of the batch.
    outputs
        The names of those that are exported, which come first.
    """

    network: Callable[[], nn.Module]
    batches: Callable[[Shards, Generator, Callable[[], float]], Iterator[list[Sequence[Array]]]]
    loss: Callable[..., Tensor]
    outputs: tuple[str, ...]
    rate: float
    examples: int
    minutes: float


def _orthogonalised(step: Tensor) -> Tensor:
    """The nearest matrix whose singular values are all about 1, as in the Muon optimiser (Jordan et al. 2024)."""
    matrix = step.reshape(len(step), -1)
    matrix = matrix / (matrix.norm() + 1e-9)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = torch.addmm(matrix, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), matrix, beta=3.4445)
    return matrix.reshape(step.shape)


class _Optimiser:
    """Muon for the inner convolutions, and Adam for the rest."""

    def __init__(self, network: nn.Module) -> None:
        inner = [m.weight for m in network.modules() if isinstance(m, nn.Conv2d) and not isinstance(m, Head)]
        self._momenta = {weight: torch.zeros_like(weight) for weight in inner}
        self._adam = torch.optim.Adam([p for p in network.parameters() if p not in self._momenta], fused=True)

    def step(self, rate: float) -> None:
        self._adam.param_groups[0]["lr"] = rate / 8
        self._adam.step()
        for weight, momentum in self._momenta.items():
            momentum.lerp_(weight.grad, 0.05)
            with quickly(weight):
                step = _orthogonalised(weight.grad.lerp(momentum, 0.95))
            weight.data.mul_(1 - 0.03 * rate).sub_(step, alpha=rate)


class _Exported(nn.Module):
    def __init__(self, network: nn.Module, count: int) -> None:
        super().__init__()
        self.network, self.count = network, count

    def forward(self, *inputs: Tensor) -> tuple[Tensor, ...]:
        return self.network(*inputs)[: self.count]


def export(network: nn.Module, inputs: Sequence[Tensor], outputs: Sequence[str], path: Path) -> None:
    """Write an ONNX file that takes one picture of any size."""
    names = list(inspect.signature(network.forward).parameters)
    sizes = {name: {2: f"{name}_rows", 3: f"{name}_columns"} for name in (*names, *outputs)}
    # The newer exporter needs a further package, and writes the source files' paths into the model.
    with torch.no_grad(), warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        warnings.filterwarnings("ignore", "Constant folding")
        torch.onnx.export(
            _Exported(network, len(outputs)),
            tuple(x[:1] for x in inputs),
            path,
            input_names=names,
            output_names=list(outputs),
            dynamic_axes=sizes,
            opset_version=17,
            dynamo=False,
        )


def load(network: nn.Module, path: Path) -> None:
    """Take the weights of an exported network. Layers that it lacks, such as those that only speed learning, stay."""
    graph = onnx.load(path).graph
    arrays = {x.name: onnx.numpy_helper.to_array(x) for x in graph.initializer}
    # The exporter stores equal weights once.
    arrays |= {x.output[0]: arrays[x.input[0]] for x in graph.node if x.op_type == "Identity" and x.input[0] in arrays}
    stored = {name.removeprefix("network."): array for name, array in arrays.items() if name.startswith("network.")}
    if strange := sorted(stored.keys() - network.state_dict().keys()):
        raise ValueError(f"{path} holds another network: this one has no {strange[0]}.")
    network.load_state_dict({name: torch.tensor(weight) for name, weight in stored.items()}, strict=False)


def train(
    course: Course, shards: Shards, minutes: float, checkpoint: Path, output: Path, start: Path | None = None
) -> None:
    """Train until `minutes` have been spent in all, those in the checkpoint included. Waiting for a core is free.

    With no checkpoint yet, it begins with the ONNX file `start`, if that is given.
    """
    device = "cuda" if torch.cuda.is_available() else "cpu"
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    network = course.network().to(device, memory_format=torch.channels_last)
    mean = torch.optim.swa_utils.AveragedModel(
        network, multi_avg_fn=torch.optim.swa_utils.get_ema_multi_avg_fn(1 - _AVERAGED)
    )
    steps, spent, losses = 0, 0.0, []
    if checkpoint.exists():
        weights, steps, spent = torch.load(checkpoint, device)
        network.load_state_dict(weights)
    elif start is not None:
        load(network, start)
    optimiser, count = _Optimiser(network), len(inspect.signature(network.forward).parameters)
    batches = course.batches(shards, np.random.default_rng(steps), lambda: spent / (60 * minutes))
    next(batches)  # makes the examples, which is not training time
    saved, before = spent, time.thread_time()
    for number, batch in enumerate(batches, 1):
        tensors = [torch.from_numpy(np.stack(part)).to(device, torch.float32) for part in zip(*batch, strict=True)]
        inputs = [x.contiguous(memory_format=torch.channels_last) for x in tensors[:count]]
        loss = course.loss(*network(*inputs), *tensors[count:])
        network.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0, foreach=True)
        left = max(1 - spent / (60 * minutes), 0)
        optimiser.step(course.rate * min(number / _WARM_STEPS, 1, 0.005 + left / _DECAY_SHARE))
        if number % 4 == 1:
            mean.update_parameters(network)
        losses.append(loss.item())
        now = time.thread_time()
        spent, before = spent + now - before, now
        if spent - saved > _SAVE_SECONDS or not left:
            print(f"{spent / 60:.1f} min, step {steps + number}: loss {np.mean(losses):.4f}", flush=True)
            torch.save((network.state_dict(), steps + number, spent), partial := checkpoint.with_suffix(".partial"))
            partial.replace(checkpoint)
            export(mean.module, inputs, course.outputs, output)
            saved, losses = spent, []
        if not left:
            return
