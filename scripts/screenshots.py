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

from napari_deblur import write_photo
from napari_deblur._napari import samples
from napari_deblur._napari.actions import choosing, painting, showing
from napari_deblur._napari.easel import RECTANGLE
from napari_deblur._napari.state import SPLIT
from napari_deblur._qt.deblur import panel as panel_module
from napari_deblur._qt.deblur.panel import DeblurPanel
from napari_deblur._qt.launch import furnish
from napari_deblur.engine.choices import (
    PAINTED_OUT,
    SUBJECT,
    Marks,
)
from napari_deblur.work import tools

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


def start_afresh(panel: DeblurPanel) -> None:
    panel.session.viewer.layers.clear()
    panel.session.strip.clear()
    settle(panel)


def on_the_book(panel: DeblurPanel) -> None:
    viewer, finish = panel.session.viewer, panel.finish_step
    panel.deblur.native.click()
    shoot(panel, "one-click")
    before_and_after(viewer.layers[0].data, showing.result_layer(panel.session).data)

    finish.strength_box.value = 0.8
    finish.brushes[painting.OUT].native.click()
    coverage = np.full(panel.session.plane.shape, 255, np.uint8)
    tools.dab(coverage, np.array([110, 90]), np.array([130, 380]), 60, out=True)
    panel.session.work.draw({(PAINTED_OUT, 0): Marks.of(coverage)})
    shoot(panel, "strength-and-brush")


def on_the_portrait(panel: DeblurPanel) -> None:
    viewer = panel.session.viewer
    start_afresh(panel)
    viewer.open_sample("napari-deblur", "scene")
    panel.sharpen_step.modes[SUBJECT].native.click()
    panel.tasks.submit(choosing.click, (300, 170))
    shoot(panel, "subject")

    start_afresh(panel)
    viewer.theme = "light"
    viewer.open_sample("napari-deblur", "scene")
    panel.mask_step.finder.native.click()
    settle(panel)
    panel.blur_step.rectangle.native.click()
    settle(panel)
    panel.session.easel.own(RECTANGLE).add_rectangles(np.array([(90, 340), (410, 622)]))
    settle(panel)
    panel.folds[2].heading.native.click()
    shoot(panel, "mask-and-rectangle")


def on_a_shoot(panel: DeblurPanel, folder: Path) -> None:
    start_afresh(panel)
    panel.folds[2].heading.native.click()
    panel.session.viewer.theme = "dark"
    folder.mkdir()
    for name, sample in (("Book", samples.text), ("Launch pad", samples.scene)):
        write_photo(folder / f"{name}.png", sample()[0])
    panel.photo_step.open_paths([folder])
    settle(panel)
    panel.deblur.native.click()
    settle(panel)
    panel.bar.zoom_to(1)
    panel.state.view, panel.state.split = SPLIT, 0.4
    shoot(panel, "split")


def main() -> None:
    IMAGES.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:  # so that no section starts open, and none stays so
        QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, folder)
        panel_module.store_folder = lambda: None
        viewer = napari.Viewer()
        viewer.theme = "dark"
        panel = furnish(viewer, [])
        viewer.window.resize(1366, 740)
        settle(panel)
        on_the_book(panel)
        on_the_portrait(panel)
        on_a_shoot(panel, Path(folder, "shoot"))
        viewer.close()


if __name__ == "__main__":
    main()
