"""The network of `napari_deblur.restoration.mixer`, which weighs a ladder of restorations and corrects their sum."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from napari_deblur.imaging.arrays import Array
from napari_deblur.model.spectrum import WHITE
from napari_deblur.restoration.mixer import CELL, DIAMETERS, measures, restorations

from .layers import Convolution, Head, Residuals, UNet, quickly
from .loop import Course
from .shards import Shards, cut, depths

# The side of what is filtered, and the side and number of the crops: small ones are cheap, large ones teach context.
_EARLY, _LATE, _LATE_FROM = (128, 96, 12), (192, 160, 5), 0.75
_GRAIN = 0.6  # the share of a blurred place's own grain that is to stay, so that it matches the sharp places
_TOO_WIDE = 24  # a wider blur is restored in a reduced copy, so fewer of those are needed
_BLANK = 6  # nor of crops whose squared error is under this, which teach only to do nothing


def _around(x: Tensor, side: int) -> Tensor:
    return functional.avg_pool2d(x, side, 1, side // 2, count_include_pad=False)


def _enlarged(x: Tensor, factor: int) -> Tensor:
    return functional.interpolate(x, scale_factor=factor, mode="bilinear")


def _compared(energies: Tensor, roughness: Tensor) -> Tensor:
    """Each restoration's two measures beside the others', which is what tells the blur's size."""
    energies, roughness = (energies + 0.02).log(), (roughness + 0.1).log()
    return torch.cat([energies - energies.mean(1, keepdim=True), 4 * (roughness - roughness.mean(1, keepdim=True))], 1)


class Mixer(nn.Module):
    """Its inputs and its correction are in units of the detail nearby, so a plain area stays plain."""

    def __init__(self) -> None:
        super().__init__()
        count = len(DIAMETERS)
        self.first = Convolution(count, 32, 2, 2)
        self.finest = Convolution(1, 32, 4, 2, gain=0.5)
        self.body = UNet((32, 48, 80, 96), (1, 2, 2, 4), (1, 2, 1), (0, 4 + 2 * count, 0, 2 * count))
        self.weights, self.size = Head(32, count, 1), Head(32, 1, 1)
        self.look = Convolution(1, 32, 6, 2, gain=0.5)
        self.refine, self.out = Residuals(32, 2), Head(32, 4, 3)

    def forward(self, plane: Tensor, steps: Tensor, measures: Tensor) -> tuple[Tensor, Tensor]:
        """The change to the plane; and the log diameter, which only speeds learning."""
        grey, fine = functional.avg_pool2d(plane, CELL), steps[:, :1]
        energies, roughness = measures[:, : len(DIAMETERS)], measures[:, len(DIAMETERS) :]
        strength = _around(_around(energies.mean(1, keepdim=True), 3), 3) + 0.25
        fineness = _around(energies[:, :1], 3) + 0.05
        shape = (grey - _around(grey, 5)) / strength.sqrt() / 2
        facts = torch.cat([strength.log() / 3 - 1, fineness.log() / 3 - 0.3, grey / (WHITE / 2) - 1, shape], 1)
        near = torch.cat([facts, _compared(_around(energies, 3), _around(roughness, 3))], 1)
        far = _compared(*(_around(functional.avg_pool2d(x, 4), 3) for x in (energies, roughness)))
        unit = _enlarged(strength.sqrt(), CELL)
        with quickly(plane):
            x = self.first(steps / unit) + self.finest(fine / _enlarged(fineness.sqrt(), CELL))
            x = self.body(x, {1: near, 3: far})
            weights = 4 * self.weights(x).float()
        mixed = (_enlarged(weights, 2) * steps).sum(1, keepdim=True)
        with quickly(plane):
            detail = (plane + mixed - _enlarged(_around(grey, 3), CELL)) / unit
            correction = self.out(self.refine(x + self.look(detail))).float()
            size = self.size(x).float()
        return mixed + functional.pixel_shuffle(correction, 2) * unit, size


def _batches(shards: Shards, rng: Generator, done: Callable[[], float]) -> Iterator[list[Sequence[Array]]]:
    examples = shards.examples(depths, rng)
    while True:
        filtered, side, count = _EARLY if done() < _LATE_FROM else _LATE
        batch: list[Sequence[Array]] = []
        while len(batch) < count:
            photo, truth, grain, diameter = cut(rng, list(next(examples)), filtered)
            photo, truth = (x * np.float32(WHITE / 65535) for x in (photo, truth))
            kept = np.interp(diameter, (2, 4), (WHITE, _GRAIN * WHITE)).astype(np.float32)
            wanted = truth + grain * kept.repeat(CELL, 0).repeat(CELL, 1) - photo
            if (diameter.mean(dtype=float) > _TOO_WIDE or np.mean(wanted**2) < _BLANK) and rng.random() < 0.6:
                continue
            plane, steps, *targets = cut(rng, [photo[None], restorations(photo), wanted[None], diameter[None]], side)
            batch.append([plane, steps, measures(np.ascontiguousarray(plane[0]), steps), *targets])
        yield batch


def _loss(change: Tensor, size: Tensor, wanted: Tensor, diameter: Tensor) -> Tensor:
    """The logarithm of each crop's error, as gains are scored, but dearer where the crop was made worse."""
    after, axes = wanted - change, (1, 2, 3)
    before = wanted.square().mean(axes) + 4
    # A photo's error is mostly that of its strong edges, so crops that have them count a little more.
    squared = ((after.square().mean(axes) + 4) / before).log()
    squared = (squared + 0.5 * squared.relu()) * (before / 100) ** 0.15
    absolute = ((after.abs().mean(axes) + 1) / (wanted.abs().mean(axes) + 1)).log()
    misjudged = (functional.avg_pool2d(size, 2) + 2 - diameter.clamp(2, 40).log()).abs().mean()
    return (squared + 0.7 * absolute).mean() + 0.08 * misjudged


COURSE = Course(Mixer, _batches, _loss, ("change",), rate=0.004, examples=13000, minutes=70)
