"""Make the pictures in docs/images from the samples, by driving the real panel.

python scripts/screenshots.py        (with no screen: xvfb-run -s "-screen 0 1366x768x24" python ...)
"""

import tempfile
import time
from pathlib import Path

import napari
import numpy as np
from PIL import Image
from qtpy.QtCore import QSettings
from qtpy.QtWidgets import QApplication

from napari_deblur._napari.actions import choosing, painting, showing
from napari_deblur._napari.session import RECTANGLE
from napari_deblur._napari.state import SUBJECT
from napari_deblur._qt.deblur.panel import DeblurPanel
from napari_deblur._qt.launch import furnish

IMAGES = Path(__file__).parents[1] / "docs" / "images"
SHOWN = np.s_[130:470, 230:740]  # the part of the book that the README shows, at full size


def settle(panel: DeblurPanel) -> None:
    """Wait until the panel has had nothing to do for half a second."""
    rest = time.monotonic()
    while time.monotonic() - rest < 0.5:
        QApplication.processEvents()
        time.sleep(0.01)
        if panel.tasks.busy or panel.live.busy:
            rest = time.monotonic()
    if panel.state.problem:
        raise RuntimeError(panel.state.message)


def shoot(panel: DeblurPanel, name: str) -> None:
    settle(panel)
    window = panel.session.viewer.screenshot(canvas_only=False, flash=False)
    Image.fromarray(window[..., :3]).save(IMAGES / f"{name}.webp", quality=85)


def before_and_after(before: np.ndarray, after: np.ndarray) -> None:
    gap = np.full_like(before[SHOWN][:, :8], 255)
    Image.fromarray(np.hstack([before[SHOWN], gap, after[SHOWN]])).save(IMAGES / "before-after.png", optimize=True)


def on_the_book(panel: DeblurPanel) -> None:
    viewer, finish = panel.session.viewer, panel.finish_step
    viewer.reset_view()
    panel.deblur.native.click()
    shoot(panel, "one-click")
    before_and_after(viewer.layers[0].data, showing.result_layer(panel.session).data)

    finish.strength_box.value = 0.8
    finish.brushes[painting.OUT].native.click()
    coverage = np.full(panel.session.plane.shape, 255, np.uint8)
    painting.dab(coverage, np.array([110, 90]), np.array([130, 380]), 60, out=True)
    panel.state.erased = coverage
    shoot(panel, "strength-and-brush")

    panel.session.put_tool_down()
    finish.strength_box.value, panel.state.erased = 1, None
    panel.folds[0].heading.native.click()
    panel.restore_step.detail.slider.value += 40
    finish.wipe.slider.value = 260
    shoot(panel, "preview")
    panel.folds[0].heading.native.click()


def on_the_portrait(panel: DeblurPanel) -> None:
    viewer = panel.session.viewer
    viewer.layers.clear()
    viewer.open_sample("napari-deblur", "scene")
    panel.sharpen_step.modes[SUBJECT].native.click()
    panel.tasks.submit(choosing.click, (300, 170))
    shoot(panel, "subject")

    viewer.layers.clear()
    viewer.theme = "light"
    viewer.open_sample("napari-deblur", "scene")
    panel.mask_step.finder.native.click()
    settle(panel)
    panel.blur_step.rectangle.native.click()
    settle(panel)
    panel.session.own(RECTANGLE).add_rectangles(np.array([(90, 340), (410, 622)]))
    settle(panel)
    panel.folds[2].heading.native.click()
    shoot(panel, "mask-and-rectangle")


def main() -> None:
    IMAGES.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:  # so that no section starts open, and none stays so
        QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, folder)
        viewer = napari.Viewer()
        viewer.theme = "dark"
        panel = furnish(viewer, [])
        viewer.window.resize(1366, 740)
        settle(panel)
        on_the_book(panel)
        on_the_portrait(panel)
        viewer.layers.clear()  # or closing would ask about the strokes
        viewer.close()


if __name__ == "__main__":
    main()
