"""How much of the result to take, and where; and undo."""

from functools import partial

from napari.layers import Labels

from ..._napari.actions import history, painting
from ..._napari.easel import BRUSH
from ..._napari.layers.mirror import NAMES
from ..._napari.session import Session
from ...engine.choices import PAINTED
from ...engine.recipe import MOST_STRENGTH
from ..widgets.controls import Scale, button, number_box, quietly, row
from .section import Section
from .tasks import Tasks

_STRENGTH_TIP = "0 is the photo as it was, and 1 is the full effect."
_BRUSH_SIZES = (3, 2000)
_BRUSHES = {
    painting.OUT: ("Paint out", "A soft brush that brings the photo back as it was. The key is E."),
    painting.IN: ("Paint in", "A soft brush that brings the effect back. The key is P."),
}


class FinishStep(Section):
    """None of these needs a new restoration."""

    def __init__(self, session: Session, tasks: Tasks) -> None:
        super().__init__(session, tasks)
        self.strength_box = number_box(0, MOST_STRENGTH, 0.01, "", _STRENGTH_TIP, self._set_strength)
        self.strength = Scale(
            "Strength", (0, MOST_STRENGTH), _STRENGTH_TIP, self._set_strength, self.strength_box, nudge=1 / 150
        )
        self.strength.caption.setObjectName("heading")
        self.brushes = {
            mode: button(text, tip, partial(self._toggle_brush, mode), checkable=True)
            for mode, (text, tip) in _BRUSHES.items()
        }
        self.undo = button("Undo", "Take back the last setting or stroke (Ctrl+Z).", partial(self.travel, -1))
        self.redo = button("Redo", "Bring back what Undo took away (Ctrl+Shift+Z).", partial(self.travel, 1))
        self.brush_size = Scale(
            "Brush",
            _BRUSH_SIZES,
            "The soft brush's width.",
            self._size_brush,
            ratios=True,
            number="{:.0f} px",
            nudge=0.025,
        )
        for widget in self.brushes.values():
            widget.native.setObjectName("choice")
        self.stack(self.strength, row(*self.brushes.values(), self.undo, self.redo), self.brush_size)

    def _set_strength(self, strength: float) -> None:
        self.state.change(strength=round(strength, 2))
        painting.changed_strength(self.session)

    def _toggle_brush(self, mode: str) -> None:
        if painting.held(self.session) == mode:
            self.session.easel.put_tool_down()
        else:
            painting.take_brush(self.session, mode)
        self.refresh()

    def _size_brush(self, size: float) -> None:
        if not painting.held(self.session):
            painting.take_brush(self.session, painting.IN if self.session.sharpen == PAINTED else painting.OUT)
        self.session.easel.own(BRUSH).brush_size = round(size)

    def travel(self, by: int) -> None:
        """Undo or redo, after whatever has been asked for."""
        self.tasks.submit(history.travel, by)

    def travel_by_key(self, by: int) -> None:
        """The same, but a Labels layer of the user's own keeps napari's history."""
        active = self.session.viewer.layers.selection.active
        if isinstance(active, Labels) and active not in map(self.session.easel.own, (*NAMES, BRUSH)):
            (active.undo if by < 0 else active.redo)()
        else:
            self.travel(by)

    def refresh(self) -> None:
        session, state, work = self.session, self.state, self.session.work
        self.strength.display(float(state.settings.strength))
        self.undo.enabled, self.redo.enabled = work.can_go(-1) or self.tasks.busy, work.can_go(1)
        if state.photo is not None:
            self.brush_size.display(painting.size(session))
        with quietly(self.strength_box, *self.brushes.values()):
            self.strength_box.value = float(state.settings.strength)
            for mode, brush in self.brushes.items():
                brush.native.setChecked(painting.held(session) == mode)
