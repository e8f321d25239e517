"""The filmstrip: a thumbnail for each photo, marked with how it went."""

from collections.abc import Iterator
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

from qtpy.QtCore import QRect, QSize, Qt
from qtpy.QtGui import QColor, QIcon, QImage, QPainter, QPixmap
from qtpy.QtWidgets import QListWidget, QListWidgetItem

from ..._napari.actions import batches, combining, shoots
from ..._napari.layers.planes import Plane
from ..._napari.session import Session
from ...engine.choices import PAINTED, SUBJECT
from ...files import Photo
from ...imaging.arrays import Array
from ...work import thumbnails
from ...work.exports import AUTOMATIC, LEFT_OUT
from ...work.model import FAILED, UNREADABLE, Work
from ..widgets.controls import button, column, row
from ..widgets.worker import Worker
from .dialogs import AllDialog
from .section import Section
from .tasks import Tasks

_PICTURE, _CELL = QSize(78, 52), QSize(86, 74)
_AHEAD = 4  # thumbnails that are made beyond those in view, to either side
_MARKS = {
    "": ("new", "#555b66"),
    "deblurred": ("done", "#1b7f3b"),
    "unchanged": ("done", "#1b7f3b"),
    "unsure": ("unsure", "#a05a00"),
    FAILED: ("failed", "#c62828"),
    UNREADABLE: ("failed", "#c62828"),
}


