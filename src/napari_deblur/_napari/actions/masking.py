"""The Keep sharp step's tasks. Each writes to the Keep sharp layer as one step of its undo history."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ... import masks
from ...api import find_foreground
from ...imaging.arrays import Array, Mask
from ...imaging.thumbnail import colour_planes, factor_for, luma
from ..layers import marks
from ..layers.planes import Plane
from ..session import BACKGROUND, KEEP_SHARP, SCRIBBLES, SUBJECT, Session, Step, Task

ALL_SHARP = "The whole photo looks sharp, so it was left as it is."

_STEPS_ACROSS = 400  # Grow and Shrink move the outline by this share of the photo: one pixel or two on screen
_EDGE = 2  # a threshold cuts a sharp edge half way up, and this many pixels of it are left outside
_SAMPLE_PIXELS = 2.5e5  # enough to place the threshold slider's ends


def write(session: Session, plane: Plane, role: str, doing: str, make: Callable[[], Array]) -> Task:
    """Replace one plane of one of the panel's Labels layers by what `make` returns, and return that."""
    layer = session.named(role)
    data = None if layer is None else layer.data

    def work(_: object) -> tuple[Array, marks.Edit]:
        new = make()
        return new, marks.difference(None if data is None else np.asarray(data[plane.index]), new)

    new, edit = yield Step(doing, work)
    if session.named(role) is not layer:  # deleted meanwhile
        edit = marks.difference(None, new)
    layer = session.labels(role)
    marks.apply(layer, plane, edit)
    if not layer.visible:
        layer.visible = True
    if role == KEEP_SHARP:
        session.state.mask = layer
        session.state.searched |= {plane.index}
    return new


def _replace(session: Session, doing: str, make: Callable[[Array], Mask]) -> Task:
    plane = session.plane
    pixels = plane.pixels()
    yield from write(session, plane, KEEP_SHARP, doing, lambda: make(np.asarray(pixels)))
    session.state.say("Pink stays as it is, and the rest is deblurred.")


def find(session: Session) -> Task:
    """Mark the in-focus subject. Returns False, and marks nothing, if that is the whole photo."""
    plane = session.plane
    image = plane.image()
    mask = yield Step("Finding the subject", lambda _: find_foreground(image))
    if mask.all():
        session.state.say("The whole photo looks sharp. To deblur it anyway, set Keep sharp to Nothing.")
        return False
    yield from write(session, plane, KEEP_SHARP, "Finding the subject", lambda: mask)
    found = "Found the subject, in pink. Paint or erase to correct it."
    session.state.say(found if mask.any() else "Nothing is in focus, so the whole photo will be deblurred.")
    return True


def paint(session: Session) -> Task:
    """Hand over the brush, starting from whatever mask is chosen."""
    if not isinstance(session.state.mask, str) and session.state.mask is not session.named(KEEP_SHARP):
        yield from edit(session, lambda mask, pixels: mask)
    session.take_brush(KEEP_SHARP, 1)
    session.state.mask = session.labels(KEEP_SHARP)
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
    yield from _replace(session, "Following the scribbles", lambda pixels: masks.from_scribbles(pixels, strokes))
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
