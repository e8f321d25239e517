"""Ask before work that is neither kept nor in a project is lost."""

from collections.abc import Callable
from typing import Any

from qtpy.QtCore import QEvent, QObject, Qt, QTimer
from qtpy.QtWidgets import QMessageBox

from .photo_step import PhotoStep

_BUTTON = QMessageBox.StandardButton
_MOST_NAMED = 5


class CloseGuard(QObject):
    """An event filter for the window."""

    def __init__(self, photo_step: PhotoStep, parent: Any) -> None:
        super().__init__(parent)
        self._step = photo_step

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() != QEvent.Type.Close:
            return False
        by_a_script = not (event.spontaneous() or self._step.session.viewer.layers)  # `viewer.close` clears them first
        if by_a_script or self.may_close(watched, watched.close):
            return False
        event.ignore()
        return True

    def may_close(self, window: Any, close: Callable[[], object]) -> bool:
        """Whether there is no such work, or the user lets it go. If they save it, `close` is called after that."""
        session = self._step.session
        if not (works := session.unsaved()) or not window.isVisible():
            return True
        names = ", ".join(map(session.name_of, works[:_MOST_NAMED])) + ", and more" * (len(works) > _MOST_NAMED)
        box = QMessageBox(
            QMessageBox.Icon.Warning, "Deblur", "", _BUTTON.Save | _BUTTON.Discard | _BUTTON.Cancel, window
        )
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setText(f"Your work on {names} is not saved in a project.")
        answer = box.exec()
        if answer == _BUTTON.Save and all(map(self._step.save_project, works)):
            self._step.tasks.submit(lambda _: QTimer.singleShot(0, close))  # a save that fails empties the queue
        return bool(answer == _BUTTON.Discard)
