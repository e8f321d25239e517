"""The Compare panel's dialogs, and what it reads and writes."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from napari.components import ViewerModel
from napari.layers import Image
from qtpy.QtWidgets import QFileDialog, QWidget

from ..._napari.layers.planes import path_of
from ...files import READ_SUFFIXES, atomic_write


def ask_for_picture(parent: QWidget, what: str, photo: Image) -> Path | None:
    """Ask for a file, starting beside the photo's."""
    patterns = " ".join(f"*{case}" for suffix in READ_SUFFIXES for case in (suffix, suffix.upper()))
    folder = str(_beside(photo, "").parent)
    chosen, _ = QFileDialog.getOpenFileName(parent, f"Open {what}", folder, f"Pictures ({patterns});;All files (*)")
    return Path(chosen) if chosen else None


def ask_to_export(
    parent: QWidget, viewer: ViewerModel, what: str, photo: Image | None, formats: Sequence[str]
) -> tuple[Path, Callable[[bytes], None]] | None:
    """Ask where to save. Returns a path that ends in one of the `formats`, and the function that writes it."""
    filters = {f"{name.upper()} (*.{name})": name for name in formats}
    suggestion = _beside(photo, "-comparison")  # with no suffix, so that the chosen filter gives it
    chosen, kind = QFileDialog.getSaveFileName(parent, f"Export {what}", str(suggestion), ";;".join(filters))
    if not chosen:
        return None
    typed = path = Path(chosen)
    if typed.suffix[1:].lower() not in formats:
        path = Path(f"{chosen}.{filters.get(kind, formats[0])}")
    # The dialog has asked about replacing only the name that was typed.
    if path != typed and path.exists():
        raise FileExistsError(f"{path.name} already exists; type its full name to replace it.")
    inputs = [path_of(layer) for layer in viewer.layers]

    def write(content: bytes) -> None:
        with atomic_write(path, overwrite=path == typed, inputs=inputs) as file:
            file.write(content)

    return path, write


def _beside(photo: Image | None, ending: str) -> Path:
    if (source := path_of(photo)) is not None:
        return source.with_name(source.stem + ending)
    return Path.cwd() / (re.sub(r"[^\w -]", "_", getattr(photo, "name", "photo")) + ending)
