"""What the Deblur panel lends to Compare: its mask, its settings, and what it has measured."""

from dataclasses import dataclass

from napari.layers import Image

from ...engine import Recipe, Result
from ...imaging.arrays import Mask, union
from ..orders import Bench, Finish, Order
from ..session import Session


@dataclass(frozen=True)
class Loan:
    """The panel's work on one plane, as it stood. Its methods are slow, and touch no layer.

    Attributes
    ----------
    result
        The restoration that matches the controls, if it has been made.
    """

    bench: Bench
    order: Order
    finish: Finish
    result: Result | None

    def recipe(self) -> Recipe:
        """All that the Deblur button would do."""
        return self.bench.recipe(self.order, self.finish)

    def subject(self) -> Mask | None:
        """What is kept sharp, be it drawn or found, and what painted regions leave out."""
        regions = None if self.order.settings.corrects else self.order.regions
        return union(self.bench.subject(self.order), None if regions is None else regions.read() == 0)


def lend(session: Session, photo: Image) -> Loan:
    """Have the panel turn to `photo`, with the choices that were last made for it, and hand those over."""
    if photo is not session.state.photo:
        if session.busy:
            raise ValueError("The Deblur panel is busy with another photo. Wait for it, or cancel it.")
        session.choose_photo(photo)
    session.viewer.layers.selection.active = photo  # or the panel would turn back to the one that is selected
    session.tracker.doubt()
    order = session.order(session.plane)
    made = session.work.find(order)
    return Loan(session.bench, order, session.finish(), None if made is None else made.result)


def clear_canvas(session: Session) -> None:
    """Put away the tools, and the overlays that would take a cell of a grid."""
    session.put_tool_down()
    session.state.preview, session.state.wipe, session.state.before = False, 0.0, False
