"""What Save, Deblur all and the report ask. Each remembers its answers from one start to the next."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QDialog, QDialogButtonBox, QFileDialog, QFormLayout, QLineEdit, QPlainTextEdit, QWidget

from ...files import WRITE_SUFFIXES
from ...files.report import Particulars
from ...imaging.arrays import Window
from ...work.exports import AS_THIS, AUTOMATIC, LEFT_OUT, Encoding, Export
from ..widgets.controls import button, drop_down, label, number_box, row, select, small, tick_box
from .section import preferences

_FORMATS = {"As the photo": "", "JPEG": ".jpg", "PNG": ".png", "TIFF": ".tif"}
_JPEG = (".jpg", ".jpeg")
_OTHERS = {
    "Deblur them automatically": AUTOMATIC,
    "Give them this photo's settings": AS_THIS,
    "Leave them out": LEFT_OUT,
}
_QUALITY = 95  # `write_photo`'s own
_WIDTH = 480


class _Form(QDialog):
    """Rows over two buttons. The window waits for it, but the panel's work goes on."""

    def __init__(self, parent: Any, title: str, verb: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(_WIDTH)
        self.form, self.buttons = QFormLayout(self), QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.go: Any = self.buttons.addButton(verb, QDialogButtonBox.ButtonRole.AcceptRole)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)

    def ask(self, rows: dict[str, Any], then: Callable[[], object]) -> None:
        """Show these rows, and call `then` if the user goes on."""
        for caption, widget in rows.items():
            self.form.addRow(caption.strip(), widget if isinstance(widget, QWidget) else widget.native)
        self.form.addRow(self.buttons)
        self.accepted.connect(then)
        self.open()
        self.go.setDefault(True)


def _text(value: str, tip: str) -> QLineEdit:
    widget = QLineEdit(value)
    widget.setToolTip(tip)
    return widget


class _Saving(_Form):
    """The folder, the format, and how that is encoded. A relative folder is taken from `beside`."""

    def __init__(self, parent: Any, title: str, key: str, beside: Path, usual: Path) -> None:
        super().__init__(parent, title, title)
        self._key, self._beside, kept = key, beside, preferences()
        folder = kept.value(f"saving/{key}", "", str)
        self.folder = _text(folder if folder and Path(folder).is_dir() else str(usual), "Where the results go.")
        self.format = drop_down(_FORMATS.items, "PNG and TIFF lose nothing; JPEG is smaller.", self.refresh)
        self.quality = number_box(1, 100, 1, "", "A JPEG's. Higher keeps more, in a larger file.", lambda _: None)
        self.deep = tick_box("16 bits", "For further editing: nothing is rounded to 8 bits.", lambda _: None)
        select(self.format, kept.value("saving/format", "", str))
        self.quality.value, self.deep.value = (
            kept.value("saving/quality", _QUALITY, int),
            kept.value("saving/deep", False, bool),
        )
        self.deep.changed.connect(self.refresh)
        self.folder.textChanged.connect(self.refresh)
        choose = small(button("Choose…", "Look for the folder.", self._choose_folder))
        self.rows = {
            "Folder": row(self.folder, choose),
            "Format": row(self.format, self.deep),
            "JPEG quality": self.quality,
        }
        self.accepted.connect(self._remember)

    def _choose_folder(self) -> None:
        start = next(path for path in (self.place, *self.place.parents, Path()) if path.is_dir())
        if chosen := QFileDialog.getExistingDirectory(self, "Folder for the results", str(start)):
            self.folder.setText(chosen)

    @property
    def place(self) -> Path:
        """The folder."""
        return self._beside / os.path.expanduser(self.folder.text().strip())

    def encoding(self, suffix: str) -> Encoding:
        """What applies to files with this suffix, or with none to those of any."""
        lossless, deep = suffix not in ("", *_JPEG), self.deep.value and suffix not in _JPEG
        quality = None if lossless or deep or self.quality.value == _QUALITY else int(self.quality.value)
        return Encoding(quality, 16 if deep else None)

    def refresh(self, _: object = None) -> None:
        """Allow what applies."""
        self.deep.enabled = self.format.value != ".jpg"
        self.quality.enabled = self.format.value == ".jpg" or not (self.format.value or self.deep.value)

    def _remember(self) -> None:
        answers = {self._key: str(self.place), "format": self.format.value, "deep": self.deep.value}
        for name, value in (answers | {"quality": int(self.quality.value)}).items():
            preferences().setValue(f"saving/{name}", value)


