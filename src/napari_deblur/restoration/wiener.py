"""The Wiener filter."""

from collections.abc import Iterator

from ..imaging.arrays import Floats
from ..model.spectrum import filtered
from .problem import Problem


def wiener(problem: Problem) -> Iterator[Floats]:
    """``X = H*·Px·Z / (|H|²·Px + N)`` about the mean, in one step."""
    mean = float(problem.canvas.mean())
    yield problem.in_range(filtered(problem.canvas - mean, problem.spectra.wiener) + mean)
