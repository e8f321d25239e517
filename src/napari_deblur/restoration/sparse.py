"""The sparse restorer: L2-relaxed L0, by alternating hard thresholding with a regularised inverse."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Floats
from ..noise import Noise
from ..spectrum import WHITE, filtered
from ..tone import look_up, to_display, to_light
from .correction import Correction
from .problem import Problem
from .shrinkage import shrink


@dataclass(frozen=True)
class _Schedule:
    """The thresholds fall geometrically from `first` to ``max(last, 5.1·σ^0.32)`` in `steps`.

    `stiffness` is the weight of the sparse guess against the data, and `stride` the rows between DCT blocks.
    """

    steps: int
    first: float
    last: float
    momentum: float
    stiffness: float
    stride: int


# Tuned on Set12 with known kernels, and on real and simulated photos.
_EXACT = _Schedule(steps=11, first=140, last=0, momentum=0.4, stiffness=3.3, stride=1)
_PHOTO = _Schedule(steps=6, first=50, last=15, momentum=0.5, stiffness=2, stride=4)
_REACH = (-WHITE, 4 * WHITE)  # of the tables that even out the noise


def _evening_tables(noise: Noise) -> tuple[Floats, Floats, float]:
    """A curve, its inverse and its top, under which one threshold acts as a higher one on the noisier tones."""
    values = np.linspace(*_REACH, 256)
    # The root, because the thresholds answer to the scene's detail as much as to the noise.
    even = np.cumsum(noise.at_tone(values / WHITE) ** -0.5) * (values[1] - values[0])
    even -= even[0]
    back = np.interp(np.linspace(0, even[-1], 1024), even, values)
    return even.astype(np.float32), back.astype(np.float32), float(even[-1])


def sparse(problem: Problem) -> Iterator[Floats]:
    """Shrink ``x`` to a sparse guess ``s``, then set ``x = s + G·(z − encode(H·decode(s)))``, at falling thresholds.

    `Correction` applies ``G``. A clipped pixel only objects to a prediction that is darker than itself.
    """
    canvas, model, spectra = problem.canvas, problem.model, problem.spectra
    schedule = _PHOTO if model.model_error else _EXACT
    if problem.iterations is not None:
        schedule = replace(schedule, steps=problem.iterations)
    thresholds = np.geomspace(schedule.first, max(schedule.last, 5.1 * model.sigma**0.32), schedule.steps)
    tables = _evening_tables(model.noise) if model.noise.by_tone and model.model_error else None
    correction = Correction(problem)
    x = previous = correction.first_guess()
    yield problem.in_range(x)
    for step, threshold in enumerate(thresholds.tolist()):
        x = problem.in_range(x)
        if tables is None:
            shrunk = shrink(x, threshold, schedule.stride, step)
        else:
            even = shrink(look_up(x, tables[0], *_REACH), threshold, schedule.stride, step)
            shrunk = look_up(even, tables[1], 0, tables[2])
        guess = shrunk + schedule.momentum * (shrunk - previous) if step else shrunk
        previous = shrunk
        residual = (
            to_display(filtered(to_light(guess), spectra.transfer))
            if problem.srgb
            else filtered(guess, spectra.transfer)
        )
        np.subtract(canvas, residual, out=residual)
        if problem.clipped is not None:
            np.maximum(residual, 0, out=residual, where=problem.clipped)
        x = correction(residual, schedule.stiffness / threshold**2)
        x += guess
        yield problem.in_range(x)
