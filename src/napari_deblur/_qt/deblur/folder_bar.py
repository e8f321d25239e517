"""The folder that is open: its photos one by one, or all at once."""

from pathlib import Path

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QListWidget

from ..._napari.actions import folders
from ..._napari.session import Session
from ..widgets.controls import button, label, row, small
from .section import Section
from .tasks import Tasks

_LIST_HEIGHT = 76  # four lines


class FolderBar(Section):
    """Hidden until a folder is opened."""

    def __init__(self, session: Session, tasks: Tasks) -> None:
        super().__init__(session, tasks)
        self.previous = small(button("◀", "The photo before.", lambda: tasks.submit(folders.step, -1)))
        self.next = small(button("▶", "The next photo.", lambda: tasks.submit(folders.step, 1)))
        self.place = label()
        self.place.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.run = button(
            "Deblur all…",
            "Deblur every photo of the folder with these settings, but none of the masks or strokes, into another.",
            self._run,
        )
        self.troubles = QListWidget()
        self.troubles.setToolTip("What failed or was unsure. Click a line to look at its photo.")
        self.troubles.setFixedHeight(_LIST_HEIGHT)
        self.troubles.setWordWrap(True)
        self.troubles.clicked.connect(lambda index: tasks.submit(folders.visit, self._listed[index.row()][0]))
        self._listed: tuple[tuple[Path, str], ...] = ()
        self.stack(row(self.previous, self.place, self.next, self.run), self.troubles)

    def _run(self) -> None:
        start = str(self.state.folder[0].parent.parent)
        if chosen := QFileDialog.getExistingDirectory(self, "Folder for the results", start):
            otherwise = "The folder is not finished; Deblur all goes on from where it stopped."
            self.tasks.submit(folders.run_all, Path(chosen), otherwise=otherwise)

    def refresh(self) -> None:
        state = self.state
        self.setVisible(bool(state.folder))
        self.place.setText(f"{state.at + 1} of {len(state.folder)}")
        self.previous.enabled, self.next.enabled = state.at > 0, state.at < len(state.folder) - 1
        self.troubles.setVisible(bool(state.troubles))
        if self._listed != state.troubles:
            self._listed = state.troubles
            self.troubles.clear()
            self.troubles.addItems([line for _, line in state.troubles])
