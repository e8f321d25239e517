"""Make and mend the Keep sharp layer, and write to the panel's other Labels layers."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ... import masks
from ...engine.choices import BORROWED, FIND, KEEP_SHARP, SCRIBBLES, SET_ASIDE, Marks, Order
from ...imaging.arrays import Array, Mask
from ...masks.scribbles import BACKGROUND, SUBJECT
from ..session import Session, Step, Task

ALL_SHARP = "The whole photo looks sharp. To deblur it anyway, set Keep sharp to Nothing."

_EDGE = 2  # a threshold cuts a sharp edge half way up, and this many pixels of it are left outside


def write(session: Session, role: str, doing: str, make: Callable[[], Array]) -> Task:
    """Take what `make` returns on another thread as the user's own marks on this plane, and show them."""
    page = session.plane.page
    marks = yield Step(doing, lambda _: Marks.of(make()))
    session.work.draw({(role, page): marks})
    if role == KEEP_SHARP:
        session.easel.use_mask(KEEP_SHARP)
    session.easel.show(role)


def clear(session: Session, role: str) -> None:
    """Take away a role's marks on this plane, so that the program decides again."""
    session.work.draw({(role, session.plane.page): None})
    session.easel.push()
    session.easel.hide(role)
    session.state.say("")


def paint_set_aside(session: Session) -> None:
    """Hand over the brush, on what the last run set aside."""
    session.easel.take_brush(SET_ASIDE, 1)
    session.state.say("Yellow never went through the lens, and is left as it is. Paint or erase to overrule that.")


def _replace(session: Session, doing: str, make: Callable[[Array], Mask]) -> Task:
    pixels = session.plane.pixels()
    yield from write(session, KEEP_SHARP, doing, lambda: make(np.asarray(pixels)))
    session.state.say("Pink stays as it is, and the rest is deblurred.")


def find(session: Session) -> Task:
    """Mark the in-focus subject. Returns False, and marks nothing, if that is the whole photo."""
    state, bench, spot = session.state, session.bench, (KEEP_SHARP, session.plane.page)
    order = Order(spot[1], replace(state.settings, foreground="auto"))
    mask = yield Step("Finding the subject", lambda _: bench.subject(order))
    if mask.all():
        state.say(ALL_SHARP)
        return False
    work = session.work
    work.found = work.found | {spot: Marks.of(mask)}
    work.draw({spot: None})
    session.easel.use_mask(KEEP_SHARP if any(role == KEEP_SHARP for role, _ in work.choices.marks) else FIND)
    session.easel.show(KEEP_SHARP)
    found = "Found the subject, in pink. Paint or erase to correct it."
    state.say(found if mask.any() else "Nothing is in focus, so the whole photo will be deblurred.")
    return True


def paint(session: Session) -> Task:
    """Hand over the brush, starting from whatever mask is chosen."""
    if session.work.choices.mask == BORROWED:
        yield from edit(session, lambda mask, pixels: mask)
    session.easel.take_brush(KEEP_SHARP, 1)
    session.easel.use_mask(KEEP_SHARP)
    session.state.say("Paint over what is already sharp. E erases, P paints, [ and ] size the brush.")


def threshold(session: Session, level: float, *, dark: bool) -> Task:
    """Mark what is darker, or lighter, than `level`."""
    return _replace(
        session, "Thresholding", lambda pixels: masks.grow(masks.threshold(pixels, level, dark=dark), _EDGE)
    )


def sharpness(session: Session, sensitivity: float) -> Task:
    """Mark what has fine detail."""
    return _replace(session, "Looking for fine detail", lambda pixels: masks.sharpness(pixels, sensitivity))


def from_scribbles(session: Session) -> Task:
    """Complete the mask, once there are strokes of both kinds."""
    if (marks := session.work.marks(SCRIBBLES, session.plane.page)) is None:
        return

    def snapshot(_: object) -> tuple[Array, list[int]]:
        strokes = marks.read()
        return strokes, [label for label in (SUBJECT, BACKGROUND) if not (strokes == label).any()]

    strokes, missing = yield Step("Following the scribbles", snapshot)
    if missing:
        session.state.say(f"Now scribble on the {'subject' if SUBJECT in missing else 'background'}.")
        return
    follow = partial(masks.from_scribbles, strokes=strokes, networks=session.state.settings.networks)
    yield from _replace(session, "Following the scribbles", follow)
    session.state.say("Scribble on any part that is wrong.")


def edit(session: Session, operation: Callable[[Mask, Any], Mask]) -> Task:
    """Change the chosen mask by ``operation(mask, pixels)``. A layer of the user's own is copied, never changed."""
    pixels = session.plane.pixels()
    if (mask := session.work.mask(session.plane.page)) is None:
        raise ValueError("There is no mask yet: press Find, or paint one.")
    yield from write(session, KEEP_SHARP, "Changing the mask", lambda: operation(mask.read() != 0, pixels))
    session.state.say("")
