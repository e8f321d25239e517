"""Make the pictures in docs/images from the samples, by driving the real panel.

python scripts/screenshots.py        (with no screen: xvfb-run -s "-screen 0 1366x768x24" python ...)
"""

import time
from pathlib import Path

import napari
import numpy as np
from PIL import Image
from qtpy.QtWidgets import QApplication

from napari_deblur._napari.actions import restoring
from napari_deblur._napari.session import RECTANGLE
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


def main() -> None:
    IMAGES.mkdir(parents=True, exist_ok=True)
    viewer = napari.Viewer()
    viewer.theme = "dark"
    panel = furnish(viewer, [])
    viewer.window.resize(1366, 740)
    settle(panel)
    viewer.reset_view()
    panel.deblur.native.click()
    shoot(panel, "one-click")
    before_and_after(viewer.layers[0].data, restoring.result_layer(panel.session).data)

    panel.restore_step.detail.slider.value += 30
    panel.restore_step.wipe.slider.value = 170
    shoot(panel, "preview")

    viewer.layers.clear()
    viewer.theme = "light"
    viewer.open_sample("napari-deblur", "scene")
    panel.mask_step.finder.native.click()
    settle(panel)
    panel.blur_step.rectangle.native.click()
    panel.session.own(RECTANGLE).add_rectangles(np.array([(90, 340), (410, 622)]))
    shoot(panel, "mask-and-rectangle")
    viewer.close()


if __name__ == "__main__":
    main()
