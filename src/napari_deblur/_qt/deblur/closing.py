"""Ask before strokes that are in no project are lost."""

from typing import Any

from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtWidgets import QMessageBox

from .photo_step import PhotoStep

_BUTTON = QMessageBox.StandardButton


class CloseGuard(QObject):
    """An event filter for the window."""

    def __init__(self, photo_step: PhotoStep, parent: Any) -> None:
        super().__init__(parent)
        self._step = photo_step

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.Close and not self.may_close(watched):
            event.ignore()
            return True
        return False

    def unsaved(self) -> list[Any]:
        """The photos that have such strokes."""
        session = self._step.session
        session.remember()
        worked_on = (x for x in session.photos() if x.unique_id in session.works)
        return [x for x in worked_on if session.works[x.unique_id].history.has_unsaved_strokes]

    def may_close(self, window: Any) -> bool:
        """Whether there are none, or the user lets them go. Saving them leaves the window open."""
        if not window.isVisible() or not (photos := self.unsaved()):
            return True
        names = ", ".join(photo.name for photo in photos)
        box = QMessageBox(
            QMessageBox.Icon.Warning, "Deblur", "", _BUTTON.Save | _BUTTON.Discard | _BUTTON.Cancel, window
        )
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setText(f"What you painted on {names} is not saved in a project.")
        answer = box.exec()
        if answer == _BUTTON.Save:
            self._step.session.bring_forward(photos[0])
            self._step.save_project()
        return bool(answer == _BUTTON.Discard)
