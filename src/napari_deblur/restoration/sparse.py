"""The sparse restorer: L2-relaxed L0, by alternating hard thresholding with a regularised inverse."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..imaging.arrays import Floats
from ..model.noise import Noise
from ..model.spectrum import WHITE
from ..model.tone import look_up
from .correction import Correction
from .problem import Problem
from .refinement import refine
from .shrinkage import HAAR_SHARE, shrink


@dataclass(frozen=True)
class _Schedule:
    """The thresholds fall geometrically from `first` to ``max(last, 5.2·σ^0.2)`` in `steps`.

    `stiffness` is the weight of the sparse guess against the data, and `stride` the rows between DCT blocks.
    The last steps leave their blocks' edges in the result, so a number of `finer` ones take twice as many blocks.
    """

    steps: int
    first: float
    last: float
    momentum: float
    stiffness: float
    stride: int
    finer: int = 2


# Tuned on Set12 with known kernels, and on real and simulated photos.
_EXACT = _Schedule(steps=12, first=170, last=0, momentum=0.42, stiffness=3.2, stride=1)
_PHOTO = _Schedule(steps=10, first=38, last=6.5, momentum=0.5, stiffness=1.6, stride=4)
_BRIEF = _Schedule(steps=4, first=26, last=10, momentum=0.68, stiffness=1.7, stride=4)
_BRIEFEST = _Schedule(steps=3, first=22, last=15, momentum=0.95, stiffness=1.45, stride=4, finer=0)
_NOISY = 1.2  # the σ from which a fourth step finds little; under it, leaving that step out costs 0.5 dB
_REACH = (-WHITE, 4 * WHITE)  # of the tables that even out the noise


def _evening_tables(noise: Noise) -> tuple[Floats, Floats, float]:
    """A curve, its inverse and its top, under which one threshold acts as a higher one on the noisier tones."""
    values = np.linspace(*_REACH, 256)
    # The root, because the thresholds answer to the scene's detail as much as to the noise.
    even = np.cumsum(noise.at_tone(values / WHITE) ** -0.5) * (values[1] - values[0])
    even -= even[0]
    back = np.interp(np.linspace(0, even[-1], 1024), even, values)
    return even.astype(np.float32), back.astype(np.float32), float(even[-1])


def _haar_share(estimate: Floats) -> float:
    """Haar suits a picture of a few strong edges, and the DCT one of even texture."""
    steps = abs(np.diff(estimate, axis=0)[:, 1:]) + abs(np.diff(estimate, axis=1)[1:])
    unevenness = np.sqrt(np.mean(steps**2)) / (steps.mean() + 1e-9)
    return float(np.interp(unevenness, (1.3, 1.55), (0.35, 0.49)))


def _schedule(problem: Problem) -> _Schedule:
    schedule = _EXACT if problem.exact else _PHOTO
    if problem.brief and not problem.exact:
        schedule = _BRIEFEST if problem.model.sigma > _NOISY else _BRIEF
    return schedule if problem.iterations is None else replace(schedule, steps=problem.iterations)


def thresholded(problem: Problem) -> Iterator[Floats]:
    """Shrink ``x`` to a sparse guess ``s``, then set ``x = s + G·(z − encode(H·decode(s)))``, at falling thresholds.

    `Correction` applies ``G``.
    """
    model, schedule = problem.model, _schedule(problem)
    thresholds = np.geomspace(schedule.first, max(schedule.last, 5.2 * model.sigma**0.2), schedule.steps)
    tables = _evening_tables(model.noise) if model.noise.by_tone and not problem.exact else None
    correction = Correction(problem)
    x = previous = correction.first_guess()
    share = HAAR_SHARE
    yield problem.in_range(x)
    for step, threshold in enumerate(thresholds.tolist()):
        x = problem.in_range(x)
        # Judged once the first steps have cleared the noise.
        share = _haar_share(x) if step == 4 and problem.exact else share
        stride = schedule.stride if step < schedule.steps - schedule.finer else max(schedule.stride // 2, 1)
        if tables is None:
            shrunk = shrink(x, threshold, stride, step, share)
        else:
            even = shrink(look_up(x, tables[0], *_REACH), threshold, stride, step, share)
            shrunk = look_up(even, tables[1], 0, tables[2])
        guess = shrunk + schedule.momentum * (shrunk - previous) if step else shrunk
        previous = shrunk
        earlier, x = x, correction(problem.residual(guess), schedule.stiffness / threshold**2)
        x += guess
        # Hard thresholds flicker from step to step, which shows once nothing else is wrong.
        yield problem.in_range((x + earlier) / 2 if problem.exact else x)


def sparse(problem: Problem) -> Iterator[Floats]:
    """`thresholded`, and then `refine` if the problem asks for it."""
    for estimate in thresholded(problem):
        yield estimate
    if problem.refined:
        yield from map(problem.in_range, refine(problem, estimate))
