"""The soft brush, which paints the effect out and back in."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from napari.layers import Labels
from napari.utils.colormaps import DirectLabelColormap

from ...engine.choices import PAINTED_IN, Marks
from ...work import tools
from ..easel import BRUSH
from ..layers import owned
from ..layers.planes import transforms
from ..session import Session
from . import showing

OUT, IN = "erase", "paint"  # napari's modes, so that its keys E and P choose between them


def take_brush(session: Session, mode: str) -> None:
    """Hand over the brush, to paint `OUT` or `IN`.

    It is napari's own, for its outline and its keys, on a layer of one clear pixel. `stroke` does the painting.
    """
    plane = session.plane
    if (layer := session.easel.own(BRUSH)) is None:
        clear = DirectLabelColormap(color_dict={None: "transparent"})
        data = np.zeros((*plane.stack_shape, 1, 1), np.uint8)
        layer = Labels(data, name=owned.name_for(BRUSH, plane.layer), colormap=clear, **transforms(plane.layer))
        layer.brush_size = size(session)
        owned.add(session.viewer, plane.layer, BRUSH, layer)
    session.easel.hand_over(layer, mode)


def held(session: Session) -> str:
    """`OUT` or `IN` if the brush is in the user's hand, and else empty."""
    layer = session.easel.own(BRUSH)
    in_hand = layer is not None and layer is session.viewer.layers.selection.active and layer.mode in (OUT, IN)
    return str(layer.mode) if in_hand else ""


def size(session: Session) -> int:
    """The brush's diameter, in the photo's pixels."""
    side = max(session.plane.shape)
    if (layer := session.easel.own(BRUSH)) is not None:  # napari's keys and its slider size it too
        session.state.brush_size = layer.brush_size / side
    return max(1, round(session.state.brush_size * side))


def changed_strength(session: Session) -> None:
    """See that the user sees it: with no result to redraw, that takes the preview."""
    if showing.shown(session) is None:
        session.state.tuned()


def stroke(session: Session, event: Any) -> Iterator[None]:
    """A mouse callback of napari's: one drag of the brush."""
    state, plane, mode, radius = session.state, session.plane, held(session), size(session) / 2
    work, last = session.work, session.finish().coverage
    role = work.choices.strokes
    coverage = np.full(plane.shape, 0 if role == PAINTED_IN else 255, np.uint8) if last is None else last.read()
    start = plane.at(session.viewer, event.position)
    state.dragging = True
    try:
        while event.type != "mouse_release":
            end = plane.at(session.viewer, event.position)
            tools.dab(coverage, start, end, radius, out=mode == OUT)
            work.draw({(role, plane.page): Marks.of(coverage)})
            changed_strength(session)
            start = end
            yield
    finally:
        state.dragging = False