class SaveDialog(_Saving):
    """Asks about one file, starting from `suggestion`, and calls ``then(path, encoding)``."""

    def __init__(self, parent: Any, suggestion: Path, then: Callable[[Path, Encoding], object], *, stack: bool) -> None:
        super().__init__(parent, "Save", "folder", suggestion.parent, suggestion.parent)
        self._suffix, self._stack = suggestion.suffix, stack
        self.name = _text(suggestion.stem, "The file's name. The format adds its ending, unless you type one.")
        self.name.textChanged.connect(self.refresh)
        self.note = label(wrap=True)
        self.format.enabled = not stack
        self.refresh()
        self.ask(
            {"Name": self.name, **self.rows, "": self.note},
            lambda: then(self.path, self.encoding(self.path.suffix.lower())),
        )

    @property
    def path(self) -> Path:
        """The file."""
        name, own = self.name.text().strip(), ".tif" if self.deep.value and self._suffix in _JPEG else self._suffix
        typed = Path(name).suffix.lower() in WRITE_SUFFIXES
        return self.place / (name if typed else name + (".tif" if self._stack else self.format.value or own))

    def refresh(self, _: object = None) -> None:
        path = self.path
        there, is_jpeg = os.path.lexists(path), path.suffix.lower() in _JPEG
        named_so = self.format.value == ".jpg" or self.name.text().strip().lower().endswith(_JPEG)
        self.quality.enabled, self.deep.enabled = is_jpeg, not (is_jpeg and named_so)
        self.note.setText(f"{path.name} is there already." if there else f"It will be {path.name}.")
        self.go.setText("Replace" if there else "Save")
        self.go.setEnabled(bool(self.name.text().strip()))


class AllDialog(_Saving):
    """Asks about the photos of a folder, and calls ``then(export)``."""

    def __init__(self, parent: Any, photos: Path, others: str, then: Callable[[Export], object]) -> None:
        super().__init__(parent, "Deblur all", "folder for all", photos, photos / "deblurred")
        self.others = drop_down(
            _OTHERS.items, "For photos with no work of their own. The rest use theirs.", self.refresh
        )
        self.redo = tick_box("Redo earlier results", "Replace those that were made with other settings.", self.refresh)
        select(self.others, others)
        self.refresh()
        self.ask({**self.rows, "New photos": self.others, "": self.redo}, lambda: then(self.export))

    @property
    def export(self) -> Export:
        """What was asked for."""
        suffix = self.format.value
        return Export(self.place, suffix or None, self.encoding(suffix), self.redo.value, self.others.value)


class ReportDialog(_Form):
    """Asks what to add to a report, and calls ``then(particulars)``. `view` is the part on screen, if not all."""

    def __init__(self, parent: Any, view: Window | None, then: Callable[[Particulars], object]) -> None:
        super().__init__(parent, "Export report", "Export…")
        self._view, self._then = view, then
        self.case = _text("", "The name or number of the case.")
        self.author = _text(preferences().value("report/author", "", str), "Who did the work.")
        self.notes = QPlainTextEdit()
        self.notes.setToolTip("Anything that the reader should know.")
        self.notes.setTabChangesFocus(True)
        tip = "Zoom in on what matters first. Otherwise the report shows where most changed."
        self.crop = tick_box("Show the part on screen in detail", tip, lambda _: None)
        self.crop.value = self.crop.enabled = view is not None
        self.ask({"Case": self.case, "Author": self.author, "Notes": self.notes, "": self.crop}, self._export)

    def _export(self) -> None:
        preferences().setValue("report/author", self.author.text())
        crop = None
        if self._view is not None and self.crop.value:
            rows, columns = self._view
            crop = columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start
        self._then(Particulars(self.case.text(), self.author.text(), self.notes.toPlainText(), crop))
