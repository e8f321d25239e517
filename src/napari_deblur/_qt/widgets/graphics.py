"""Keep napari from crashing when a layer is removed."""

from contextlib import suppress
from typing import Any


def guard_layer_removal(viewer: Any) -> None:
    """Make the canvas's OpenGL context current before each layer is removed.

    napari 0.9 flushes its queued OpenGL commands then, without making that context current. Just after another layer
    has been added, the next draw is then a segmentation fault. The panels add and remove layers in quick succession, so
    they would meet this often.
    """

    def make_current() -> None:
        with suppress(AttributeError, RuntimeError):  # no window, one that has closed, or another release's insides
            viewer.window._qt_viewer.canvas.native.makeCurrent()

    viewer.layers.events.removing.connect(make_current)
