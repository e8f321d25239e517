"""Deblur. The result's layer changes only once all the work is done, so a cancelled run leaves nothing."""

import math
from functools import partial
from typing import Any

import numpy as np

from ...engine import Recipe
from ...engine.choices import KEEP_SHARP, SET_ASIDE, Choices, Marks, Spot
from ...engine.planes import last
from ...engine.result import changed_pixels, pixels_to_save
from ...files.project import Decisions
from ...imaging.arrays import Array, Progress, is_large
from ...work.bench import Bench
from ...work.model import FAILED, Made, Shown
from ..easel import BLUR_MAP, BRUSH, CANVAS, RECTANGLE, RESTORED
from ..layers import owned
from ..layers.mirror import NAMES
from ..layers.planes import blank, checksum, full_data
from ..session import Session, Step, Task
from . import maps, previewing, shoots, showing

_DOING = "Deblurring"
_SMALL_PART = 0.3


def deblur(session: Session) -> Task:
    """Restore the photo, the current plane or the whole stack, unless that has been done, and show it."""
    state, easel = session.state, session.easel
    yield from look_again(session)
    yield from (_deblur_stack if showing.is_whole_stack(session) else _deblur_plane)(session)
    state.preview = state.preview and not showing.is_restored(session)
    session.uncover(session.plane.layer)
    selection, layer = session.viewer.layers.selection, showing.result_layer(session)
    # The soft brush stays in the hand, and another photo that was clicked meanwhile is taken up next.
    elsewhere = selection.active in session.photos(made_here=False) and selection.active is not state.photo
    if not elsewhere and (selection.active is None or selection.active is not easel.own(BRUSH)):
        easel.put_tool_down()
        selection.active = layer or state.photo
    easel.hide(*NAMES, RECTANGLE, BLUR_MAP, CANVAS, RESTORED)  # they cover it


def can_resume(session: Session) -> bool:
    """Whether the photo has had a result that is not on show."""
    work = session.work
    if session.state.photo is None or showing.shown(session):
        return False
    if showing.is_whole_stack(session):
        return work.status == "deblurred" and showing.result_layer(session) is None
    if work.decisions is not None:
        return work.decisions.page == session.plane.page
    return session.plane.page in work.shown or (work.status not in ("", FAILED) and not session.plane.index)


def resume(session: Session) -> Task:
    """Take up a photo that has just come into the hand, and bring its result back."""
    yield from shoots.examine(session)
    if not can_resume(session):
        return
    state, earlier = session.state, session.work.shown.get(session.plane.page)
    message, problem = state.message, state.problem
    if earlier is not None and showing.current(session) is None and not showing.is_whole_stack(session):
        showing.present(session, earlier)
    else:
        yield from deblur(session)
        state.say(message if problem else f"{message} {state.message}".strip(), problem=problem)


def up_to_date(session: Session) -> Task:
    """`deblur` until the result matches the controls, which may move meanwhile. Returns it, if it is of one plane."""
    yield from deblur(session)
    while not showing.is_restored(session) or showing.due(session):
        yield from deblur(session)
    return showing.shown(session)


def look_again(session: Session) -> Task:
    """Notice what a script has written into a layer's own array, of which napari tells nothing."""
    yield from shoots.examine(session)
    plane = session.plane
    session.easel.look_again(everywhere=showing.is_whole_stack(session))
    if isinstance(pixels := plane.pixels(), np.ndarray):
        now = yield Step(_DOING, lambda _: checksum(pixels))
        if session.work.checksums.get(plane.page, now) != now:
            session.forget_pixels(plane.layer)
        session.work.checksums[plane.page] = now


def restored(session: Session) -> Task:
    """Returns the restoration of this plane that the controls ask for, making it if need be."""
    work, bench, order = session.work, session.bench, session.order()
    decided = work.decisions if work.decisions and work.decisions.page == order.page else None

    def restore(progress: Progress) -> tuple[Made, dict[Spot, Marks]]:
        result = bench.restore(order, progress) if decided is None else decided.process(bench.image, progress)
        found: dict[str, Any] = {} if order.set_aside else {SET_ASIDE: result.set_aside}
        if order.settings.foreground is not None:
            found[KEEP_SHARP] = bench.subject(order) if decided is None else result.foreground
        marks = {(role, order.page): Marks.of(x) for role, x in found.items() if x is not None and not x.all()}
        return Made(order, result, decided or Decisions.of(result, order.page)), marks

    if (made := work.find(order)) is None:
        made, found = yield Step(_DOING if decided is None else "Bringing the result back", restore)
        work.hold(made)
        work.found = work.found | found
        if decided is not None:
            session.state.automatic = Recipe(made.result.psf, made.result.noise, made.result.model_error)
    return made