class Filmstrip(Section):
    """Hidden while there is only the photo in hand."""

    def __init__(self, session: Session, tasks: Tasks) -> None:
        super().__init__(session, tasks)
        self.works: list[Work] = []
        self._pictures: dict[Work, Array | None] = {}  # None for a file that cannot be read
        self._drawn: dict[Work, object] = {}
        self._wanted: list[Work] = []
        self._highlighted: Work | None = None
        self.worker = Worker(self)
        self.list = self._make_list()
        self.run = button("Deblur all…", "Deblur and save every photo, each with its own work.", self._run)
        tip = "Make one sharp photo of several shots of one scene. Select them with Ctrl or Shift."
        self.combine = button("Combine", tip, lambda: tasks.submit(combining.combine, self._shots(), latest=True))
        self.list.itemSelectionChanged.connect(lambda: setattr(self.combine, "enabled", len(self._shots()) > 1))
        self.combine.enabled = False
        self.stack(row(self.list, column(self.run, self.combine)))

    def _make_list(self) -> Any:
        view: Any = QListWidget()
        view.setViewMode(QListWidget.ViewMode.IconMode)
        view.setMovement(QListWidget.Movement.Static)
        view.setSelectionMode(QListWidget.SelectionMode.ExtendedSelection)
        view.setWrapping(False)
        view.setIconSize(_PICTURE)
        view.setGridSize(_CELL)
        view.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        view.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # so that napari's keys go on working
        view.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        view.setFixedHeight(_CELL.height() + view.horizontalScrollBar().sizeHint().height() + 2)
        view.setToolTip("Click a photo to work on it, or press Page Up and Page Down. Ctrl and Shift select several.")
        view.clicked.connect(self._on_click)
        for signal in (view.horizontalScrollBar().valueChanged, view.horizontalScrollBar().rangeChanged):
            signal.connect(self._fetch)
        return view

    def selected(self) -> list[Work]:
        """In the filmstrip's order."""
        return [self.works[number] for number in sorted(index.row() for index in self.list.selectedIndexes())]

    def _shots(self) -> list[Path]:
        return [work.path for work in self.selected() if work.path]

    def _on_click(self, index: Any) -> None:
        if len(self.selected()) == 1:
            self.visit(self.selected()[0])

    def visit(self, work: Work) -> None:
        """Go to a photo, as soon as any file that has been asked for is written."""
        if not (work is self.state.work is self._highlighted):
            self.tasks.turn_to(shoots.visit, work)
        self._highlight(work)

    def step(self, by: int) -> None:
        """Go to the next photo, or to the one before, past any that could not be read."""
        works = [work for work in self.works if work.status != UNREADABLE or work is self._highlighted]
        if 0 <= (at := works.index(self._highlighted) + by if self._highlighted in works else 0) < len(works):
            self.visit(works[at])

    def _highlight(self, work: Work) -> None:
        self._highlighted = work
        self.list.clearSelection()
        if work in self.works:
            item = self.list.item(self.works.index(work))
            self.list.setCurrentItem(item)
            item.setSelected(True)

    def _run(self) -> None:
        # What was clicked or painted here says nothing of another photo, and all of that would be the wrong guess.
        others = LEFT_OUT if self.session.sharpen in (SUBJECT, PAINTED) else AUTOMATIC
        otherwise = "The folder is not finished; Deblur all goes on from where it stopped."
        folder = next(work.path.parent for work in (self.state.work, *self.works) if work.path)
        AllDialog(self, folder, others, partial(self.tasks.submit, batches.run_all, otherwise=otherwise))

    def refresh(self) -> None:
        session, works = self.session, self.session.strip
        self.setVisible(len(works) > 1 or any(session.layer_of(work) is None for work in works))
        self.run.enabled = any(work.path for work in works)
        if works != self.works:
            self.list.clear()
            self.works, self._drawn, self._highlighted = list(works), {}, None
            self._pictures = {work: self._pictures[work] for work in works if work in self._pictures}
            for work in works:
                self.list.addItem(QListWidgetItem(Path(session.name_of(work)).stem))
                self.list.item(self.list.count() - 1).setSizeHint(_CELL)
        if self._highlighted is not self.state.work and (self._highlighted is None or not self.tasks.busy):
            self._highlight(self.state.work)
        self._fetch()

    def _fetch(self, *_: object) -> None:
        """Only the thumbnails in view are read and drawn, so a long folder opens at once."""
        offset, width = self.list.horizontalOffset(), self.list.viewport().width()
        first = max(offset // _CELL.width() - _AHEAD, 0)
        in_view = self.works[first : (offset + width) // _CELL.width() + _AHEAD + 1] * (not self.isHidden())
        for number, work in enumerate(in_view[: self.list.count() - first], first):
            self._draw(self.list.item(number), work)
        wanted = [work for work in in_view if work not in self._pictures]
        if wanted and not (self.worker.busy and set(wanted) <= set(self._wanted)):
            self._wanted, shelved = wanted, self.session.shelved
            sources = [(x, x.path or Photo(Plane.numbered(shelved[x], 0).pixels())) for x in wanted]
            self.worker.stream(lambda _: self._read(sources), self._receive)

    def _read(self, sources: list[tuple[Work, Any]]) -> Iterator[tuple[Work, Array | None, str, str]]:
        size = 2 * _PICTURE.width(), 2 * _PICTURE.height()  # for a dense screen
        for work, source in sources:
            try:
                if isinstance(source, Photo):
                    yield work, thumbnails.of_photo(source, size), "", ""
                else:
                    yield work, thumbnails.of_file(source, size), self.session.store.status(source), ""
            except (ValueError, OSError) as error:
                yield work, None, UNREADABLE, str(error)

    def _receive(self, found: tuple[Work, Array | None, str, str]) -> None:
        work, self._pictures[found[0]], status, note = found
        if not (work.recalled or work.status) and self.session.layer_of(work) is None:
            work.status, work.note = status, note
        self._fetch()

    def _draw(self, item: Any, work: Work) -> None:
        picture, (word, colour) = self._pictures.get(work), _MARKS.get(work.status, _MARKS[""])
        if self._drawn.get(work) == (asked := (word, work.note, picture is None)):
            return
        self._drawn[work] = asked
        canvas = QPixmap(2 * _PICTURE)
        canvas.fill(QColor("black"))
        painter = QPainter(canvas)
        if picture is not None:
            height, width = picture.shape[:2]
            data = picture.tobytes()
            image = QImage(data, width, height, 3 * width, QImage.Format.Format_RGB888)
            painter.drawImage((canvas.width() - width) // 2, (canvas.height() - height) // 2, image)
        (font := painter.font()).setPixelSize(21)
        painter.setFont(font)
        badge = QRect(0, canvas.height() - 27, painter.fontMetrics().horizontalAdvance(word) + 12, 27)
        painter.fillRect(badge, QColor(colour))
        painter.setPen(QColor("white"))
        painter.drawText(badge, Qt.AlignmentFlag.AlignCenter, word)
        painter.end()
        (icon := QIcon(canvas)).addPixmap(canvas, QIcon.Mode.Selected)  # or Qt would tint it
        item.setIcon(icon)
        item.setToolTip(f"<qt>{escape(f'{self.session.name_of(work)}: {word}. {work.note}')}</qt>")
