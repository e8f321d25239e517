"""Measure the blur: in a rectangle, which sets it, or in all of the background, which only shows it."""

import numpy as np
from napari.layers import Shapes

from ...api import estimate_blur
from ...engine.choices import BORROWED
from ...estimation import BlurEstimate
from ...work import words
from ..easel import RECTANGLE
from ..layers import marks, owned
from ..layers.planes import transforms
from ..session import Session, Step, Task
from .masking import ALL_SHARP

_EDGES_ACROSS = 250  # the rectangle's line is this share of the photo: about three pixels on screen
_LEAST_SIDE = 8  # pixels; anything less was a click, or a slip
_DRAG = "Drag a rectangle over blurred detail, such as text or leaves."


def _warm_shapes(_: object) -> None:
    """napari compiles its code for shapes when the first is drawn, which would freeze the window for many seconds."""
    spare = Shapes(ndim=2)
    spare.add_rectangles(np.array([(0, 0), (_LEAST_SIDE, _LEAST_SIDE)]))
    spare.selected_data = {0}


def draw_rectangle(session: Session) -> Task:
    """Hand over the rectangle tool, on an empty layer."""
    session.easel.put_tool_down()  # or a drag during the wait would paint
    yield Step("Getting the rectangle ready", _warm_shapes)
    plane = session.plane
    owned.remove(session.viewer, plane.layer, RECTANGLE)
    look = {"face_color": "transparent", "edge_color": "#ffb300", "edge_width": max(plane.shape) / _EDGES_ACROSS}
    name = owned.name_for(RECTANGLE, plane.layer)
    layer = Shapes(ndim=plane.layer.ndim, name=name, opacity=1, **look, **transforms(plane.layer))
    owned.add(session.viewer, plane.layer, RECTANGLE, layer)
    session.easel.hand_over(layer, "add_rectangle")
    session.state.say(_DRAG)


def measure_drawn(session: Session) -> Task:
    """Measure in the rectangle that has just been drawn. After a mere click, the tool stays in the hand."""
    if (layer := session.easel.own(RECTANGLE)) is None:
        return
    slips = [n for n, corners in enumerate(layer.data) if np.ptp(corners, axis=0)[-2:].min() < _LEAST_SIDE]
    if slips:
        layer.remove(slips)
        session.state.say(_DRAG)
    elif layer.nshapes:
        session.easel.put_tool_down()
        yield from estimate(session)


def _rectangle(session: Session) -> Shapes | None:
    """The panel's rectangle, or else the topmost layer of rectangles that the user drew, unless it is the mask."""
    lender = session.work.choices.lender if session.work.choices.mask == BORROWED else None
    drawn = (
        x for x in reversed(session.easel.masks()) if isinstance(x, Shapes) and x.visible and x.unique_id != lender
    )
    candidates = [session.easel.own(RECTANGLE), *(x for x in drawn if set(x.shape_type) == {"rectangle"})]
    return next((layer for layer in candidates if layer is not None and layer.nshapes), None)


def follow_rectangle(session: Session) -> None:
    """What was measured in a rectangle, and said of it, goes when the rectangle does."""
    state, last = session.state, session.state.estimate
    if not state.in_rectangle or _rectangle(session) is not None:
        return
    if last is not None and state.plain is last.psf:
        state.change(psf=None)
    if last is not None and state.settings.model_error == last.model_error:
        state.change(model_error=None)
    state.forget_measurements()
    state.say("")


def estimate(session: Session) -> Task:
    """Measure the blur in the rectangle if there is one, else in all of the background."""
    state, bench, order = session.state, session.bench, session.order()
    if (rectangle := _rectangle(session)) is not None:
        yield from _estimate_in(session, rectangle)
        return
    subject = yield Step("Finding the subject", lambda _: bench.subject(order))
    if subject is not None and subject.all():
        if order.mask is not None:
            raise ValueError("The mask covers the whole photo, so there is no background to measure.")
        state.say(ALL_SHARP)
        return
    found = yield Step("Measuring the blur", lambda _: bench.estimate(order))
    state.adopt(found, searched=True)
    if found.psf is not None:
        state.change(psf=None)
    state.say(f"Measured all of the background. {words.verdict(found)}")


def _estimate_in(session: Session, rectangle: Shapes) -> Task:
    state, plane, order = session.state, session.plane, session.order()
    image, recipe, read = session.bench.image, order.settings, marks.reader(rectangle, plane)
    masked = order if order.mask is not None else order._replace(mask=session.work.mask(plane.page))

    def work(_: object) -> BlurEstimate:
        known = read() != 0 if (mask := masked.foreground()) is None else (read() != 0) & ~mask
        if not known.any():
            raise ValueError("The rectangle holds none of this picture's background; draw it on something blurred.")
        return estimate_blur(
            image, known, kind=recipe.kind, tone=recipe.tone, levels=recipe.levels, networks=recipe.networks
        )

    state.in_rectangle = True
    found = yield Step("Measuring the blur", work)
    state.adopt(found, searched=True)
    if found.psf is not None:
        state.change(psf=state.automatic.psf, model_error=found.model_error)
    state.say(f"Measured inside the rectangle. {words.verdict(found)}")
