"""Start napari with the Deblur panel open."""

import gc
from pathlib import Path

import napari
from qtpy.QtCore import QSize
from qtpy.QtWidgets import QApplication

from .._napari.actions import files
from .._napari.samples import text_sample
from .deblur.panel import DeblurPanel

_COMFORTABLE = QSize(1366, 768)  # napari's first window is too small for a photo between two docks
_TITLE_BAR = 30  # Qt cannot measure it until the window manager has drawn it


def furnish(viewer: napari.Viewer, paths: list[Path]) -> DeblurPanel:
    """Give a viewer the panel and those photos, or the sample if there are none."""
    _, panel = viewer.window.add_plugin_dock_widget("napari-deblur", "Deblur")
    window = panel.window()
    room = window.screen().availableGeometry().size() - QSize(0, _TITLE_BAR)
    window.resize(window.size().expandedTo(_COMFORTABLE).boundedTo(room))
    QApplication.processEvents()  # so that the photo is fitted to the canvas as it will be
    if paths:
        panel.tasks.submit(files.open_photos, paths)
    else:
        for pixels, keywords, _ in text_sample():
            viewer.add_image(pixels, **keywords)
    return panel


def launch(paths: list[Path]) -> None:
    """Open a window as `furnish` has it, and return when the user has closed it."""
    viewer = napari.Viewer(title="napari-deblur")
    furnish(viewer, paths)
    # napari collects garbage whenever a layer is removed, and walking all that it has imported stalls the window.
    gc.freeze()
    napari.run()
