"""The Richardson-Lucy iteration."""

from collections.abc import Iterator

import numpy as np

from ..imaging.arrays import Floats
from ..model.spectrum import WHITE, Model, filtered
from .problem import COMMON_GRID, Problem

_STEP_COUNTS = (3, 5, 8, 12, 20, 30, 45, 70, 100, 150, 200, 300, 500)
_DARKEST = WHITE / 100  # the iteration multiplies, so a pixel at zero would never move


def richardson_lucy(problem: Problem) -> Iterator[Floats]:
    """``x ← x · Hᵀ(z / H·x)`` from ``x = z``, on values lifted until they are positive.

    Stopping early is its only defence against noise and model error, so by default they choose when it stops.
    """
    lift = max(_DARKEST - float(problem.canvas.min()), 0)
    observed = problem.canvas + lift
    transfer = problem.spectra.transfer
    adjoint = transfer.conj()
    x = problem.in_range(problem.canvas)
    yield x
    for _ in range(best_step_count(problem.model) if problem.iterations is None else problem.iterations):
        # A kernel with negative lobes can make either factor negative.
        ratio = observed / np.maximum(filtered(x + lift, transfer), _DARKEST / 10)
        x = problem.in_range((x + lift) * np.clip(filtered(ratio, adjoint), 0.1, 10) - lift)
        yield x


def best_step_count(model: Model) -> int:
    """The number of steps of least expected error, for an image of low contrast, on which the iteration is linear."""
    spectra = model.on(COMMON_GRID)
    transfer, gain = spectra.transfer, np.clip(spectra.gain, 1e-9, 1).astype(np.float64)

    def error(steps: int) -> float:
        left = (1 - gain) ** steps
        response = left + (1 - left) * transfer.conj() / gain
        return float(np.sum(abs(1 - response * transfer) ** 2 * spectra.prior + abs(response) ** 2 * spectra.error))

    return min(_STEP_COUNTS, key=error)
