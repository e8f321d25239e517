"""What to sharpen, and choosing the subject by clicking it."""

from typing import Any

import numpy as np

from ... import masks
from ...imaging.arrays import Array, Mask, Shape
from ...masks import scribbles
from ..layers import owned
from ..session import CHOSEN, KEEP_SHARP, Session, Task
from ..state import BACKGROUND, EVERYTHING, FIND, NOTHING, PAINTED, SUBJECT
from . import masking, painting

_CLICKS_ACROSS = 40  # how many clicks' marks fit along the photo's longer side
_FRAME = 0.004  # of that side: the strip along the frame that is taken for background


def choose(session: Session, sharpen: str) -> Task:
    """Switch what is sharpened, and hand over the tool that says where that is. The other masks are kept for later."""
    state, plane, keep_sharp = session.state, session.plane, session.named(KEEP_SHARP)
    session.put_tool_down()
    state.sharpen = sharpen
    state.say("")
    for role in (KEEP_SHARP, CHOSEN):
        owned.hide(session.named(role))
    if sharpen == EVERYTHING and session.sharpen != EVERYTHING:
        state.mask = FIND
    elif sharpen == PAINTED:
        painting.take_brush(session, painting.IN)
        state.say("Paint over what should be sharp.")
    elif sharpen == SUBJECT:
        start_clicking(session)
    elif sharpen == BACKGROUND:
        if state.mask in (FIND, NOTHING):
            state.mask = FIND if keep_sharp is None else keep_sharp
        if session.needs_finding(plane) and not (yield from masking.find(session)):
            return
        if not isinstance(state.mask, str):
            state.mask.visible = True
        state.say("The marked subject is left alone. If it is the wrong one, click the right one, or see Keep sharp.")


def _role(session: Session) -> str:
    return CHOSEN if session.state.sharpen == SUBJECT else KEEP_SHARP


def start_clicking(session: Session) -> None:
    """Have each click on the canvas choose the subject, or take a part away from it."""
    session.put_tool_down()
    if (layer := session.named(_role(session))) is not None:
        layer.visible = True
    session.state.clicking = True
    session.state.say("Click the subject. Click again on any part that is missed, or is taken in by mistake.")


def click(session: Session, position: Any) -> Task:
    """Take a click at a world position: inside what earlier clicks chose it takes away, and elsewhere it adds."""
    state, plane, role = session.state, session.plane, _role(session)
    row, column = np.rint(plane.from_world([position])[0]).astype(int).tolist()
    if not (0 <= row < plane.shape[0] and 0 <= column < plane.shape[1]):
        return
    layer, pixels, networks = session.named(role), plane.pixels(), state.settings.networks
    earlier = state.clicks.get((role, plane.index), ()) if layer is not None else ()
    inside = bool(earlier) and layer.data[(*plane.index, row, column)]
    clicks = (*earlier, (row, column, scribbles.BACKGROUND if inside else scribbles.SUBJECT))
    yield from masking.write(session, plane, role, "Outlining the subject", lambda: _outlined(pixels, clicks, networks))
    state.clicks = state.clicks | {(role, plane.index): clicks}
    state.say("Click any part that is missed, or is taken in by mistake. Then press Deblur.")


def _outlined(pixels: Any, clicks: tuple[tuple[int, int, int], ...], networks: bool) -> Mask:
    strokes = _strokes(pixels.shape[:2], clicks)
    if not (strokes == scribbles.SUBJECT).any():  # the last click took back the first
        return np.zeros(strokes.shape, bool)
    return masks.from_scribbles(np.asarray(pixels), strokes, networks=networks)


def _strokes(shape: Shape, clicks: tuple[tuple[int, int, int], ...]) -> Array:
    """The clicks as scribbles. The frame is background, but for its foot, where a subject often stands."""
    strokes, reach = np.zeros(shape, np.uint8), max(1, max(shape) // _CLICKS_ACROSS // 2)
    strip, sides = max(1, round(_FRAME * max(shape))), slice(0, 2 * shape[0] // 3)
    strokes[:strip] = strokes[sides, :strip] = strokes[sides, -strip:] = scribbles.BACKGROUND
    for row, column, label in clicks:
        strokes[max(row - reach, 0) : row + reach + 1, max(column - reach, 0) : column + reach + 1] = label
    return strokes
