"""The judge: a small U-Net that says how much of one restoration is right, and which pixels contradict its blur.

``training/judge.py`` trains it on what the restorer makes of simulated scenes under right and wrong blurs. It only
weighs the change, so it can invent nothing.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from .. import networks
from ..imaging.arrays import Floats, Mask, Window
from ..imaging.resample import enlarge, reduce
from ..imaging.thumbnail import repeat
from ..model.spectrum import WHITE
from .problem import Problem

CELL, FINE_CELL = 4, 2  # the sides of the cells that each get one share, and of those that may contradict the blur
MULTIPLE = 32  # of the sides of the network's input

_NONE, _ALL = 0.1, 0.85  # the shares that count as none and as all. The judge hedges a little even where it is sure.
_CONTRARY = -0.5  # log odds. A sharp pixel that is missed costs more than a blurred one that is left out.

# The shipped weights were trained with every constant of `evidence`.
_QUIETEST = 0.1  # the least variance, so that rounding errors are not magnified


def _detail(plane: Floats) -> Floats:
    """What a pixel has over its four neighbours."""
    padded = np.pad(plane, 1, "edge")
    return plane - (padded[2:, 1:-1] + padded[:-2, 1:-1] + padded[1:-1, 2:] + padded[1:-1, :-2]) / 4


def _strength(plane: Floats, cell: int = CELL) -> Floats:
    """The logarithm of each cell's root mean square."""
    return np.log(np.nan_to_num(reduce(plane * plane, cell), copy=False) + _QUIETEST) / 2


def evidence(problem: Problem, restored: Floats, frame: Window, colours: Sequence[Floats]) -> tuple[Floats, Floats]:
    """The network's input for each pixel and for each cell of the `frame`, channels first, padded to `MULTIPLE`.

    The `colours` are the photo's two colour differences, if it has any: a painted post may show in nothing else.
    """
    photo, known, model = problem.canvas[frame], problem.known[frame], problem.model
    grey, planes = reduce(photo, CELL), np.zeros((4, *(n + -n % MULTIPLE for n in photo.shape)), np.float32)
    detail, contrast, change, residual = seen = planes[:, : len(photo), : photo.shape[1]]
    detail[...] = _detail(photo)
    np.subtract(photo, enlarge(ndimage.uniform_filter(grey, 3), CELL, photo.shape), out=contrast)
    np.subtract(restored[frame], photo, out=change)
    residual[...] = problem.residual(restored)[frame]
    seen *= known
    strengths = [_strength(plane) for plane in planes]
    for plane, strength in zip(planes, strengths, strict=True):
        plane *= np.exp(-ndimage.maximum_filter(strength, 3)).repeat(CELL, 0).repeat(CELL, 1)
    hues = [(_strength(_detail(x)), _strength(_detail(reduce(x, 2)), CELL // 2)) for x in colours]
    clipped = 0 if problem.clipped is None else reduce(problem.clipped[frame].astype(np.float32), CELL)
    unknown, no_hue = 1 - reduce(known.astype(np.float32), CELL), _strength(0 * grey, 1)
    blur = math.log(model.width / 9), math.log(max(model.model_error, 0.012) / 0.06), math.log(model.sigma) / 2
    facts = *np.max(hues or [(no_hue, no_hue)], 0), grey / (WHITE / 2) - 1, clipped, unknown
    cells = np.stack(np.broadcast_arrays(*facts, *blur, problem.tone != "linear"), dtype=np.float32)
    cells = np.pad(cells, [(0, 0), *((0, n - m) for n, m in zip(strengths[0].shape, grey.shape, strict=True))], "edge")
    return planes, np.concatenate([np.array(strengths) / 1.5, cells]).clip(-4, 4)


def verdict(problem: Problem, restored: Floats, frame: Window, colours: Sequence[Floats]) -> tuple[Floats, Mask]:
    """For each pixel of the `frame`: how much of the change to take, and whether it is too sharp for the blur."""
    shape = restored[frame].shape
    (cells,), (odds,) = networks.run("judge", *evidence(problem, restored, frame, colours))
    cells = (cells[: -(-shape[0] // CELL), : -(-shape[1] // CELL)] - _NONE) / (_ALL - _NONE)
    shares = enlarge(cells, CELL, shape).clip(0, 1)
    return shares, repeat(odds > _CONTRARY, FINE_CELL, shape) & problem.known[frame]
