"""What to sharpen, and choosing the subject by clicking it."""

from typing import Any

import numpy as np

from ...engine.choices import BACKGROUND, CHOSEN, EVERYTHING, FIND, KEEP_SHARP, NOTHING, PAINTED, SUBJECT
from ...masks import scribbles
from ...work import tools
from ..session import Session, Task
from . import masking, painting


def choose(session: Session, sharpen: str) -> Task:
    """Switch what is sharpened, and hand over the tool that says where that is. The other masks are kept for later."""
    state, work, easel, page = session.state, session.work, session.easel, session.plane.page
    easel.put_tool_down()
    work.choose(sharpen=sharpen)
    state.say("")
    easel.hide(KEEP_SHARP, CHOSEN)
    if sharpen == EVERYTHING and session.sharpen != EVERYTHING:
        work.choose(mask=FIND)
    elif sharpen == PAINTED:
        painting.take_brush(session, painting.IN)
        state.say("Paint over what should be sharp.")
    elif sharpen == SUBJECT:
        start_clicking(session)
    elif sharpen == BACKGROUND:
        if work.choices.mask in (FIND, NOTHING):
            work.choose(mask=KEEP_SHARP if (KEEP_SHARP, page) in work.choices.marks else FIND)
        if work.choices.finds(page) and not (yield from masking.find(session)):
            return
        if work.choices.mask == KEEP_SHARP:
            easel.show(KEEP_SHARP)
        state.say("The marked subject is left alone. If it is the wrong one, click the right one, or see Keep sharp.")


def _role(session: Session) -> str:
    return CHOSEN if session.work.choices.sharpen == SUBJECT else KEEP_SHARP


def start_clicking(session: Session) -> None:
    """Have each click on the canvas choose the subject, or take a part away from it."""
    session.easel.put_tool_down()
    if session.work.marks(_role(session), session.plane.page) is not None:
        session.easel.show(_role(session))
    session.state.clicking = True
    session.state.say("Click the subject. Click again on any part that is missed, or is taken in by mistake.")


def click(session: Session, position: Any) -> Task:
    """Take a click at a world position: inside what earlier clicks chose it takes away, and elsewhere it adds."""
    work, plane, role = session.work, session.plane, _role(session)
    row, column = np.rint(plane.at(session.viewer, position)).astype(int).tolist()
    if not (0 <= row < plane.shape[0] and 0 <= column < plane.shape[1]):
        return
    spot, pixels, networks = (role, plane.page), plane.pixels(), session.state.settings.networks
    earlier = work.choices.clicks.get(spot, ()) if spot in work.choices.marks else ()
    inside = bool(earlier) and work.choices.marks[spot].read()[row, column]
    clicks = (*earlier, (row, column, scribbles.BACKGROUND if inside else scribbles.SUBJECT))
    yield from masking.write(session, role, "Outlining the subject", lambda: tools.outlined(pixels, clicks, networks))
    work.choose(clicks={**work.choices.clicks, spot: clicks})
    session.state.say("Click any part that is missed, or is taken in by mistake. Then press Deblur.")
