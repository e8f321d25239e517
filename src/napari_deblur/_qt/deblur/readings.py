"""Other readings of the photo's blur, as crops to click."""

from functools import partial

import numpy as np
from qtpy.QtCore import QSize, Qt
from qtpy.QtGui import QIcon, QImage, QPixmap
from qtpy.QtWidgets import QToolButton

from ..._napari.actions import restoring, showing
from ..._napari.session import Session
from ...engine.recipe import READINGS
from ..widgets.controls import label, row
from .section import Section
from .tasks import Tasks

_MOST, _HEIGHT = 3, 44
_TIP = "<qt>Another reading of the blur, at 100%. Click to deblur the photo in this way; Undo goes back.</qt>"


class Readings(Section):
    """Hidden unless the result on show had rivals."""

    def __init__(self, session: Session, tasks: Tasks) -> None:
        super().__init__(session, tasks)
        self.buttons, self._names = [QToolButton() for _ in range(_MOST)], list[str]()
        for number, button in enumerate(self.buttons):
            button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
            button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            button.setToolTip(_TIP)
            button.clicked.connect(partial(self._choose, number))
        buttons = row(label("Or"), *self.buttons)
        buttons.line.addStretch()
        self.stack(buttons)

    def _choose(self, number: int, _: bool = False) -> None:
        self.state.change(reading=self._names[number])
        self.tasks.submit(restoring.deblur, latest=True)

    def refresh(self) -> None:
        shown = self.state.photo and showing.shown(self.session)
        others = shown.result._plan.others if shown and shown.result._plan else {}
        self._names = list(others)[:_MOST]
        self.setVisible(bool(others))
        for number, button in enumerate(self.buttons):
            button.setVisible(number < len(self._names))
        for button, name in zip(self.buttons, self._names, strict=False):
            crop = others[name][max(len(others[name]) - _HEIGHT, 0) // 2 :][:_HEIGHT]
            height, breadth = crop.shape[:2]
            pixels = np.broadcast_to(crop, (height, breadth, 3)).tobytes()
            image = QImage(pixels, breadth, height, 3 * breadth, QImage.Format.Format_RGB888)
            button.setIcon(QIcon(QPixmap.fromImage(image)))
            button.setIconSize(QSize(breadth, height))
            button.setText(READINGS[name])
