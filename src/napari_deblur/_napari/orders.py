"""What the controls and the layers ask for, as values that can be compared; and the engine's work on them."""

import threading
from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from ..engine import Analysis, Frame, Preview, Recipe, Result, analyse, process
from ..engine.recipe import MOST_STRENGTH
from ..engine.result import refinished
from ..estimation import BlurEstimate
from ..imaging.arrays import Array, Mask, Progress, Shape, Window
from .layers.marks import Marks
from .layers.planes import Plane
from .state import PAINTED, Choices


def same(one: Any, other: Any) -> bool:
    """Whether two of the panel's values ask for the same. Arrays are never changed, so they go by identity."""
    if isinstance(one, Recipe | Choices) and type(one) is type(other):
        return all(same(getattr(one, x.name), getattr(other, x.name)) for x in fields(one))
    if isinstance(one, tuple) and isinstance(other, tuple):
        return len(one) == len(other) and all(map(same, one, other))
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(same(one[key], other[key]) for key in one)
    return one is other or (not isinstance(one, np.ndarray) and not isinstance(other, np.ndarray) and one == other)


class Order(NamedTuple):
    """All that a plane's restoration depends on.

    Attributes
    ----------
    settings
        At full strength. Its foreground is ``"auto"`` or None.
    mask, inverted
        What to keep as it is; or if `inverted`, all but that.
    regions, set_aside
        In place of those of `settings`.
    """

    plane: Plane
    settings: Recipe
    mask: Marks | None = None
    inverted: bool = False
    regions: Marks | None = None
    set_aside: Marks | None = None

    def foreground(self) -> Mask | None:
        """What the user has marked to be kept. Slow."""
        return None if self.mask is None else (self.mask.read() != 0) != self.inverted


class Finish(NamedTuple):
    """How much of a restoration is taken. Changing this needs no new one."""

    strength: float = 1.0
    max_blur: float | None = None
    coverage: Array | None = None

    @classmethod
    def chosen(cls, choices: Choices, shape: Shape) -> "Finish":
        """For a photo of `shape`. Strokes that were made when it had another do not count."""
        coverage = choices.painted if choices.sharpen == PAINTED else choices.erased
        coverage = coverage if coverage is not None and coverage.shape == shape else None
        strength = 0.0 if choices.sharpen == PAINTED and coverage is None else float(choices.settings.strength)
        return cls(strength, choices.settings.max_blur, coverage)

    def weights(self, window: Any = ...) -> float | Array:
        """The `strength` of a recipe, for a window of the photo or all of it."""
        if self.coverage is None:
            return self.strength
        if self.coverage.dtype == np.uint8:
            return np.linspace(0, self.strength, 256, dtype=np.float32)[self.coverage[window]]
        return np.minimum(self.coverage[window] * self.strength, MOST_STRENGTH)

    def of(self, result: Result) -> Result:
        """A result at this finish. Slow."""
        return refinished(result, self.weights(), self.max_blur)


class Bench:
    """The engine's work on one plane, for any thread. Estimate, the preview and Deblur share what it has measured."""

    def __init__(self, plane: Plane) -> None:
        self.plane, self.image = plane, plane.image()
        self._preview = Preview(self.image)
        self._lock = threading.Lock()  # a job that was cancelled runs on to its next step
        self._last: tuple[Order, Finish, Recipe] | None = None

    def _recipe(self, order: Order, finish: Finish) -> Recipe:
        # The engine keeps its work for as long as it is given the very same recipe, or at least the very same mask.
        last = self._last
        if last and same(last[:2], (order, finish)):
            return last[2]
        recipe = replace(order.settings, strength=finish.weights(), max_blur=finish.max_blur)
        if order.mask is not None:
            kept = last and (last[0].mask, last[0].inverted) == (order.mask, order.inverted)
            recipe = replace(recipe, foreground=last[2].foreground if last and kept else order.foreground())
        if order.set_aside is not None:
            kept = last and last[0].set_aside is order.set_aside
            recipe = replace(recipe, set_aside=last[2].set_aside if last and kept else order.set_aside.read() != 0)
        if order.regions is not None:
            recipe = replace(recipe, regions=order.regions.read())
        self._last = order, finish, recipe
        return recipe

    def _analysis(self, recipe: Recipe) -> Analysis:
        self._preview.analysis = analyse(self.image, recipe, self._preview.analysis)
        return self._preview.analysis

    def recipe(self, order: Order, finish: Finish) -> Recipe:
        """The recipe that a command would be given."""
        with self._lock:
            return self._recipe(order, finish)

    def subject(self, order: Order) -> Mask | None:
        """The order's mask, or what is in focus if that is to be found."""
        with self._lock:
            return self._analysis(self._recipe(order, Finish())).subject

    def estimate(self, order: Order) -> BlurEstimate:
        """The blur of all but the `subject`."""
        with self._lock:
            return self._analysis(self._recipe(order, Finish())).background.estimate(order.settings.kind)

    def restore(self, order: Order, progress: Progress) -> Result:
        """The whole plane, at full strength."""
        with self._lock:
            recipe = self._recipe(order, Finish())
            return process(self.image, recipe, progress, self._analysis(recipe))

    def frames(self, order: Order, finish: Finish, view: Window, step: int, progress: Progress) -> Iterator[Frame]:
        """The preview of a view."""
        with self._lock:
            yield from self._preview.render(view, self._recipe(order, finish), lambda: progress(0), zoomed_out=step)
