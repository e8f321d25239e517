"""Deblur. Layers change only once all the work is done, so a cancelled run leaves nothing."""

from functools import partial

import numpy as np

from ...engine.recipe import is_auto
from ...imaging.arrays import Array, Progress
from .. import words
from ..history import Made, Shown
from ..layers import owned
from ..layers.planes import blank, checksum, full_data
from ..orders import Bench, Finish, Order
from ..session import BRUSH, KEEP_SHARP, RECTANGLE, SET_ASIDE, UNDOABLE, Session, Step, Task
from . import maps, masking, opening, showing

_CANVAS, _BACKGROUND = "Extended canvas", "Restored background"
_DOING = "Deblurring"


def deblur(session: Session) -> Task:
    """Restore the photo, the current plane or the whole stack, unless that has been done, and show it."""
    state = session.state
    yield from look_again(session)
    yield from (_deblur_stack if showing.is_whole_stack(session) else _deblur_plane)(session)
    state.preview, state.before = state.preview and not showing.is_restored(session), False
    session.uncover(session.plane.layer)
    for role in (*UNDOABLE, RECTANGLE, maps.BLUR_MAP, _CANVAS, _BACKGROUND):  # they cover it
        owned.hide(session.named(role))
    selection, layer = session.viewer.layers.selection, showing.result_layer(session)
    # The soft brush stays in the hand, and another photo that was clicked meanwhile is taken up next.
    elsewhere = selection.active in session.photos(made_here=False) and selection.active is not state.photo
    if not elsewhere and (selection.active is None or selection.active is not session.own(BRUSH)):
        session.put_tool_down()
        selection.active = layer or state.photo


def up_to_date(session: Session) -> Task:
    """`deblur` until the result matches the controls, which may move meanwhile. Returns it, if it is of one plane."""
    yield from deblur(session)
    while not showing.is_restored(session) or showing.due(session):
        yield from deblur(session)
    return showing.shown(session)


def look_again(session: Session) -> Task:
    """Notice what a script has written into a layer's own array, of which napari tells nothing."""
    yield from opening.examine(session)
    plane = session.plane
    session.tracker.doubt()
    if isinstance(pixels := plane.pixels(), np.ndarray):
        now = yield Step(_DOING, lambda _: checksum(pixels))
        if session.work.checksums.get(plane.index, now) != now:
            session.forget_pixels(plane.layer)
        session.work.checksums[plane.index] = now


def keep(session: Session, made: Made) -> None:
    """Hold on to a new restoration, and to what it set aside."""
    session.work.keep(made)
    if is_auto(made.order.settings.set_aside):
        masking.note_found(session, made.order.plane, SET_ASIDE, made.result.set_aside)


def restored(session: Session) -> Task:
    """Returns the restoration of this plane that the controls ask for, making it if need be."""
    bench, order = session.bench, session.order(session.plane)

    def work(progress: Progress) -> Made:
        result = bench.restore(order, progress)
        return Made(order, result, words.summary(result))

    if (made := session.work.find(order)) is None:
        made = yield Step(_DOING, work)
        keep(session, made)
        if order.settings.foreground is not None:
            masking.note_found(session, order.plane, KEEP_SHARP, (yield Step(_DOING, lambda _: bench.subject(order))))
    return made


def _deblur_plane(session: Session) -> Task:
    made = yield from restored(session)
    finish, last = session.finish(), showing.shown(session)
    if last is None or last.made is not made or showing.due(session):
        showing.present(session, Shown(made, finish, (yield Step(_DOING, lambda _: finish.of(made.result)))))
    if (layer := showing.result_layer(session)) is not None:
        owned.update(layer, {"visible": True})
    session.state.say(made.sentence)


def _deblur_stack(session: Session) -> Task:
    """A step to a plane, so that the window never has to get thousands of them ready at once."""
    if showing.is_restored(session) and showing.result_layer(session) is not None:
        return
    first, role, asked = session.plane, showing.role(session), showing.stack_order(session)
    data, planes, changed = full_data(first.layer), first.siblings(), 0
    stack = blank(tuple(data.shape), data.dtype)
    for number, plane in enumerate(planes):
        work = partial(_restore_into, stack, Bench(plane), session.order(plane), session.finish(), number, len(planes))
        changed += yield Step(f"Deblurring plane {number + 1} of {len(planes)}", work)
    owned.show_stack(session.viewer, first.layer, role, f"{first.layer.name} deblurred", stack)
    session.work.stack = asked
    rest = "" if changed == len(planes) else " The others look sharp or featureless, and are unchanged."
    session.state.say(f"Deblurred {changed} of {len(planes)} planes.{rest}")


def _restore_into(
    stack: Array, bench: Bench, order: Order, finish: Finish, number: int, count: int, progress: Progress
) -> bool:
    try:
        result = bench.restore(order, lambda done: progress((number + done) / count))
    except ValueError as error:
        raise ValueError(f"Plane {order.plane.name}: {error}") from error
    stack[order.plane.index] = finish.of(result).image
    return result.outcome != "unchanged"


def show_stages(session: Session) -> Task:
    """Add the extended canvas and the restored background."""
    made = yield from restored(session)
    stages, plane = (yield Step("Extending the whole photo", made.result.stages)), made.order.plane
    origin = (-stages.origin[0], -stages.origin[1])
    for role, picture in ((_BACKGROUND, stages.background), (_CANVAS, stages.canvas)):
        owned.show_picture(session.viewer, plane, role, owned.name_for(role, plane.layer), picture, origin=origin)
    session.state.say("Hide the extended canvas to see the restored background under it.")


def show_blur_map(session: Session) -> Task:
    """Add a layer that gives the blur's diameter at each place."""
    maps.show(session, (yield from restored(session)))
    session.state.say("The scale is the blur's width in pixels. Where it is wrong, add a region and paint it.")
