"""A user's own method, ``f(canvas, kernel, noise) -> canvas``, given directly or named by another package."""

import inspect
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points
from typing import Any

import numpy as np

from ..imaging.arrays import Floats
from ..model.spectrum import WHITE
from .problem import Problem

GROUP = "napari_deblur.restorers"

# Tiles are restored side by side, and research code is seldom safe in two threads at once.
_one_at_a_time = threading.RLock()


class RestorerError(ValueError):
    """A user's method raised, or returned something that is not a restoration."""


@dataclass(frozen=True)
class Custom:
    """A method of your own, or from another package.

    Attributes
    ----------
    load
        Gives the function. A package is imported only when its method is run, so a broken one hinders no other.
    """

    name: str
    load: Callable[[], Callable[..., Any]]

    def __call__(self, problem: Problem) -> Iterator[Floats]:
        """As any restorer. The function gets copies, with black at 0 and white at 1 as scikit-image expects."""
        canvas, model = problem.canvas.astype(np.float64) / WHITE, problem.model
        try:
            with _one_at_a_time:
                function = self.load()
                extras = _wanted(function, known=problem.known.copy(), iterations=problem.iterations)
                values = np.asarray(function(canvas, model.kernel.astype(np.float64), model.sigma / WHITE, **extras))
        except (Exception, SystemExit) as error:
            raise RestorerError(f"The restorer {self.name!r} failed with {type(error).__name__}: {error}") from error
        if values.dtype.kind not in "iuf":
            what = f"{values.dtype} values" if values.ndim else repr(values.item())
            raise RestorerError(f"The restorer {self.name!r} returned {what}, not an array of real numbers.")
        if values.shape != canvas.shape:
            raise RestorerError(f"The restorer {self.name!r} returned the shape {values.shape} for {canvas.shape}.")
        with np.errstate(over="ignore"):
            restored = values.astype(np.float32) * np.float32(WHITE)
        if not np.isfinite(restored).all():
            raise RestorerError(f"The restorer {self.name!r} returned NaN or infinite values.")
        yield problem.in_range(restored)


def _wanted(function: Callable[..., Any], **offered: Any) -> dict[str, Any]:
    """Those of the keywords that have a value, and for which the function has a parameter."""
    with suppress(ValueError):  # a compiled function may have no signature
        parameters = inspect.signature(function).parameters
        return {name: value for name, value in offered.items() if name in parameters and value is not None}
    return {}


def name_of(restorer: str | Callable[..., Any]) -> str:
    """What a restorer is called in messages and tables."""
    if isinstance(restorer, str):
        return restorer
    function = getattr(restorer, "func", restorer)  # of a `functools.partial`
    return str(getattr(function, "__name__", type(function).__name__))


def installed() -> dict[str, Custom]:
    """The methods that packages have added to the entry-point `GROUP`."""
    return _installed(tuple(sys.path))


@cache
def _installed(path: tuple[str, ...]) -> dict[str, Custom]:
    """Searching reads every package's metadata, so it is done once for each search path."""
    return {point.name: Custom(point.name, point.load) for point in sorted(entry_points(group=GROUP), key=str)}
