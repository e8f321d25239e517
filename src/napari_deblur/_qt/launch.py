"""Start napari with the Deblur panel open."""

import gc
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import napari
from qtpy.QtCore import QSize
from qtpy.QtWidgets import QApplication

from .._napari.samples import text_sample
from .deblur.panel import DeblurPanel

_COMFORTABLE = QSize(1366, 768)  # napari's first window is too small for a photo between two docks
_TITLE_BAR = 30  # Qt cannot measure it until the window manager has drawn it


def _panel_of(viewer: napari.Viewer) -> DeblurPanel:
    docked = (widget for widget in viewer.window.dock_widgets.values() if isinstance(widget, DeblurPanel))
    return next(docked, None) or viewer.window.add_plugin_dock_widget("napari-deblur", "Deblur")[1]


def get_project_reader(path: str | Sequence[str]) -> Callable[[str | Sequence[str]], list[tuple[None]]]:
    """napari's reader hook for projects. They are more than layers, so it hands them to the panel."""

    def read(path: str | Sequence[str]) -> list[tuple[None]]:
        if (viewer := napari.current_viewer()) is None:
            raise ValueError("A project opens in napari's window; without one, use `napari-deblur run`.")
        _panel_of(viewer).photo_step.open_paths([Path(name) for name in ([path] if isinstance(path, str) else path)])
        return [(None,)]

    return read


def furnish(viewer: napari.Viewer, paths: list[Path]) -> DeblurPanel:
    """Give a viewer the panel and those photos, projects and folders, or the sample if there are none."""
    panel = _panel_of(viewer)
    window: Any = panel.window()
    room = window.screen().availableGeometry().size() - QSize(0, _TITLE_BAR)
    window.resize(window.size().expandedTo(_COMFORTABLE).boundedTo(room))
    QApplication.processEvents()  # so that the photo is fitted to the canvas as it will be
    if paths:
        panel.photo_step.open_paths(paths)
    else:
        for pixels, keywords, _ in text_sample():
            viewer.add_image(pixels, **keywords)
        panel.session.fit()
    return panel


def launch(paths: list[Path]) -> None:
    """Open a window as `furnish` has it, and return when the user has closed it."""
    viewer = napari.Viewer(title="napari-deblur")
    furnish(viewer, paths)
    # napari collects garbage whenever a layer is removed, and walking all that it has imported stalls the window.
    gc.freeze()
    napari.run()
