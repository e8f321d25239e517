"""Unknown-boundary ADMM (Almeida and Figueiredo 2013), and total variation by the same solver.

Both minimise ``½·|y − M·(H·x + e)|² / σ² + ½·Σ|E|² / (N − σ²) + λ·|W·x|₁``. ``M`` keeps the observed pixels, and
``σ²`` is the white floor of the error's spectrum ``N``. The rest of ``N``, which is coloured noise and model error,
enters as ``e`` and is eliminated in the Fourier domain. Under white noise and an exact blur, ``e`` is zero.
"""

from collections.abc import Iterator

import numpy as np

from ..imaging.arrays import Floats, Mask
from ..model.spectrum import Model, forward, inverse
from .penalties import Gradient, Haar, Penalty, Range
from .problem import COMMON_GRID, Problem
from .wiener import wiener

# λ is a weight times a power of the share of frequencies that can be restored. Fitted on eight images of Set12 under
# eight kernels and noise from 0.15 to 4.
_FRAME_WEIGHT, _TV_WEIGHT, _SHARE_EXPONENT = 0.175, 0.113, 0.75
# These, and μ₁ as a power of σ, were chosen for speed. Haar levels past the second gain under 0.05 dB.
_FRAME_THRESHOLDS, _TV_THRESHOLD = (5.0, 1.5), 8.0
_DATA_STIFFNESS, _DATA_EXPONENT = 0.05, -1.4
_FRAME_STEPS, _TV_STEPS = 150, 40  # the first is the 2017 paper's


def ubc_admm(problem: Problem) -> Iterator[Floats]:
    """A sparse Haar frame, fitted to the known pixels alone. The extension is only its first guess."""
    return _with_frame(problem, problem.known)


def admm(problem: Problem) -> Iterator[Floats]:
    """The same solver unmasked: it takes the whole extended canvas as observed."""
    return _with_frame(problem, None)


def total_variation(problem: Problem) -> Iterator[Floats]:
    """Least isotropic total variation, on the whole extended canvas."""
    weight = _TV_WEIGHT * _restorable_share(problem.model) ** _SHARE_EXPONENT
    return solve(problem, None, Gradient(problem.canvas.shape, _TV_THRESHOLD), weight / _TV_THRESHOLD, _TV_STEPS)


def _with_frame(problem: Problem, known: Mask | None) -> Iterator[Floats]:
    weight = _FRAME_WEIGHT * _restorable_share(problem.model) ** _SHARE_EXPONENT
    frame = Haar(problem.canvas.shape, _FRAME_THRESHOLDS)
    return solve(problem, known, frame, weight / _FRAME_THRESHOLDS[0], _FRAME_STEPS)


def _restorable_share(model: Model) -> float:
    """The Wiener filter's degrees of freedom per pixel."""
    spectra = model.on(COMMON_GRID)
    return float(np.mean(spectra.gain * spectra.prior / spectra.observed))


def solve(problem: Problem, known: Mask | None, penalty: Penalty, stiffness: float, steps: int) -> Iterator[Floats]:
    """ADMM on the splits ``u = H·x + e`` and ``v = W·x``.

    Parameters
    ----------
    known
        ``M``; None if every pixel counts, which needs no ``u``.
    stiffness
        ``μ₂``, so that ``λ`` is this times the penalty's threshold.
    steps
        How many, unless the problem says.
    """
    spectra, canvas, shape = problem.spectra, problem.canvas, problem.canvas.shape
    penalties = [penalty] if problem.value_range is None else [penalty, Range(shape, problem.value_range)]
    white = float(spectra.error.min())
    slack = white if known is None else 1 / (_DATA_STIFFNESS * problem.model.sigma**_DATA_EXPONENT)  # 1 / μ₁
    weight = 1 / (slack + (spectra.error - white))
    divisor = weight * spectra.gain + stiffness * sum(each.gram for each in penalties)
    from_data, from_prior = spectra.transfer.conj() * (weight / divisor), stiffness / divisor
    trust = slack * weight  # the share of a misfit that e does not take up
    x = next(wiener(problem))
    yield x
    target, predicted, multiplier = forward(canvas), canvas, np.zeros_like(canvas)
    pull = None if known is None else known * np.float32(slack / (slack + white))
    for _ in range(steps if problem.iterations is None else problem.iterations):
        if pull is not None:
            free = predicted + multiplier
            multiplier = pull * (free - canvas)  # u is free less this: a weighted mean with y where that is known
            target = forward(free - 2 * multiplier)
        spectrum = forward(np.sum([each.step(x) for each in penalties], axis=0))
        spectrum *= from_prior
        spectrum += from_data * target
        if pull is not None:
            predicted = inverse(target - trust * (target - spectra.transfer * spectrum), shape)
        x = inverse(spectrum, shape)
        yield problem.in_range(x)
