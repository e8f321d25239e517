"""What to sharpen."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ..._napari.actions import choosing, opening
from ..._napari.session import Session
from ...engine.choices import BACKGROUND, EVERYTHING, PAINTED, SUBJECT
from ...files import READ_SUFFIXES
from ..widgets.controls import button, label, quietly, row, small
from .section import Section
from .tasks import Tasks

_MODES = {
    EVERYTHING: ("Everything", "Whatever is blurred. What is already sharp is left alone."),
    SUBJECT: ("The subject", "Click it. The background stays soft."),
    BACKGROUND: ("The background", "Leave the subject alone, and sharpen the rest."),
    PAINTED: ("Where I paint", "Nothing changes but where you paint with the soft brush."),
}
_STILL = 4  # screen pixels: a press that moves less is a click, and one that moves more pans


class SharpenStep(Section):
    """Four buttons, of which one is down."""

    def __init__(self, session: Session, tasks: Tasks) -> None:
        super().__init__(session, tasks)
        self.modes = {
            mode: button(text, tip, partial(tasks.submit, choosing.choose, mode), checkable=True)
            for mode, (text, tip) in _MODES.items()
        }
        for mode in self.modes.values():
            mode.native.setObjectName("choice")
        self.pick = small(
            button("Click the subject", "Outline the subject by clicking on it.", self._toggle_pick, checkable=True)
        )
        self.open_map = small(
            button(
                "From a file…",
                "In place of painting, a picture of the photo's size: white is sharpened, and black is left as it is.",
                lambda: self.ask_to_open("strength map", (*READ_SUFFIXES, ".npy"), opening.open_strength),
            )
        )
        self._heading = row(label("Sharpen", "heading"), self.pick, self.open_map)
        self._heading.line.insertStretch(1)
        buttons = list(self.modes.values())
        self.stack(self._heading, row(*buttons[:2]), row(*buttons[2:]))

    def _toggle_pick(self) -> None:
        if self.state.clicking:
            self.state.clicking = False
        else:
            choosing.start_clicking(self.session)

    def press(self, event: Any) -> Iterator[None]:
        """A mouse callback of napari's: a click on the subject."""
        start, position = np.array(event.pos), tuple(event.position)
        while event.type != "mouse_release":
            yield
        if np.hypot(*(event.pos - start)) < _STILL:
            self.tasks.submit(choosing.click, position)

    def refresh(self) -> None:
        sharpen = self.session.sharpen
        self._heading.setMinimumHeight(self.pick.native.sizeHint().height())  # so that nothing moves under the mouse
        self.pick.native.setVisible(sharpen in (SUBJECT, BACKGROUND))
        self.open_map.native.setVisible(sharpen == PAINTED)
        with quietly(self.pick, *self.modes.values()):
            self.pick.native.setChecked(self.state.clicking)
            for mode, widget in self.modes.items():
                widget.native.setChecked(mode == sharpen)
