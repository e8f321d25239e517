"""The sparse restorer: L2-relaxed L0, by alternating hard thresholding with a regularised inverse."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Array, Floats
from .._threads import compiled
from ..noise import Noise
from ..spectrum import WHITE, filtered, forward, inverse
from ..tone import look_up, to_display, to_light
from .problem import Problem
from .shrinkage import shrink


@dataclass(frozen=True)
class _Schedule:
    """The thresholds fall geometrically from `first` to ``max(last, 4.6·σ^0.32)`` in `steps`.

    `stiffness` is the weight of the sparse guess against the data, and `stride` the rows between DCT blocks.
    `invented` is the weight of the data that the extension made up.
    """

    steps: int
    first: float
    last: float
    momentum: float
    stiffness: float
    stride: int
    invented: float


# Tuned on Set12 with known kernels, and on real and simulated photos.
_EXACT = _Schedule(steps=12, first=90, last=0, momentum=0.45, stiffness=3.4, stride=1, invented=1)
_PHOTO = _Schedule(steps=6, first=50, last=15, momentum=0.5, stiffness=2, stride=4, invented=0.3)
_DOUBT = 5  # the model error's weight in the damping
_REACH = (-WHITE, 4 * WHITE)  # of the tables that even out the noise


@compiled
def _divide(spectrum: Floats, transfer: Floats, gain: Floats, noise: Floats, doubt: Floats, weight: float) -> None:
    """Multiply by ``H* / (|H|² + weight·noise + _DOUBT·doubt)``; the first two are complex, seen as pairs."""
    for i in range(len(gain)):
        scale = np.float32(1) / (gain[i] + np.float32(weight) * noise[i] + np.float32(_DOUBT) * doubt[i])
        a, b, c, d = spectrum[2 * i], spectrum[2 * i + 1], transfer[2 * i], transfer[2 * i + 1]
        spectrum[2 * i], spectrum[2 * i + 1] = (a * c + b * d) * scale, (b * c - a * d) * scale


def _pairs(spectrum: Array) -> Floats:
    return spectrum.view(np.float32).ravel()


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

    ``G = H* / (|H|² + λ)``, where ``λ`` holds the noise over the threshold squared, and the model error. A clipped
    pixel only objects to a prediction that is darker than itself.
    """
    canvas, model, spectra = problem.canvas, problem.model, problem.spectra
    schedule = _PHOTO if model.model_error else _EXACT
    if problem.iterations is not None:
        schedule = replace(schedule, steps=problem.iterations)
    thresholds = np.geomspace(schedule.first, max(schedule.last, 4.6 * model.sigma**0.32), schedule.steps)
    tables = _evening_tables(model.noise) if model.noise.by_tone and model.model_error else None
    weights = None if schedule.invented == 1 else np.where(problem.known, np.float32(1), np.float32(schedule.invented))

    def corrected(residual: Floats, noise: Floats, weight: float) -> Floats:
        spectrum = forward(residual)
        _divide(_pairs(spectrum), _pairs(spectra.transfer), spectra.gain.ravel(), noise.ravel(), spectra.doubt.ravel(), weight)
        return inverse(spectrum, canvas.shape)

    mean = float(canvas.mean())
    x = previous = corrected(canvas - mean, spectra.noise / spectra.prior, 1.0) + mean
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
        residual = to_display(filtered(to_light(guess), spectra.transfer)) if problem.srgb else filtered(guess, spectra.transfer)
        np.subtract(canvas, residual, out=residual)
        if problem.clipped is not None:
            np.maximum(residual, 0, out=residual, where=problem.clipped)
        if weights is not None:
            residual *= weights
        x = corrected(residual, spectra.noise, schedule.stiffness / threshold**2)
        x += guess
        yield problem.in_range(x)
