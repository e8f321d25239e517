"""The engine's work on one plane."""

import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..engine import Analysis, Frame, Preview, Recipe, Result, analyse, decide, process
from ..engine.choices import Finish, Order, same
from ..estimation import BlurEstimate
from ..imaging.arrays import Mask, Progress, Window


class Bench:
    """For any thread. Estimate, the preview and Deblur share what it has measured."""

    def __init__(self, image: Any) -> None:
        self.image, self.is_prepared = image, False
        self._preview = Preview(image)
        self._lock = threading.Lock()  # a job that was cancelled runs on to its next step
        self._last: tuple[Order, Finish, Recipe] | None = None

    def _recipe(self, order: Order, finish: Finish) -> Recipe:
        # The engine keeps its work for as long as it is given the very same recipe, or at least the very same masks.
        last, known = self._last, {}
        if last and same(last[:2], (order, finish)):
            return last[2]
        if last and order.mask and (last[0].mask, last[0].inverted) == (order.mask, order.inverted):
            known["foreground"] = last[2].foreground
        if last and order.set_aside and last[0].set_aside == order.set_aside:
            known["set_aside"] = last[2].set_aside
        recipe = replace(order.recipe(), strength=finish.weights(), max_blur=finish.max_blur, **known)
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

    def prepare(self, order: Order, progress: Progress) -> None:
        """Measure all that `restore` will need. What goes wrong is left for that to say."""
        with self._lock, suppress(ValueError, OSError):
            recipe = self._recipe(order, Finish())
            decide(recipe, analysis := self._analysis(recipe), lambda: progress(0))
            analysis.free()
        self.is_prepared = True

    def restore(self, order: Order, progress: Progress, bits: int | None = None) -> Result:
        """The whole plane, at full strength. `bits` are those at which it will be saved, if that is known."""
        with self._lock:
            recipe = self._recipe(order, Finish())
            analysis = self._analysis(recipe)
            return process(self.image, recipe, progress, analysis, bits=bits, finished=self._preview.finished)

    def frames(self, order: Order, finish: Finish, view: Window, step: int, progress: Progress) -> Iterator[Frame]:
        """The preview of a view."""
        with self._lock:
            yield from self._preview.render(view, self._recipe(order, finish), lambda: progress(0), zoomed_out=step)
