"""Work the panel as a user does."""

import numpy as np
from panel_helpers import book
from qtpy.QtCore import QEvent, QMimeData, QPointF, Qt, QUrl
from qtpy.QtGui import QDropEvent, QMouseEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QDialog, QMenu

from napari_deblur._napari.actions import showing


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


def drop(panel, path):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path))])
    copy, left = Qt.DropAction.CopyAction, Qt.MouseButton.LeftButton
    panel.dropEvent(QDropEvent(QPointF(9, 9), copy, data, left, Qt.KeyboardModifier.NoModifier))


def dialog_of(panel):
    """The one that is open."""
    (dialog,) = {x for part in (panel, panel.bar) for x in part.findChildren(QDialog) if not x.isHidden()}
    return dialog


def fill_in(panel, **answers):
    """Answer the open dialog, and go on."""
    dialog = dialog_of(panel)
    for name, answer in answers.items():
        control = getattr(dialog, name)
        if not hasattr(control, "native"):
            (control.setPlainText if name == "notes" else control.setText)(str(answer))
        elif isinstance(answer, str):
            choose(control, answer)
        else:
            control.value = answer
    dialog.go.click()


def save_as(panel, path, **answers):
    panel.photo_step.save.native.click()
    fill_in(panel, folder=path.parent, name=path.name, **answers)


def layer_names(panel):
    return [layer.name for layer in panel.session.viewer.layers]


def mask_the_cup(panel):
    layer = panel.session.viewer.add_labels(book()[2].astype(np.uint8), name="Keep sharp")
    QApplication.processEvents()
    return layer


def result_of(panel):
    return showing.result_layer(panel.session).data
