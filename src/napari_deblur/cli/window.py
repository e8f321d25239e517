"""``napari-deblur open``, and the bare command."""

import importlib
import importlib.util
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

_BINDINGS = ("PyQt6", "PySide6", "PyQt5")


def open_photos(
    photos: Annotated[
        list[Path] | None, typer.Argument(metavar="PHOTO", help="Photos, projects or a folder. By default, a sample.")
    ] = None,
) -> None:
    """Open photos in napari, with the Deblur panel."""
    from ..files import open_input

    for photo in photos or ():
        if not photo.is_dir():
            with open_input(photo):  # a mistyped name is told at once, not after napari has started
                pass
    _require_screen()
    _require_qt()
    from .._qt.launch import launch

    launch(photos or [])


def _require_screen() -> None:
    """Qt would abort the process."""
    variables = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform not in ("win32", "darwin") and not any(map(os.environ.get, variables)):
        raise OSError("There is no screen to open napari on; `napari-deblur run PHOTO -o OUT` works without one.")


def _require_qt() -> None:
    if not any(map(importlib.util.find_spec, _BINDINGS)):
        raise OSError('The window needs the qt extra; add it with `python -m pip install "napari[pyqt6]"`.')
    try:
        importlib.import_module("qtpy.QtWidgets")
    except ImportError as error:
        raise OSError(f"Qt cannot load ({error}); install the system library that it lacks.") from None
