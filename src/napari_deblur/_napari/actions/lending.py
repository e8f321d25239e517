"""What the Deblur panel lends to Compare: its mask, its settings, and what it has measured."""

from napari.layers import Image

from ...work.loans import Loan
from ..session import Session
from ..state import RESULT


def lend(session: Session, photo: Image) -> Loan:
    """Have the panel turn to `photo`, with the choices that were last made for it, and hand those over."""
    if photo is not session.state.photo:
        if session.busy:
            raise ValueError("The Deblur panel is busy with another photo. Wait for it, or cancel it.")
        session.choose_photo(photo)
    session.viewer.layers.selection.active = photo  # or the panel would turn back to the one that is selected
    session.easel.look_again()
    order = session.order()
    made = session.work.find(order)
    return Loan(session.bench, order, session.finish(), None if made is None else made.result)


def clear_canvas(session: Session) -> None:
    """Put away the tools, and the overlays that would take a cell of a grid."""
    session.easel.put_tool_down()
    session.state.preview, session.state.view, session.state.before = False, RESULT, False
