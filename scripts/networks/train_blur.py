"""Train the blur network on synthetic scenes and write its weights.

    pip install torch
    python scripts/networks/train_blur.py CACHE_FOLDER

The scenes are kept in the folder (about 0.6 GB), and made only if they are not there.
"""

import argparse
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import materials
import numpy as np
import scenes
import torch
from learning import Learner, learn
from numpy.random import Generator
from torch import Tensor

from napari_deblur.estimation import blur_network
from napari_deblur.estimation.blur_network import CELL, DIAMETERS, PER_OCTAVE
from napari_deblur.imaging.arrays import Array
from napari_deblur.imaging.thumbnail import thumbnail

# The side and number of the crops in a batch: small ones teach edges cheaply, then large ones teach context.
EARLY, LATE = (128, 8), (224, 4)
RATE = 0.012


def stored_scenes(folder: Path, count: int, seed: int) -> tuple[Array, Array]:
    """Photos, and the least diameter in each cell, so that thin sharp things count."""
    paths = folder / f"photos_{count}_{seed}.npy", folder / f"diameters_{count}_{seed}.npy"
    if not paths[1].exists():
        cells = scenes.SIDE // CELL
        photos = np.empty((count, scenes.SIDE, scenes.SIDE), np.uint16)
        diameters = np.empty((count, cells, cells), np.float16)
        for n, (photo, truth) in enumerate(islice(scenes.scenes(np.random.default_rng(seed)), count)):
            photos[n], diameters[n] = np.rint(photo * 65535), truth.reshape(cells, CELL, cells, CELL).min((1, 3))
        folder.mkdir(parents=True, exist_ok=True)
        np.save(paths[0], photos)
        np.save(paths[1], diameters)
    return np.load(paths[0], "r"), np.load(paths[1], "r")


def batches(
    rng: Generator, photos: Array, diameters: Array, side: int, count: int
) -> Iterator[tuple[list[Tensor], Tensor, Tensor]]:
    """Features, the true diameter as an index into `DIAMETERS`, and which cells count."""
    holes = [materials.outline(rng, side) < 0.5 for _ in range(150)]
    while True:
        inputs, truths, counted = [], [], []
        for n in rng.integers(len(photos), size=count):
            # Any offset, or the network would rely on where a JPEG's blocks lie.
            top, left = rng.integers(scenes.SIDE - side + 1, size=2)
            photo = photos[n, top : top + side, left : left + side]
            truth = diameters[n, (top + 1) // CELL :, (left + 1) // CELL :][: side // CELL, : side // CELL]
            turns, flip = rng.integers(4), rng.choice([-1, 1])
            photo, truth = (np.rot90(array, turns)[::flip] for array in (photo, truth))
            small = thumbnail(photo, 1, holes[rng.integers(len(holes))] if rng.random() < 0.15 else None)
            # A crop spans only a part of the range of the photo that it is from.
            span = min(1, np.ptp(photo) / 65535 * materials.log_uniform(rng, 0.8, 3))
            inputs.append(blur_network.features(small.grey * span + np.float32(rng.uniform(0, 1 - span)), small.known))
            truths.append(np.clip(PER_OCTAVE * np.log2(truth.astype(np.float32)), 0, len(DIAMETERS) - 1))
            counted.append(small.known[2::CELL, 2::CELL])
        octaves = [
            torch.from_numpy(np.stack(part, dtype=np.float32)).permute(0, 3, 1, 2) for part in zip(*inputs, strict=True)
        ]
        yield octaves, torch.from_numpy(np.stack(truths)), torch.from_numpy(np.stack(counted))


def loss_of(scores: Tensor, truth: Tensor, counted: Tensor) -> Tensor:
    """Cross-entropy against a narrow bell round the truth, plus that of each "is it wider than this?"."""
    away = torch.arange(len(DIAMETERS)) - truth[..., None]
    bell = torch.softmax(-(away**2).clamp(max=20) / 0.7, -1)
    log_odds = torch.log_softmax(scores.permute(0, 2, 3, 1), -1)
    ranked = (((log_odds.exp() - bell) @ torch.ones(2 * [len(DIAMETERS)]).triu()) ** 2).sum(-1)
    return ((0.4 * ranked - (bell * log_odds).sum(-1)) * counted).mean()


def train(options: argparse.Namespace) -> None:
    rng, stored = np.random.default_rng(options.seed), stored_scenes(options.cache, options.scenes, options.seed)
    source = chain(islice(batches(rng, *stored, *EARLY), options.steps // 2), batches(rng, *stored, *LATE))
    layers = Learner(options.seed, normalised=True)
    losses = (loss_of(blur_network.wiring(layers, octaves), truth, counted) for octaves, truth, counted in source)
    learn(layers, losses, options.steps, RATE, options.output)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cache", type=Path)
    parser.add_argument("--output", type=Path, default=Path(blur_network.__file__).with_suffix(".npz"))
    parser.add_argument("--scenes", type=int, default=4500)
    parser.add_argument("--steps", type=int, default=8000)
    parser.add_argument("--seed", type=int, default=0)
    train(parser.parse_args())
