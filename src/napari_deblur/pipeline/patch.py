"""Restore one window of a photo: reduce it, extend it, deconvolve it, and enlarge the change."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from scipy import ndimage

from .._arrays import Array, Floats, Mask, Window, widen, within
from ..extension import EXTENSIONS, Canvas, Options
from ..resample import enlarge, reduce
from ..restoration import HANDLE_UNKNOWN_PIXELS, RESTORERS, Problem
from ..spectrum import Model
from .plan import Plan

State = TypeVar("State")
Tick = Callable[[], object]

K = dict(tol=1e-3, guard=2)


@dataclass(frozen=True)
class Restored:
    """One plane's two steps, on a canvas at 1 / `factor` of the photo's size."""

    canvas: Canvas
    values: Floats
    factor: int

    def change(self) -> Floats:
        """What the restoration added, inside the frame."""
        return self.values[self.canvas.frame] - self.canvas.values[self.canvas.frame]


def finish(states: Iterator[State], tick: Tick = lambda: None) -> State:
    """Run a solver to its end, calling `tick` after every step."""
    for state in states:  # noqa: B007 - the last one is the result
        tick()
    return state


def _extend(plan: Plan, plane: Floats, known: Mask, model: Model, tick: Tick, start: Floats | None = None) -> Canvas:
    settings = plan.settings
    options = Options(solver=settings.solver, start=start)
    if not plan.exact:
        options = replace(options, tolerance=K["tol"])
    if settings.restorer in HANDLE_UNKNOWN_PIXELS and model is plan.model:
        return finish(EXTENSIONS["smooth"](plane, known, model, options), tick)
    return finish(EXTENSIONS[settings.extension](plane, known, model, options), tick)


def restore_planes(plan: Plan, planes: Floats, tick: Tick, start: Floats | None = None) -> list[Restored]:
    """Both steps for each working plane of a window; empty if too little of it is known."""
    settings, scene = plan.settings, plan.scene
    luminance = reduce(planes[0], plan.factor)
    known = np.isfinite(luminance)
    guard = K["guard"] * plan.factor if settings.guard is None else settings.guard
    if guard and not known.all():
        known = ndimage.minimum_filter(known, 2 * -(-guard // plan.factor) + 1)
    if not known.any():
        return []
    canvas = _extend(plan, luminance, known, plan.model, tick, start)
    clipped = None
    if scene.ceiling is not None and not plan.exact:
        clipped = canvas.known & (canvas.values > scene.ceiling - 3)
    problem = Problem(canvas.values, canvas.known, plan.model, scene.units.interval(settings.value_range), None, scene.srgb, clipped)
    restored = [Restored(canvas, finish(RESTORERS[settings.restorer](problem), tick), plan.factor)]
    for plane in planes[1:]:
        model = plan.colour_model or plan.model
        small = reduce(np.where(known, reduce(plane, plan.factor), np.nan), plan.colour_factor)
        if not np.isfinite(small).any():
            return restored
        canvas = _extend(plan, small, np.isfinite(small), model, tick)
        problem = Problem(canvas.values, canvas.known, model)
        restored.append(Restored(canvas, finish(RESTORERS["wiener"](problem), tick), plan.cell))
    return restored


def restore_window(plan: Plan, window: Window, tick: Tick) -> Array:
    """The finished pixels of a window, which starts at a multiple of ``plan.cell``."""
    scene = plan.scene
    if scene.hidden is not None and scene.hidden[window].all():
        return scene.source.read(window)
    outer = widen(window, plan.overlap, scene.source.shape)
    inner = within(window, outer)
    pixels = scene.source.read(outer)
    planes = scene.units.planes(pixels, None if scene.hidden is None else scene.hidden[outer])
    restored = restore_planes(plan, planes, tick)
    if not restored:
        return pixels[inner]
    changes = [enlarge(plane.change(), plane.factor, pixels.shape) for plane in restored]
    changes += [np.zeros_like(changes[0])] * (len(planes) - len(changes))
    np.copyto(changes[0], np.nan, where=np.isnan(planes[0]))
    return scene.units.changed(pixels, changes, plan.settings.value_range or scene.limits)[inner]
