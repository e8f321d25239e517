"""The training loop: on a CPU or a GPU, from a checkpoint if there is one, to the ONNX file that validates best."""

import inspect
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from napari_deblur.imaging.threads import on_one_core

from . import onnx_files, validation
from .batches import Batches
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
    make
        Makes an example, which starts with the network's inputs.
    loss
        Of the network's outputs, followed by the rest of the batch.
    outputs
        The names of those that are exported, which come first.
    restore
        What the product makes of a real photo with this network, for validation.
    crop, batch
        The side and the number of the squares that are cut for a step.
    minutes
        If these are up before the last step, the run ends then, and its rate has fallen in time.
    interval
        The steps from one validation and checkpoint to the next.
    """

    name: str
    network: Callable[[], nn.Module]
    make: Maker
    loss: Callable[..., Tensor]
    outputs: tuple[str, ...]
    restore: validation.Restore
    crop: int
    rate: float
    batch: int = 4
    examples: int = 6000
    steps: int = 20000
    minutes: float = math.inf
    interval: int = 2000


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
        self.config = config
        self.pairs = [pair for pair in pairs if not pair.held_out]
        self.checkpoint, self.output = folder / f"{config.name}.pt", folder / f"{config.name}.onnx"
        self.device = "cuda" if torch.cuda.is_available() else "cpu"
        self.batches = Batches(shards, config.crop, config.batch, self.device)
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

    def _batch(self) -> tuple[list[Tensor], list[Tensor]]:
        """The inputs and the rest. Each step has its own seed, so a run goes the same way wherever it resumes."""
        count = len(inspect.signature(self.network.forward).parameters)
        batch = self.batches.draw(np.random.default_rng([1, self.step]))
        return batch[:count], batch[count:]

    def _validate_and_save(self, line: str) -> None:
        latest, score = self.output.with_suffix(".latest.onnx"), -np.inf
        onnx_files.export(self.mean.module, self._batch()[0], self.config.outputs, latest)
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

    def train(self, until: float = math.inf) -> None:
        """Go on to the last step, or to an earlier one."""
        config, losses, began = self.config, [], time.monotonic()
        torch.set_flush_denormal(True)
        torch.backends.cudnn.benchmark = True
        left = 1 - self.step / config.steps
        while left > 0 and self.step < until:
            inputs, targets = self._batch()
            loss = config.loss(*self.network(*inputs), *targets)
            self.network.zero_grad()
            loss.backward()
            nn.utils.clip_grad_norm_(self.network.parameters(), 1.0, foreach=True)
            self.step += 1
            left = 1 - max(self.step / config.steps, (time.monotonic() - began) / 60 / config.minutes)
            self.optimiser.step(config.rate * min(self.step / _WARM_STEPS, 1, 0.005 + max(left, 0) / _DECAY_SHARE))
            if self.step % 4 == 1:
                self.mean.update_parameters(self.network)
            losses.append(loss.detach())
            if self.step % config.interval == 0 or self.step == until or left <= 0:
                self._validate_and_save(f"loss {torch.stack(losses).mean():.4f}, on {len(self.batches)} examples")
                losses = []