def _glimpse(session: Session) -> Task:
    """Restore and show the part on screen first, if that is a small part of a long wait."""
    plane, order, finish = session.plane, session.order(), session.finish()
    view, step = plane.view(session.viewer), plane.zoomed_out(session.viewer)
    if view is None or session.work.find(order) or session.work.decisions or not is_large(plane.shape):
        return
    if math.prod(span.stop - span.start for span in view) < _SMALL_PART * math.prod(plane.shape):
        frames = partial(session.bench.frames, order, finish, view, step)
        previewing.show(session, (order,), (yield Step(_DOING, lambda progress: last(frames(progress)))))


def _deblur_plane(session: Session) -> Task:
    yield from _glimpse(session)
    made = yield from restored(session)
    finish, shown = session.finish(), showing.shown(session)
    if shown is None or shown.made is not made or showing.due(session):
        showing.present(session, shown := (yield Step(_DOING, lambda _: Shown.of(made, finish))))
    if (layer := showing.result_layer(session)) is not None:
        owned.update(layer, {"visible": True})
    session.state.say(shown.sentence)


def _deblur_stack(session: Session) -> Task:
    if showing.is_restored(session) and showing.result_layer(session) is not None:
        return
    photo, role, choices, count = (
        session.plane.layer,
        showing.role(session),
        session.work.choices,
        session.plane.size[0],
    )
    stack, changed = yield from restored_stack(session, choices)
    owned.show_stack(session.viewer, photo, role, f"{photo.name} deblurred", stack)
    session.work.stack, session.work.status = choices, "deblurred" if changed else "unchanged"
    session.state.say(f"Deblurred {changed} of {count} planes.{' The others are unchanged.' * (changed < count)}")


def restored_stack(session: Session, choices: Choices, bits: int | None = None) -> Task:
    """Returns every plane for a file of so many `bits`, and how many have changed.

    It takes a step to a plane, so that the window never has to get thousands of them ready at once.
    """
    data, planes, changed = full_data(session.plane.layer), session.plane.siblings(), 0
    stack = blank(tuple(data.shape), np.uint16 if bits == 16 and data.dtype == np.uint8 else data.dtype)
    for page, plane in enumerate(planes):
        work = partial(_restore_into, stack[plane.index], Bench(plane.image()), choices, page, len(planes), bits)
        changed += yield Step(f"Deblurring plane {page + 1} of {len(planes)}", work)
    return stack, changed


def _restore_into(
    plane: Array, bench: Bench, choices: Choices, page: int, count: int, bits: int | None, progress: Progress
) -> bool:
    try:
        result = bench.restore(choices.order(page), lambda done: progress((page + done) / count), bits)
    except ValueError as error:
        raise ValueError(f"Plane {page + 1} of {count}: {error}") from error
    result = choices.finish(page).of(result)
    plane[...] = pixels_to_save(result, bits)
    return bool(changed_pixels(result).any())


def show_stages(session: Session) -> Task:
    """Add the extended canvas and the restored background."""
    plane, made = session.plane, (yield from restored(session))
    stages = yield Step("Extending the whole photo", made.result.stages)
    origin = (-stages.origin[0], -stages.origin[1])
    for role, picture in ((RESTORED, stages.background), (CANVAS, stages.canvas)):
        owned.show_picture(session.viewer, plane, role, owned.name_for(role, plane.layer), picture, origin=origin)
    session.state.say("Hide the extended canvas to see the restored background under it.")


def show_blur_map(session: Session) -> Task:
    """Add a layer that gives the blur's diameter at each place."""
    maps.show(session, (yield from restored(session)))
    session.state.say("The scale is the blur's width in pixels. Where it is wrong, add a region and paint it.")
