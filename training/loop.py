"""The training loop: on a CPU or a GPU, from a checkpoint if there is one, to the ONNX file that validates best."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn
from torch.utils.data import DataLoader, Dataset

from napari_deblur.imaging.arrays import Array
from napari_deblur.imaging.threads import on_one_core

from . import onnx_files, validation
from .examples.shards import Maker, Shards
from .optimiser import Optimiser

_WARM_STEPS = 100
_DECAY_SHARE = 0.7  # of the steps, at their end, over which the rate falls to nothing
_AVERAGED = 0.01  # the weight of every fourth step in the running mean of the weights, which is what is exported


@dataclass(frozen=True)
class TrainingConfig:
    """How one network is trained.

    Attributes
    ----------
    name
        Of its ONNX file.
    batch
        Makes a batch, given the share of the steps that is done. Each example starts with the network's inputs.
    loss
        Of the network's outputs, followed by the rest of the batch.
    outputs
        The names of those that are exported, which come first.
    restore
        What the product makes of a real photo with this network, for validation.
    interval
        The steps from one validation and checkpoint to the next.
    """

    name: str
    network: Callable[[], nn.Module]
    make: Maker
    batch: Callable[[Shards, Generator, float], list[Sequence[Array]]]
    loss: Callable[..., Tensor]
    outputs: tuple[str, ...]
    restore: validation.Restore
    rate: float
    examples: int
    steps: int
    interval: int


@dataclass(frozen=True)
class _Batches(Dataset[list[Tensor]]):
    """Each step has its own seed, so a run goes the same way whoever makes its batches and wherever it resumes."""

    config: TrainingConfig
    shards: Shards

    def __getitem__(self, step: int) -> list[Tensor]:
        with on_one_core():
            batch = self.config.batch(self.shards, np.random.default_rng([1, step]), step / self.config.steps)
        return [torch.from_numpy(np.stack(part, dtype=np.float32)) for part in zip(*batch, strict=True)]


class Run:
    """One training, whose checkpoint and best weights are ``NAME.pt`` and ``NAME.onnx`` in a `folder`.

    With no checkpoint yet, it begins with the ONNX file `start`, if that is given. With no `pairs` to validate on, the
    latest weights count as the best.
    """

    def __init__(
        self,
        config: TrainingConfig,
        shards: Shards,
        folder: Path,
        pairs: Sequence[validation.Pair] = (),
        start: Path | None = None,
    ) -> None:
        self.config, self.batches = config, _Batches(config, shards)
        self.pairs = [pair for pair in pairs if not pair.held_out]
        self.checkpoint, self.output = folder / f"{config.name}.pt", folder / f"{config.name}.onnx"
        self.device = "cuda" if torch.cuda.is_available() else "cpu"
        torch.manual_seed(0)
        self.network = config.network().to(self.device, memory_format=torch.channels_last)
        self.mean = AveragedModel(self.network, multi_avg_fn=get_ema_multi_avg_fn(1 - _AVERAGED))
        self.optimiser = Optimiser(self.network)
        self.parts: dict[str, Any] = {"network": self.network, "mean": self.mean, "optimiser": self.optimiser}
        self.step, self.best_score, self.best = 0, -np.inf, b""
        if self.checkpoint.exists():
            state = torch.load(self.checkpoint, self.device)
            self.step, self.best_score, self.best = state["progress"]
            for name, part in self.parts.items():
                part.load_state_dict(state[name])
            self.output.write_bytes(self.best)
        elif start is not None:
            onnx_files.load(self.network, start)
            self.mean.update_parameters(self.network)
            self._validate_and_save("as it came")

    def _split(self, batch: list[Tensor]) -> tuple[list[Tensor], list[Tensor]]:
        count, tensors = len(inspect.signature(self.network.forward).parameters), [x.to(self.device) for x in batch]
        return [x.contiguous(memory_format=torch.channels_last) for x in tensors[:count]], tensors[count:]

    def _validate_and_save(self, line: str) -> None:
        latest, score = self.output.with_suffix(".latest.onnx"), -np.inf
        onnx_files.export(self.mean.module, self._split(self.batches[0])[0], self.config.outputs, latest)
        if self.pairs:
            with validation.in_place_of(self.config.name, latest), on_one_core():
                gains = [pair.gain(self.config.restore(pair)) for pair in self.pairs]
            score, line = validation.score(gains), f"{line}; mean gain {np.mean(gains):.3f}, worst {min(gains):.3f}"
        if score >= self.best_score:
            self.best_score, self.best, line = score, latest.read_bytes(), f"{line}; the best so far"
        state = {name: part.state_dict() for name, part in self.parts.items()}
        unfinished = self.checkpoint.with_suffix(".partial")
        torch.save({"progress": (self.step, self.best_score, self.best), **state}, unfinished)
        unfinished.replace(self.checkpoint)
        self.output.write_bytes(self.best)
        print(f"step {self.step}: {line}", flush=True)

    def train(self, processes: int = 0, until: int | None = None) -> None:
        """Go on to the last step, or to an earlier one. Other `processes`, if any, make the batches."""
        config, losses = self.config, []
        steps = range(self.step, min(until or config.steps, config.steps))
        torch.set_flush_denormal(True)
        for batch in DataLoader(self.batches, None, sampler=steps, num_workers=processes):
            inputs, targets = self._split(batch)
            loss = config.loss(*self.network(*inputs), *targets)
            self.network.zero_grad()
            loss.backward()
            nn.utils.clip_grad_norm_(self.network.parameters(), 1.0, foreach=True)
            self.step += 1
            left = 1 - self.step / config.steps
            self.optimiser.step(config.rate * min(self.step / _WARM_STEPS, 1, 0.005 + left / _DECAY_SHARE))
            if self.step % 4 == 1:
                self.mean.update_parameters(self.network)
            losses.append(loss.detach())
            if self.step % config.interval == 0 or self.step == steps.stop:
                self._validate_and_save(f"loss {torch.stack(losses).mean():.4f}")
                losses = []
