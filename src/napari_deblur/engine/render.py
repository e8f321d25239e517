"""Step three: make the pixels. Each tile is restored from the photo alone, so it is the same whoever asks for it."""

from collections.abc import MutableMapping
from functools import partial

import numpy as np

from ..artefacts import Mosaic
from ..imaging.arrays import Array, Floats, Progress, Window, bounds, overlap, union, whole, within
from .changes import beside, change_of
from .cleared import Cleared
from .mixing import lamps_in, mixed_change
from .plan import Method, Mixing, Plan
from .source import Source, unusable
from .tiles import Tick, run, surroundings
from .units import cast

_YIELDED = 0.7  # of a disk's weight, by the depth network. Both hedge, so their mean would be too timid.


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
    if not isinstance(source, Cleared) or not source.artefacts.alters:
        return _tile(source, plan, tile, tick)
    made, given = np.array(_tile(source, plan, tile, tick)), source.given.read(tile)
    if source.second_field is not None:
        odd = slice(1 - tile[0].start % 2, None, 2)
        made[odd] = _tile(source.second_field, plan, tile, tick)[odd]
    if isinstance(source.artefacts.pattern, Mosaic):
        made = cast(made + (given.astype(np.float64) - source.read(tile)), source.dtype)
    alone = plan.kept[tile] | (plan.outcome == "unchanged")
    if source.artefacts.mask is not None:
        alone |= source.artefacts.mask[tile]
    made[alone] = given[alone]
    return made


def _tile(source: Source, plan: Plan, tile: Window, tick: Tick) -> Array:
    pixels, total = source.read(tile), change_in(source, plan, tile, tick)
    return plan.scene.units.changed(pixels, total, plan.recipe.value_range or plan.scene.limits) if total else pixels


def change_in(source: Source, plan: Plan, window: Window, tick: Tick) -> list[Floats]:
    """Each blur's change times its weight, for each working plane. The first is NaN where nothing may change."""
    hidden = plan.scene.hidden
    untouched = union(plan.kept[window], None if hidden is None else hidden[window], unusable(source.read(window)))
    assert untouched is not None
    if plan.outcome == "unchanged" or untouched.all() or not (total := _total(source, plan, window, tick)):
        return []
    np.copyto(total[0], np.nan, where=untouched)
    return total


def _total(source: Source, plan: Plan, tile: Window, tick: Tick) -> list[Floats]:
    """The change to each working plane; empty if there is none."""
    field, count = plan.blur_field, 3 if source.is_colour else 1
    if field.is_uniform and plan.methods:
        changes = _change(source, plan, plan.methods[0], tile, tick)
        return changes and changes + [np.zeros_like(changes[0])] * (count - len(changes))
    total = np.zeros((count, *(span.stop - span.start for span in tile)), np.float32)
    left = np.full_like(total[0], field.trust)  # to the depth network
    methods: tuple[Method | Mixing, ...] = (*plan.methods, *plan.mixings)
    for method in methods:
        share = (
            left * field.weighted(method.weight, tile) if isinstance(method, Mixing) else field.share(method.blur, tile)
        )
        if (share := np.broadcast_to(share, left.shape)).any():
            box = bounds(share > 0)
            rows, columns = (slice(b.start + t.start, b.stop + t.start) for b, t in zip(box, tile, strict=True))
            changes = _change(source, plan, method, (rows, columns), tick)
            if changes and field.mixed and isinstance(method, Method):
                left[box] -= _YIELDED * share[box] * changes.pop(0)
            for sums, change in zip(total, changes, strict=False):
                sums[box] += np.multiply(change, share[box], out=change)
    return list(total)


def _change(source: Source, plan: Plan, method: Method | Mixing, window: Window, tick: Tick) -> list[Floats]:
    """What one method alone would add to a window's planes."""
    outer, field = surroundings(window, method.overlap, method.cell, source.shape), plan.blur_field
    planes = plan.scene.planes(source, outer)
    if isinstance(method, Mixing):
        changes = mixed_change(planes, method, plan.scene.tone == "linear", tick)
        if changes and (lamps := lamps_in(plan, planes, outer)) is not None:
            weight = beside(lamps)
            changes = [change * weight for change in changes]
    else:
        if field.labels is not None:
            np.copyto(planes, np.nan, where=field.labels[outer] != (method.blur.label or 0))
        if field.mixed and method.blur.label is None:
            np.copyto(planes, np.nan, where=plan.kept[outer])
        changes = change_of(plan, method, planes, tick)
    inner = within(window, outer)
    return [change[inner] for change in changes]
