"""Work the panel as a user does."""

import numpy as np
from panel_helpers import book
from qtpy.QtCore import QEvent, QPointF, Qt
from qtpy.QtGui import QMouseEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QMenu

from napari_deblur._napari.actions import showing
from napari_deblur._napari.session import KEEP_SHARP


def choose(drop_down, text):
    """Pick an entry as the mouse does."""
    index = drop_down.native.findText(text)
    assert index >= 0
    drop_down.native.setCurrentIndex(index)
    drop_down.native.activated.emit(index)


def pick(menu_button, text):
    """Open a button's menu, and pick an entry."""
    menu_button.native.click()
    menu = menu_button.native.findChild(QMenu)
    menu.hide()
    next(entry for entry in menu.actions() if entry.text() == text).trigger()


def drag(panel, *points):
    """Press on the canvas at the first of these world points, move through the rest, and let go."""
    viewer = panel.session.viewer
    canvas, camera = viewer.window._qt_viewer.canvas.native, viewer.scene.camera
    QApplication.processEvents()
    kinds = [QEvent.Type.MouseButtonPress, *[QEvent.Type.MouseMove] * (len(points) - 1), QEvent.Type.MouseButtonRelease]
    left, none = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton
    for kind, point in zip(kinds, (*points, points[-1]), strict=True):
        down, across = np.subtract(point, camera.center[-2:]) * camera.zoom
        at = QPointF(round(canvas.width() / 2 + across), round(canvas.height() / 2 + down))
        buttons = none if kind == QEvent.Type.MouseMove else left, none if kind == kinds[-1] else left
        QApplication.sendEvent(canvas, QMouseEvent(kind, at, at, *buttons, Qt.KeyboardModifier.NoModifier))
        QTest.qWait(30)  # napari takes only so many moves a second


def mask_the_cup(panel):
    return panel.session.viewer.add_labels(book()[2].astype(np.uint8), name=KEEP_SHARP)


def result_of(panel):
    return showing.result_layer(panel.session).data
