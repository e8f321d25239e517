"""Restore only what is on screen, again and again, as settings change."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .._arrays import Array, Mask, Window
from .patch import restore_window
from .planes import Tick
from .plan import complete, make_plan, measure
from .scene import survey
from .settings import Settings
from .source import Source


@dataclass(frozen=True, eq=False)
class Frame:
    """One pass over the view.

    Attributes
    ----------
    pixels
        In the image's type and units; each stands for `step` x `step` of the photo's.
    origin
        The photo's row and column at which the first of them starts.
    final
        False for the quick pass.
    settings
        With every open choice made.
    """

    pixels: Array
    origin: tuple[int, int]
    step: int
    final: bool
    settings: Settings


class Preview:
    """The live preview of one image. Making one is free; use it from one thread at a time."""

    def __init__(self, image: Any) -> None:
        self._source = Source(image)

    def render(self, view: Window, foreground: Mask | None, settings: Settings, tick: Tick = lambda: None, *, zoomed_out: int = 1) -> Iterator[Frame]:
        """Yield a quick frame that covers `view`, then one that matches `deblur`; nothing if the photo is sharp.

        An exception from `tick`, which is called between steps, abandons the work. Pass a new `foreground` array when
        the mask has changed, and the same one when it has not.
        """
        scene = survey(self._source, foreground, settings.tone, settings.levels)
        settings = complete(scene, settings, measure(scene, scene.observation(), settings))
        if settings.psf is None:
            return
        for coarsen in (2, 1):
            plan = make_plan(scene, settings, coarsen=coarsen)
            rows, columns = (slice(s.start // plan.cell * plan.cell, s.stop) for s in view)
            yield Frame(restore_window(plan, (rows, columns), tick)[0], (rows.start, columns.start), 1, coarsen == 1, settings)
