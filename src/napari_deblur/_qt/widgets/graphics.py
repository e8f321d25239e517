"""Work round two faults of napari's canvas."""

from contextlib import suppress
from typing import Any


def mend_canvas(viewer: Any) -> None:
    """Make the canvas's OpenGL context current before each layer is removed, and clear the brush's outline.

    napari 0.9 flushes its queued OpenGL commands then, without making that context current. Just after another layer
    has been added, the next draw is then a segmentation fault. The panels add and remove layers in quick succession, so
    they would meet this often.
    """

    def make_current() -> None:
        with suppress(AttributeError, RuntimeError):  # no window, one that has closed, or another release's insides
            viewer.window._qt_viewer.canvas.native.makeCurrent()

    viewer.layers.events.removing.connect(make_current)
    with suppress(AttributeError):  # like a scale bar it gets a dark box, which shows as a square in its middle
        viewer.canvas.overlays._brush_circle.box = False
