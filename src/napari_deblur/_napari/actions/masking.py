"""Make and mend the Keep sharp layer, and write to the panel's other Labels layers."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Labels

from ... import masks
from ...imaging.arrays import Array, Mask
from ...imaging.thumbnail import colour_planes, factor_for, luma
from ...masks.scribbles import BACKGROUND, SUBJECT
from ..layers import marks, owned
from ..layers.planes import Plane
from ..orders import Order
from ..session import KEEP_SHARP, SCRIBBLES, SET_ASIDE, Session, Step, Task
from ..state import NOTHING

ALL_SHARP = "The whole photo looks sharp. To deblur it anyway, set Keep sharp to Nothing."

_STEPS_ACROSS = 400  # Grow and Shrink move the outline by this share of the photo: one pixel or two on screen
_EDGE = 2  # a threshold cuts a sharp edge half way up, and this many pixels of it are left outside
_SAMPLE_PIXELS = 2.5e5  # enough to place the threshold slider's ends


def put(session: Session, plane: Plane, role: str, labels: Array, *, show: bool = True) -> Labels:
    """Replace one plane of one of the panel's Labels layers."""
    is_new, layer = session.named(role) is None, session.labels(role)
    session.work.history.meet({(layer.unique_id, plane.index): session.tracker.of(layer, plane)})
    owned.update(layer, {"visible": layer.visible and not is_new})  # a hidden layer is not drawn twice
    layer.data[plane.index] = labels
    session.tracker.doubt(layer)
    layer.refresh(extent=False)
    owned.update(layer, {"visible": show or layer.visible})
    session.redrawn.emit(layer)
    return layer


def write(session: Session, plane: Plane, role: str, doing: str, make: Callable[[], Array]) -> Task:
    """`put` what `make` returns on another thread. A new Keep sharp mask is the user's own, even if it is empty."""
    layer = put(session, plane, role, (yield Step(doing, lambda _: make())))
    if role == KEEP_SHARP:
        session.use_mask(layer)
        session.state.found = session.state.found | {(role, plane.index): NOTHING}


def put_found(session: Session, plane: Plane, role: str, found: Mask, *, show: bool = True) -> None:
    """`put` what the program found. Until the user changes it, it stands for finding it."""
    state, layer = session.state, put(session, plane, role, found, show=show)
    state.found = state.found | {(role, plane.index): session.marks(layer, plane)}
    if role == KEEP_SHARP:
        state.mask = layer


def note_found(session: Session, plane: Plane, role: str, found: Mask | None) -> None:
    """Keep what a run found, to be corrected: never over what the user drew, nor as a step to undo."""
    free = session.is_as_found(role, plane) and (role != KEEP_SHARP or session.needs_finding(plane))
    if free and found is not None and not found.all() and (found.any() or session.named(role) is not None):
        session.remember()
        put_found(session, plane, role, found, show=False)
        session.remember(amend=True)


def paint_set_aside(session: Session) -> None:
    """Hand over the brush, on what the last run set aside."""
    session.take_brush(SET_ASIDE, 1)
    session.state.say("Yellow never went through the lens, and is left as it is. Paint or erase to overrule that.")


def _replace(session: Session, doing: str, make: Callable[[Array], Mask]) -> Task:
    plane = session.plane
    pixels = plane.pixels()
    yield from write(session, plane, KEEP_SHARP, doing, lambda: make(np.asarray(pixels)))
    session.state.say("Pink stays as it is, and the rest is deblurred.")


def find(session: Session) -> Task:
    """Mark the in-focus subject. Returns False, and marks nothing, if that is the whole photo."""
    state, bench = session.state, session.bench
    order = Order(bench.plane, replace(state.settings, foreground="auto"))
    mask = yield Step("Finding the subject", lambda _: bench.subject(order))
    if mask.all():
        state.say(ALL_SHARP)
        return False
    put_found(session, bench.plane, KEEP_SHARP, mask)
    session.use_mask(state.mask)
    found = "Found the subject, in pink. Paint or erase to correct it."
    session.state.say(found if mask.any() else "Nothing is in focus, so the whole photo will be deblurred.")
    return True


def paint(session: Session) -> Task:
    """Hand over the brush, starting from whatever mask is chosen."""
    if not isinstance(session.state.mask, str) and session.state.mask is not session.named(KEEP_SHARP):
        yield from edit(session, lambda mask, pixels: mask)
    session.take_brush(KEEP_SHARP, 1)
    session.use_mask(session.labels(KEEP_SHARP))
    session.state.say("Paint over what is already sharp. E erases, P paints, [ and ] size the brush.")


def survey_tones(session: Session) -> Task:
    """Returns the darkest value, the lightest, and Otsu's level."""
    pixels = session.plane.pixels()

    def work(_: object) -> tuple[float, float, float]:
        stride = factor_for(pixels.shape, _SAMPLE_PIXELS)
        sample = np.asarray(pixels[::stride, ::stride])
        grey = luma(colour_planes(np.where(np.isfinite(sample), sample, np.nan)))
        if np.isnan(grey).all():
            raise ValueError("Every pixel of the photo is NaN or infinite.")
        return float(np.nanmin(grey)), float(np.nanmax(grey)), masks.otsu_level(sample)

    return (yield Step("Choosing a threshold", work))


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
    read = marks.reader(session.labels(SCRIBBLES), session.plane)

    def snapshot(_: object) -> tuple[Array, list[int]]:
        strokes = read().copy()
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
    plane = session.plane
    if isinstance(session.state.mask, str):
        raise ValueError("There is no mask yet: press Find, or paint one.")
    read, pixels = session.mask_reader(plane), plane.pixels()
    yield from write(session, plane, KEEP_SHARP, "Changing the mask", lambda: operation(np.asarray(read()), pixels))
    session.state.say("")


def _nudge(mask: Mask) -> int:
    return max(1, round(max(mask.shape) / _STEPS_ACROSS))


EDITS: dict[str, Callable[[Mask, Any], Mask]] = {
    "Grow": lambda mask, pixels: masks.grow(mask, _nudge(mask)),
    "Shrink": lambda mask, pixels: masks.shrink(mask, _nudge(mask)),
    "Fill holes": lambda mask, pixels: masks.fill_holes(mask),
    "Snap": lambda mask, pixels: masks.snap_to_edges(np.asarray(pixels), mask),
    "Invert": lambda mask, pixels: masks.invert(mask),
    "Clear": lambda mask, pixels: np.zeros_like(mask),
}
