"""The soft brush, which paints the effect out and back in."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from napari.layers import Labels
from napari.utils.colormaps import DirectLabelColormap

from ...imaging.arrays import Array
from ..layers import owned
from ..layers.planes import transforms
from ..session import BRUSH, Session
from ..state import PAINTED
from . import showing

OUT, IN = "erase", "paint"  # napari's modes, so that its keys E and P choose between them

_BRUSHES_ACROSS = 10  # how many fit along the photo's longer side
_CORE = 0.5  # of the radius has the full effect; the rest fades


def take_brush(session: Session, mode: str) -> None:
    """Hand over the brush, to paint `OUT` or `IN`.

    It is napari's own, for its outline and its keys, on a layer of one clear pixel. `stroke` does the painting.
    """
    plane = session.plane
    if (layer := session.own(BRUSH)) is None:
        clear = DirectLabelColormap(color_dict={None: "transparent"})
        data = np.zeros((*plane.stack_shape, 1, 1), np.uint8)
        layer = Labels(data, name=owned.name_for(BRUSH, plane.layer), colormap=clear, **transforms(plane.layer))
        layer.brush_size = size(session)
        owned.add(session.viewer, plane.layer, BRUSH, layer)
    session.take_brush(BRUSH, 1, mode)
    session.state.before = False


def held(session: Session) -> str:
    """`OUT` or `IN` if the brush is in the user's hand, and else empty."""
    layer = session.own(BRUSH)
    in_hand = layer is not None and layer is session.viewer.layers.selection.active and layer.mode in (OUT, IN)
    return str(layer.mode) if in_hand else ""


def size(session: Session) -> int:
    """The brush's diameter, in the photo's pixels."""
    layer = session.own(BRUSH)
    return max(3, max(session.plane.shape) // _BRUSHES_ACROSS) if layer is None else int(layer.brush_size)


def changed_strength(session: Session) -> None:
    """See that the user sees it: with no result to redraw, that takes the preview."""
    session.state.before = False
    if showing.shown(session) is None:
        session.state.tuned()


def stroke(session: Session, event: Any) -> Iterator[None]:
    """A mouse callback of napari's: one drag of the brush."""
    state, plane, mode, radius = session.state, session.plane, held(session), size(session) / 2
    last = session.finish().coverage
    coverage = np.full(plane.shape, 0 if state.sharpen == PAINTED else 255, np.uint8) if last is None else last.copy()
    start = plane.from_world([event.position])[0]
    state.dragging = True
    try:
        while event.type != "mouse_release":
            end = plane.from_world([event.position])[0]
            dab(coverage, start, end, radius, out=mode == OUT)
            # A new view, since the panel tells that an array has changed by its identity.
            setattr(state, "painted" if state.sharpen == PAINTED else "erased", coverage[:])
            changed_strength(session)
            start = end
            yield
    finally:
        state.dragging = False


def dab(coverage: Array, start: Array, end: Array, radius: float, *, out: bool) -> None:
    """Paint a soft line with round ends. Going over a place again changes nothing."""
    low = np.clip(np.floor(np.minimum(start, end) - radius), 0, coverage.shape).astype(int)
    high = np.clip(np.ceil(np.maximum(start, end) + radius) + 1, 0, coverage.shape).astype(int)
    down = (np.arange(low[0], high[0]) - start[0]).astype(np.float32)[:, None]
    across = (np.arange(low[1], high[1]) - start[1]).astype(np.float32)
    fall, run = (end - start).tolist()
    along = np.clip((down * fall + across * run) / max(fall**2 + run**2, 1e-9), 0, 1)
    inside = np.clip((1 - np.hypot(down - along * fall, across - along * run) / radius) / (1 - _CORE), 0, 1)
    share = inside**2 * (3 - 2 * inside)
    share = 1 - share if out else share
    part = coverage[low[0] : high[0], low[1] : high[1]]
    level = np.rint(255 * share) if coverage.dtype == np.uint8 else np.where(out & (share == 1), np.inf, share)
    part[...] = np.minimum(part, level) if out else np.maximum(part, level)
