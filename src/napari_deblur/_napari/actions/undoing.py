"""Undo and redo."""

from napari.layers import Layer

from ..layers.planes import Plane
from ..session import Session
from ..state import FIND


def travel(session: Session, by: int) -> None:
    """Go a step back, or on. The result of that moment comes back with it, if it is still kept."""
    state, history = session.state, session.work.history
    session.remember()
    if state.photo is None or not history.can_go(by):
        return
    before, after = history.now, history.go(by)
    layers = {layer.unique_id: layer for layer in session.viewer.layers}
    for (key, index), marks in after.marks.items():
        if key in layers and marks is not before.marks[key, index]:
            layers[key].data[index] = 0 if marks is None else marks.content
            session.tracker.put(layers[key], Plane(state.photo, index), marks)
            layers[key].refresh(extent=False)
    state.restore(after.choices)
    if isinstance(state.mask, Layer) and state.mask not in session.viewer.layers:
        state.mask = FIND
    session.remember(amend=True)
    state.before = False
    state.say("")
    session.layers_changed.emit()
