"""Start napari with the Deblur panel open."""

from pathlib import Path

import napari
from qtpy.QtCore import QSize
from qtpy.QtWidgets import QApplication

from .._napari import files
from .._napari.samples import text_sample
from .panel import DeblurPanel

_COMFORTABLE = QSize(1366, 768)  # napari's first window is too small for a photo between two docks


def open_window(paths: list[Path]) -> tuple[napari.Viewer, DeblurPanel]:
    """A viewer with the panel and those photos, or the sample if there are none."""
    viewer = napari.Viewer(title="napari-deblur")
    _, panel = viewer.window.add_plugin_dock_widget("napari-deblur", "Deblur")
    window = panel.window()
    room = window.screen().availableGeometry().size()
    window.resize(window.size().expandedTo(_COMFORTABLE).boundedTo(room))
    QApplication.processEvents()  # so that the photo is fitted to the canvas as it will be
    if paths:
        panel.tasks.submit(files.open_photos, paths)
    else:
        for pixels, keywords, _ in text_sample():
            viewer.add_image(pixels, **keywords)
    return viewer, panel


def launch(paths: list[Path]) -> None:
    """`open_window`, and return when the user has closed it."""
    viewer, _ = open_window(paths)
    napari.run()
    del viewer
