import threading

import pytest
from panel_helpers import book
from qtpy.QtCore import QSettings
from qtpy.QtWidgets import QFileDialog

from napari_deblur._qt.deblur import panel as panel_module
from napari_deblur._qt.deblur.panel import DeblurPanel

PATIENCE = 180_000  # ms; the first run compiles


def no_worker_runs():
    return not any(thread.name == "napari-deblur" for thread in threading.enumerate())


@pytest.fixture(autouse=True)
def preferences_and_store_of_its_own(tmp_path_factory, monkeypatch):
    store = tmp_path_factory.mktemp("data") / "work"
    monkeypatch.setattr(panel_module, "store_folder", lambda: store)
    QSettings.setPath(
        QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path_factory.mktemp("preferences"))
    )


@pytest.fixture
def wait_for_workers(qtbot):
    return lambda: qtbot.waitUntil(no_worker_runs, timeout=PATIENCE)


@pytest.fixture
def make_panel(make_napari_viewer, wait_for_workers):
    panels = []

    def make(*, empty=False, **keywords):
        viewer = make_napari_viewer(**keywords)
        if not empty:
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
        for _ in range(2):  # the end of one thing may start another
            qtbot.waitUntil(lambda: not (panel.session.busy or panel.live.busy), timeout=PATIENCE)
            qtbot.wait(10)

    return settle


@pytest.fixture
def press(settle):
    def press(panel, button):
        button.native.click()
        settle(panel)

    return press


@pytest.fixture
def answer(monkeypatch):
    """Say what the user picks in the next file dialogs."""

    def answer(path):
        monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([str(path)], ""))
        for dialog in ("getOpenFileName", "getSaveFileName"):
            monkeypatch.setattr(QFileDialog, dialog, lambda *_: (str(path), ""))
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(path))

    return answer
