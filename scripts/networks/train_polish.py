"""Train the sparse restorer's polishing network on synthetic photos and write its weights.

    pip install torch
    python scripts/networks/train_polish.py CACHE_FOLDER

What the restorer makes of the photos is kept in the folder (0.9 MB each), and made only if it is not there. Empty the
folder after changing the restorer.
"""

import argparse
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import islice
from pathlib import Path

import mishaps
import numpy as np
import torch
from learning import QUICKEST, Learner, learn
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from napari_deblur.engine import Settings
from napari_deblur.engine.plan import Plan
from napari_deblur.engine.planes import finish, luminance_problem, trusted
from napari_deblur.engine.scene import survey
from napari_deblur.engine.source import Source
from napari_deblur.estimation.noise_level import estimate_noise
from napari_deblur.imaging.arrays import Array, whole
from napari_deblur.imaging.threads import CORES, on_one_core
from napari_deblur.model.spectrum import WHITE, Model
from napari_deblur.restoration import polish
from napari_deblur.restoration.polish import CELL
from napari_deblur.restoration.sparse import thresholded

SHARD = 500  # photos in a file
KEPT = mishaps.SIDE + 2 * CELL  # the side of what is kept of a canvas: the photo, and a little of its extension
CROP, BATCH = 80, 8
RATE, RESUMED_RATE = 0.008, 0.003
ABSOLUTE = 0.7  # the weight of the absolute error beside the squared one, which hardly notices faint ripples


def example(mishap: mishaps.Mishap) -> tuple[Array, Array]:
    """The evidence. Two more fine channels hold the wanted correction, and its unit where that counts."""
    scene = survey(Source(mishap.photo), mishap.hidden, "srgb" if mishap.srgb else "linear", (0, 1))
    model = Model(mishap.kernel, estimate_noise(scene.observation(), mishap.kernel), mishap.model_error)
    plan, planes = Plan(scene, Settings(), 1, model, 1, model), list(scene.planes(whole(mishap.photo.shape)))
    canvas, problem = luminance_problem(plan, planes, trusted(plan, planes[0]), lambda: None)
    estimate = finish(thresholded(problem))
    fine, coarse, unit = polish.evidence(problem, estimate)
    seen, truth, wanted = estimate[canvas.frame], WHITE * mishap.truth, np.zeros((*fine.shape[:2], 2))
    # Beyond white, the output is clipped anyway.
    error = np.where((truth > WHITE - 0.1) & (seen > truth), 0, truth - seen)
    wanted[canvas.frame] = np.dstack([error / unit[canvas.frame], unit[canvas.frame] * np.isfinite(planes[0])])
    top, left = (span.start // CELL - 1 for span in canvas.frame)
    fine = np.dstack([fine, wanted])[top * CELL :, left * CELL :][:KEPT, :KEPT]
    return fine.astype(np.float16), coarse[top:, left:][: KEPT // CELL, : KEPT // CELL].astype(np.float16)


def shard(folder: Path, seed: int) -> list[Path]:
    paths = [folder / f"{name}_{seed}.npy" for name in ("fine", "coarse")]
    if not paths[1].exists():
        with on_one_core():
            examples = list(map(example, islice(mishaps.mishaps(np.random.default_rng(seed)), SHARD)))
        for path, arrays in zip(paths, zip(*examples, strict=True), strict=True):
            np.save(path, np.stack(arrays))
    return paths


def crops(rng: Generator, shards: list[list[Array]]) -> Iterator[list[Array]]:
    """Endless parts of examples, turned and flipped."""
    while True:
        arrays, n = shards[rng.integers(len(shards))], rng.integers(SHARD)
        room = (KEPT - CROP) // CELL
        (top, left), turns, flip = rng.integers(-2, room + 3, 2).clip(0, room), rng.integers(4), rng.choice([-1, 1])
        yield [
            np.rot90(array[n, top * k :, left * k :][: CROP // CELL * k, : CROP // CELL * k], turns)[::flip]
            for array, k in zip(arrays, (CELL, 1), strict=True)
        ]


def loss_of(learner: Learner, batch: list[list[Array]]) -> Tensor:
    """The error that is left, as a share of each crop's own, so that making any photo worse is costly."""
    fine, coarse = (torch.from_numpy(np.stack(part)).permute(0, 3, 1, 2) for part in zip(*batch, strict=True))
    with torch.autocast("cpu", enabled=QUICKEST is torch.bfloat16):
        blocks = polish.wiring(learner, fine[:, :-2].to(QUICKEST), coarse.to(QUICKEST))
    wanted, unit = fine[:, -2].float(), fine[:, -1].float()
    before, after = wanted * unit, (wanted - functional.pixel_shuffle(blocks.float(), 2)[:, 0]) * unit
    squared = (after.square().mean((1, 2)) + 1) / (before.square().mean((1, 2)) + 1)
    absolute = (after.abs().mean((1, 2)) + 0.5) / (before.abs().mean((1, 2)) + 0.5)
    return ((squared + ABSOLUTE * absolute**2) / (1 + ABSOLUTE)).mean()


def train(options: argparse.Namespace) -> None:
    options.cache.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(CORES) as pool:
        files = list(pool.map(partial(shard, options.cache), range(options.photos // SHARD)))
    source = crops(np.random.default_rng(options.seed), [[np.load(path, "r") for path in paths] for paths in files])
    learner = Learner(options.seed, normalised=False)
    losses = iter(lambda: loss_of(learner, list(islice(source, BATCH))), None)
    if options.resume:
        next(losses)  # makes the layers
        learner.resume(options.resume)
    learn(learner, losses, options.steps, RESUMED_RATE if options.resume else RATE, options.output)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cache", type=Path)
    parser.add_argument("--output", type=Path, default=Path(polish.__file__).with_suffix(".npz"))
    parser.add_argument("--resume", type=Path, help="weights to start from")
    parser.add_argument("--photos", type=int, default=12000)
    parser.add_argument("--steps", type=int, default=48000)
    parser.add_argument("--seed", type=int, default=0)
    train(parser.parse_args())
