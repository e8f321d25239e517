"""The plugin's panels share one dock as tabs, since stacked they would each get half the window's height."""

from collections.abc import Iterator
from typing import Any

from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QApplication, QDockWidget, QMainWindow, QWidget

_SHARES = "napari-deblur panel"  # a Qt property


def share_dock(panel: QWidget) -> None:
    """Call this when a panel has been put in a dock. It becomes a tab beside any other panel that called it."""
    panel.setProperty(_SHARES, True)
    timer = QTimer(panel)  # napari has yet to put the dock in the window
    timer.setSingleShot(True)
    heights = {id(x): x.height() for x in QApplication.topLevelWidgets() if isinstance(x, QMainWindow)}
    timer.timeout.connect(lambda: _join(panel, heights))
    timer.start(0)


def neighbours(panel: QWidget) -> Iterator[Any]:
    """The plugin's other panels in the same window."""
    dock = panel.parentWidget()
    window = None if dock is None else dock.parentWidget()
    for other in window.findChildren(QDockWidget) if isinstance(window, QMainWindow) else ():
        if other is not dock:
            yield from (child for child in other.children() if child.property(_SHARES))


def _join(panel: Any, heights: dict[int, int]) -> None:
    dock = panel.parentWidget()
    for other in (neighbour.parentWidget() for neighbour in neighbours(panel)):
        window = dock.parentWidget()
        if not other.isFloating() and window.dockWidgetArea(other) == window.dockWidgetArea(dock):
            window.tabifyDockWidget(other, dock)
            dock.show()
            dock.raise_()
            window.layout().activate()  # while the two were stacked, the window may have grown off the screen
            window.resize(window.width(), heights.get(id(window), window.height()))
            return
