"""What the parts of the panel share: the state, the file dialogs, and folding away."""

import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from qtpy.QtCore import QSettings, QStandardPaths, Signal
from qtpy.QtWidgets import QBoxLayout, QFileDialog

from ..._napari.layers.planes import path_of
from ..._napari.session import Session
from ...work.model import Work
from ..widgets.controls import Box, button
from .tasks import Tasks


def preferences() -> QSettings:
    """What is remembered from one start to the next: the recent files, the open sections, and how to save."""
    return QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "napari-deblur", "panel")


def store_folder() -> Path | None:
    """Where each photo's work is kept."""
    data = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.GenericDataLocation)
    return Path(data, "napari-deblur", "work") if data else None


class Section(Box):
    """One part of the panel. It edits the session's state, and `refresh` shows that state."""

    def __init__(self, session: Session, tasks: Tasks) -> None:
        super().__init__(QBoxLayout.Direction.TopToBottom)
        self.session, self.state, self.tasks = session, session.state, tasks

    def refresh(self) -> None:
        """Show the state."""
        raise NotImplementedError

    def folder(self) -> Path:
        """Where dialogs start."""
        path = path_of(self.state.photo)
        return Path.cwd() if path is None else path.parent

    def ask_for_files(self, what: str, suffixes: Iterable[str], *, many: bool = False) -> list[Path]:
        """Ask for a file, or `many`. The list is empty if the user thinks better of it."""
        patterns = " ".join(f"*{case}" for suffix in suffixes for case in (suffix, suffix.upper()))
        dialog: Any = QFileDialog.getOpenFileNames if many else QFileDialog.getOpenFileName
        chosen, _ = dialog(self, f"Open {what}", str(self.folder()), f"Suitable files ({patterns});;All files (*)")
        return [Path(name) for name in (chosen if many else [chosen]) if name]

    def ask_to_open(self, what: str, suffixes: Iterable[str], task: Callable[..., Any]) -> None:
        """Ask for a file, and queue ``task(session, path)``."""
        for path in self.ask_for_files(what, suffixes):
            self.tasks.submit(task, path)

    def suggestion(self, ending: str, work: Work | None = None) -> Path:
        """A file beside the photo, or that of another `work`, with its name and this `ending`."""
        if (source := work.path if work else path_of(self.state.photo)) is not None:
            return source.with_name(source.stem + ending)
        return self.folder() / (re.sub(r"[^\w .-]", "_", self.session.name_of(work or self.state.work)) + ending)

    def ask_to_save(
        self, what: str, suffixes: Sequence[str], task: Callable[..., Any], ending: str, work: Work | None = None
    ) -> bool:
        """Ask where to save, starting from the `suggestion`, and queue ``task(session, path)`` if told."""
        patterns, suggestion = " ".join(f"*{suffix}" for suffix in suffixes), self.suggestion(ending, work)
        chosen, _ = QFileDialog.getSaveFileName(self, f"Save {what}", str(suggestion), f"Suitable files ({patterns})")
        if not chosen:
            return False
        path = Path(chosen)
        if not path.suffix:
            path = path.with_suffix(suggestion.suffix)
            if path.exists():  # the dialog asked about another name
                self.state.say(f"{path.name} already exists; type its full name to replace it.", problem=True)
                return False
        self.tasks.submit(task, path, otherwise=f"{path.name} was not saved.")
        return True


class Fold(Box):
    """A heading that shows and hides a section, and remembers which."""

    opened = Signal()

    def __init__(self, title: str, tip: str, section: Section) -> None:
        super().__init__(QBoxLayout.Direction.TopToBottom)
        self._title, self.section = title, section
        self.heading = button("", tip, self._toggle, checkable=True)
        self.heading.native.setObjectName("fold")
        self.heading.native.setChecked(preferences().value(f"open/{title}", False, bool))
        self.stack(self.heading, section)
        self._show()

    def _toggle(self) -> None:
        preferences().setValue(f"open/{self._title}", self.heading.native.isChecked())
        self._show()
        if self.heading.native.isChecked():
            self.opened.emit()

    def _show(self) -> None:
        is_open = self.heading.native.isChecked()
        self.heading.text = f"{'▾' if is_open else '▸'}  {self._title}"
        self.section.setVisible(is_open)
