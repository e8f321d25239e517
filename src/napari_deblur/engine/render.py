"""Step three: make the pixels. Each tile is restored from the photo alone, so it is the same whoever asks for it."""

from collections.abc import MutableMapping
from functools import partial

import numpy as np

from ..imaging.arrays import Array, Floats, Progress, Window, bounds, overlap, union, whole, within
from ..imaging.resample import enlarge, reduce
from .cleared import Cleared
from .depths import too_sharp
from .mixing import caution, mixed_change
from .plan import Method, Mixing, Plan
from .planes import change_of
from .source import Source, unusable
from .tiles import Tick, run, surroundings


def render(
    source: Source,
    plan: Plan,
    window: Window | None = None,
    progress: Progress = lambda fraction: None,
    done: MutableMapping[int, Array] | None = None,
) -> Array:
    """A window of the restored photo, or all of it, at full strength.

    `done` holds finished tiles by their number in the plan. Those that it lacks are made, and added to it.
    """
    area = window or whole(source.shape)
    pixels = np.empty((*(span.stop - span.start for span in area), *source.pixels.shape[2:]), source.dtype)

    def fill(number: int, tile: Window, shared: Window, tick: Tick) -> None:
        made = done[number] if done and number in done else _over_given(source, plan, tile, tick)
        if done is not None:
            done[number] = made
        pixels[within(shared, area)] = made[within(shared, tile)]

    jobs = [partial(fill, n, tile, shared) for n, tile in enumerate(plan.tiles) if (shared := overlap(tile, area))]
    run(jobs, progress, passes=max(len(plan.methods), 1))
    return pixels


def _over_given(source: Source, plan: Plan, tile: Window, tick: Tick) -> Array:
    """`_tile`, with all that is left alone as the user gave it."""
    if not isinstance(source, Cleared) or not source.oddities.alters:
        return _tile(source, plan, tile, tick)
    made, given = np.array(_tile(source, plan, tile, tick)), source.given.read(tile)
    if source.second_field is not None:
        odd = slice(1 - tile[0].start % 2, None, 2)
        made[odd] = _tile(source.second_field, plan, tile, tick)[odd]
    alone = plan.kept[tile] | (plan.outcome == "unchanged")
    if source.oddities.mask is not None:
        alone |= source.oddities.mask[tile]
    made[alone] = given[alone]
    return made


def _tile(source: Source, plan: Plan, tile: Window, tick: Tick) -> Array:
    """The photo plus each blur's change times its weight."""
    pixels, hidden = source.read(tile), plan.scene.hidden
    untouched = union(plan.kept[tile], None if hidden is None else hidden[tile], unusable(pixels))
    assert untouched is not None
    if plan.outcome == "unchanged" or untouched.all():
        return pixels
    total = np.zeros((3 if source.is_colour else 1, *untouched.shape), np.float32)
    field = plan.blur_field
    for method in plan.methods:
        _add_change(total, source, plan, method, field.share(method.blur, tile), tile, tick)
    for mixing in plan.mixings:
        _add_change(total, source, plan, mixing, field.weighted(mixing.weight, tile), tile, tick)
    np.copyto(total[0], np.nan, where=untouched)
    return plan.scene.units.changed(pixels, list(total), plan.recipe.value_range or plan.scene.limits)


def _add_change(
    total: Floats, source: Source, plan: Plan, method: Method | Mixing, share: Array, tile: Window, tick: Tick
) -> None:
    """Restore as much of the tile as the method has a share in."""
    if not share.any():
        return
    box = bounds(share > 0) if share.ndim else whole(total.shape[1:])
    rows, columns = (slice(b.start + t.start, b.stop + t.start) for b, t in zip(box, tile, strict=True))
    outer = surroundings((rows, columns), method.overlap, method.cell, source.shape)
    planes = plan.scene.planes(source, outer)
    if isinstance(method, Mixing):
        changes = mixed_change(planes, method.factor, plan.scene.tone == "linear", tick)
    else:
        if (labels := plan.blur_field.labels) is not None:
            np.copyto(planes, np.nan, where=labels[outer] != (method.blur.label or 0))
        if plan.blur_field.mixed and method.blur.label is None:
            weight = enlarge(caution(reduce(planes[0], method.factor)), method.factor, planes.shape[1:])
            share[box] *= weight[within((rows, columns), outer)]
            np.copyto(planes, np.nan, where=plan.kept[outer] | too_sharp(plan.blur_field, method.blur, outer))
        changes = change_of(plan, method, planes, tick)
    for sums, change in zip(total, changes, strict=False):
        inner = change[within((rows, columns), outer)]
        sums[box] += share[box] * inner if share.ndim else inner
