"""Restore one window of a photo: reduce it, run the two steps, and add the change to it at full size."""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Floats, Window, bounds, widen, within
from ..imaging.resample import enlarge, reduce
from .plan import Plan
from .planes import Restored, Tick, restore_planes

# An untrusted pixel is background within the first of these of SPA's prediction, and subject beyond the second.
_AGREES, _DISAGREES = 10.0, 24.0


@dataclass(frozen=True)
class Change:
    """What restoring adds to each working plane of a window, at full size, and the luminance canvas behind it."""

    planes: list[Floats]
    canvas: Floats | None


def change_of(plan: Plan, planes: Floats, tick: Tick, start: Floats | None = None) -> Change:
    """Restore a window's working planes. The first plane of the change is NaN where theirs is."""
    shape = planes.shape[1:]
    wanted = planes[:1] if plan.steps else planes  # a quick look leaves the colour as it is
    restored = restore_planes(plan, [reduce(plane, plan.factor) for plane in wanted], tick, start)
    if not restored:
        return Change([np.full(shape, np.nan, np.float32)] * len(planes), None)
    changes = [
        enlarge(step.values[step.canvas.frame] - step.canvas.values[step.canvas.frame], step.factor, shape)
        for step in restored
    ]
    changes += [np.zeros(shape, np.float32) for _ in planes[len(changes) :]]
    _spare_the_subject(changes, planes[0], restored[0])
    return Change(changes, restored[0].canvas.values)


def _spare_the_subject(changes: list[Floats], luminance: Floats, step: Restored) -> None:
    """Among the pixels that SPA filled in, change only those that look as it predicted."""
    frame, factor = step.canvas.frame, step.factor
    filled = ~step.canvas.known[frame]
    if not filled.any():
        return
    cells = widen(bounds(filled), 3, filled.shape)
    window = tuple(slice(s.start * factor, s.stop * factor) for s in cells)
    seen = luminance[window]
    predicted = enlarge(step.canvas.values[frame][cells], factor, seen.shape)
    filled = filled[cells].repeat(factor, axis=0).repeat(factor, axis=1)[: seen.shape[0], : seen.shape[1]]
    hidden = np.isnan(seen)
    doubtful = np.nonzero(filled & ~hidden)
    weight = np.interp(abs(seen[doubtful] - predicted[doubtful]), (_AGREES, _DISAGREES), (1, 0))
    for change in changes:
        change[window][doubtful] *= weight
    changes[0][window][hidden] = np.nan


def restore_window(plan: Plan, window: Window, tick: Tick, start: Floats | None = None) -> tuple[Array, Floats | None]:
    """The finished pixels of a window that starts at a multiple of ``plan.cell``, and a `start` for next time."""
    scene = plan.scene
    if scene.hidden is not None and scene.hidden[window].all():
        return scene.source.read(window), None
    outer = widen(window, plan.overlap, scene.source.shape)
    pixels = scene.source.read(outer)
    change = change_of(
        plan, scene.units.planes(pixels, None if scene.hidden is None else scene.hidden[outer]), tick, start
    )
    changed = scene.units.changed(pixels, change.planes, plan.settings.value_range or scene.limits)
    return changed[within(window, outer)], change.canvas
