"""The network of `napari_deblur.restoration.polish`, which learns the sparse restorer's faults under a wrong blur."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from napari_deblur.engine import Recipe, analyse, decide
from napari_deblur.engine.planes import last, luminance_problem
from napari_deblur.imaging.arrays import Array, whole
from napari_deblur.model.noise import as_noise
from napari_deblur.model.spectrum import WHITE, Model
from napari_deblur.restoration.polish import CELL, evidence
from napari_deblur.restoration.sparse import thresholded

from .layers import Convolution, Head, UNet, quickly
from .loop import Course
from .shards import Shards, cut
from .simulator.mishaps import SIDE, Mishap, mishaps
from .simulator.stock import Stock

_KEPT = SIDE + 2 * CELL  # the side of what is kept of a canvas: the photo, and a little of its extension
_CROP, _BATCH = 80, 10
_ABSOLUTE = 0.7  # the weight of the absolute error beside the squared one, which hardly notices faint ripples


class Polisher(nn.Module):
    """The correction, in the unit of the `evidence`."""

    def __init__(self) -> None:
        super().__init__()
        self.first, self.out = Convolution(9, 16, 2, 2), Head(16, 4, 3)
        self.body = UNet((16, 32, 64), (1, 2, 2), (1, 2), (0, 6, 0))

    def forward(self, fine: Tensor, coarse: Tensor) -> tuple[Tensor]:
        with quickly(fine):
            blocks = self.out(self.body(self.first(fine), {1: coarse})).float()
        return (functional.pixel_shuffle(blocks, 2),)


def _example(mishap: Mishap, brief: bool) -> Sequence[Array]:
    """The evidence. Two more fine channels hold the wanted correction, and its unit where that counts."""
    tone = "srgb" if mishap.srgb else "linear"
    recipe = Recipe(mishap.kernel, None, mishap.model_error, tone, (0, 1), foreground=mishap.hidden, networks=False)
    analysis = analyse(mishap.photo, recipe)
    plan = decide(recipe, analysis)
    noise = as_noise(plan.methods[0].blur.noise).times(WHITE)
    model = Model(mishap.kernel, noise, mishap.model_error)
    method = replace(plan.methods[0], factor=1, model=model, brief=brief)  # never reduced
    planes = list(plan.scene.planes(analysis.source, whole(mishap.photo.shape)))
    canvas, problem = luminance_problem(plan, method, planes, lambda: None)
    estimate = last(thresholded(problem))
    fine, coarse, unit = evidence(problem, estimate)
    seen, truth, wanted = estimate[canvas.frame], WHITE * mishap.truth, np.zeros((2, *fine.shape[1:]))
    # Beyond white, the output is clipped anyway.
    error = np.where((truth > WHITE - 0.1) & (seen > truth), 0, truth - seen)
    wanted[:, *canvas.frame] = error / unit[canvas.frame], unit[canvas.frame] * np.isfinite(planes[0])
    top, left = (span.start // CELL - 1 for span in canvas.frame)
    fine = np.concatenate([fine, wanted])[:, top * CELL :, left * CELL :][:, :_KEPT, :_KEPT]
    return fine.astype(np.float16), coarse[:, top:, left:][:, : _KEPT // CELL, : _KEPT // CELL].astype(np.float16)


def misfits(rng: Generator, stock: Stock) -> Iterator[Sequence[Array]]:
    """What the restorer makes of photos whose blur is not quite the one that it is told."""
    return map(_example, mishaps(rng, stock), cycle([False, True, False]))


def _batches(shards: Shards, rng: Generator, done: Callable[[], float]) -> Iterator[list[Sequence[Array]]]:
    examples = shards.examples(misfits, rng)
    while True:
        crops = (cut(rng, list(next(examples)), _CROP, beyond=2) for _ in range(_BATCH))
        yield [(fine[:-2], coarse, fine[-2], fine[-1]) for fine, coarse in crops]


def _loss(correction: Tensor, wanted: Tensor, unit: Tensor) -> Tensor:
    """The error that is left, as a share of each crop's own, so that making any photo worse is costly."""
    before, after = wanted * unit, (wanted - correction[:, 0]) * unit
    squared = (after.square().mean((1, 2)) + 1) / (before.square().mean((1, 2)) + 1)
    absolute = (after.abs().mean((1, 2)) + 0.5) / (before.abs().mean((1, 2)) + 0.5)
    return ((squared + _ABSOLUTE * absolute**2) / (1 + _ABSOLUTE)).mean()


COURSE = Course(Polisher, _batches, _loss, ("correction",), rate=0.005, examples=4500, minutes=34)
