import threading

import pytest
from panel_helpers import book

from napari_deblur._qt.deblur.panel import DeblurPanel

PATIENCE = 180_000  # ms; the first run compiles


def no_worker_runs():
    return not any(thread.name == "napari-deblur" for thread in threading.enumerate())


@pytest.fixture
def wait_for_workers(qtbot):
    return lambda: qtbot.waitUntil(no_worker_runs, timeout=PATIENCE)


@pytest.fixture
def make_panel(make_napari_viewer, wait_for_workers):
    panels = []

    def make(**keywords):
        viewer = make_napari_viewer(**keywords)
        viewer.add_image(book()[0], name="book")
        panels.append(DeblurPanel(viewer))
        viewer.window.add_dock_widget(panels[-1], name="Deblur")
        return panels[-1]

    yield make
    for panel in panels:
        panel.detach()
    wait_for_workers()


@pytest.fixture
def panel(make_panel):
    return make_panel()


@pytest.fixture
def settle(qtbot):
    """Wait until a panel has nothing left to do."""

    def settle(panel):
        qtbot.waitUntil(lambda: not (panel.tasks.busy or panel.live.busy), timeout=PATIENCE)
        qtbot.wait(20)

    return settle
