"""Strength, the soft brush, undo, and projects, in a real viewer."""

from pathlib import Path

import numpy as np
import pytest
from npe2 import PluginManifest
from panel_helpers import QUICK, book
from qt_helpers import drag, drop, fill_in, mask_the_cup, pick, result_of, save_as

from napari_deblur._napari.actions import previewing
from napari_deblur._napari.easel import PREVIEW
from napari_deblur._qt.deblur.panel import DeblurPanel
from napari_deblur.engine.choices import (
    CHOSEN,
    NOTHING,
    PAINTED,
    SUBJECT,
)
from napari_deblur.files import read_photo, write_photo
from napari_deblur.files.project import file_digest
from napari_deblur.work import bench

SPOT = np.s_[57:64, 75:125]  # the middle of STROKE
STROKE = (60, 70), (60, 100), (60, 130)


@pytest.fixture
def runs(monkeypatch):
    """One entry for each restoration."""
    calls, process = [], bench.process
    monkeypatch.setattr(bench, "process", lambda *a, **k: calls.append(1) or process(*a, **k))
    return calls


def test_a_photographers_evening_and_the_next_morning(
    npe2pm, make_panel, make_napari_viewer, settle, press, answer, runs, tmp_path
):
    pixels, panel = book()[0], make_panel(show=True)
    write_photo(tmp_path / "book.png", pixels)
    step = panel.finish_step
    answer(tmp_path / "book.png")
    press(panel, panel.photo_step.open)
    press(panel, panel.deblur)
    full = result_of(panel)
    step.strength.handle.setValue(280)
    settle(panel)
    assert step.strength_box.value == pytest.approx(0.7)
    partly = result_of(panel)
    np.testing.assert_allclose(partly, 0.3 * pixels + 0.7 * full, atol=0.51)
    press(panel, step.brushes["erase"])
    drag(panel, *STROKE)
    settle(panel)
    painted = result_of(panel)
    np.testing.assert_array_equal(painted[SPOT], pixels[SPOT])
    np.testing.assert_allclose(painted[90:], partly[90:], atol=1)
    assert len(np.unique(panel.session.finish().coverage.read()[60:80, 100])) > 5  # its edge is soft
    drag(panel, (200, 50), (200, 90))
    settle(panel)
    assert not np.array_equal(result_of(panel), painted)
    press(panel, step.undo)
    np.testing.assert_array_equal(result_of(panel), painted)
    save_as(panel, tmp_path / "out.png")
    answer(tmp_path / "work.deblur")
    pick(panel.photo_step.more, "Save project…")
    settle(panel)
    assert (len(runs), panel.session.unsaved()) == (1, [])
    np.testing.assert_array_equal(read_photo(tmp_path / "out.png").pixels, painted)

    answer(tmp_path / "report.html")
    pick(panel.photo_step.more, "Export report…")
    fill_in(panel, case="<b>7", notes="two\nlines")
    settle(panel)
    for name in ("book.png", "out.png"):
        assert file_digest(tmp_path / name) in (tmp_path / "report.html").read_text("utf-8")

    assert "&lt;b&gt;7" in (tmp_path / "report.html").read_text("utf-8")

    npe2pm.register(PluginManifest.from_file(Path(__file__).parents[2] / "napari.yaml"))
    viewer = make_napari_viewer()
    viewer.open(tmp_path / "work.deblur", plugin=None)  # as File > Open and dropping do
    (again,) = (x for x in viewer.window.dock_widgets.values() if isinstance(x, DeblurPanel))
    settle(again)
    np.testing.assert_array_equal(result_of(again), painted)
    assert (again.state.settings.psf, again.state.settings.strength, again.session.unsaved()) == (None, 0.7, [])
    again.finish_step.strength_box.value = 1
    settle(again)
    np.testing.assert_array_equal(result_of(again)[90:], full[90:])
    np.testing.assert_array_equal(result_of(again)[SPOT], pixels[SPOT])
    again.detach()


def test_one_history_undoes_settings_and_strokes_and_brings_results_back(panel, settle, press, runs):
    mask, step = mask_the_cup(panel), panel.finish_step
    panel.state.previews_when_tuned = False
    panel.state.change(**QUICK)
    results = []
    for change in (
        lambda: None,
        lambda: setattr(panel.blur_step.size_box, "value", 11),
        lambda: mask.paint_polygon([(0, 0), (0, 60), (60, 60), (60, 0)], 1),
        lambda: setattr(step.strength_box, "value", 0.5),
    ):
        change()
        press(panel, panel.deblur)
        results.append(result_of(panel))
    for button, expected in ((step.undo, 2), (step.undo, 1), (step.undo, 0), (step.redo, 1), (step.redo, 2)):
        press(panel, button)
        np.testing.assert_array_equal(result_of(panel), results[expected])
        assert (mask.data[30, 30], panel.deblur.text) == (expected == 2, "Deblur")
    assert len(runs) == 3


def test_where_i_paint_and_a_large_photo_is_redrawn_on_screen_first(make_panel, settle, press, monkeypatch):
    monkeypatch.setattr(previewing, "_AT_ONCE", 0)
    panel, pixels = make_panel(show=True), book()[0]
    panel.state.work.choose(mask=NOTHING)
    panel.state.change(**QUICK)
    press(panel, panel.deblur)
    full = result_of(panel)
    press(panel, panel.sharpen_step.modes[PAINTED])
    np.testing.assert_array_equal(result_of(panel), pixels)
    drag(panel, *STROKE)
    settle(panel)
    np.testing.assert_array_equal(result_of(panel)[SPOT], full[SPOT])
    np.testing.assert_array_equal(result_of(panel)[90:], pixels[90:])
    panel.finish_step.strength.handle.setSliderDown(True)
    panel.finish_step.strength.handle.setValue(100)
    panel.restore_step.widest_box.value = 11
    settle(panel)
    glimpse = panel.session.easel.own(PREVIEW)
    assert glimpse.visible
    panel.finish_step.strength.handle.setSliderDown(False)
    settle(panel)
    assert not glimpse.visible
    on_screen = panel.session.plane.view(panel.session.viewer)
    np.testing.assert_allclose(glimpse.data, result_of(panel)[on_screen], atol=1)


def test_a_project_of_a_sample_keeps_its_subject_and_asks_for_a_photo_that_has_moved(
    make_panel, settle, press, answer, tmp_path
):
    panel = make_panel(show=True)
    panel.state.change(**QUICK)
    press(panel, panel.sharpen_step.modes[SUBJECT])
    drag(panel, (220, 270))
    settle(panel)
    press(panel, panel.deblur)
    result, chosen = result_of(panel), panel.session.easel.own(CHOSEN).data
    assert chosen[220, 270]
    answer(project := tmp_path / "work.deblur")
    pick(panel.photo_step.more, "Save project…")
    settle(panel)
    (copy,) = tmp_path.glob("*.tif")
    assert copy.name in panel.message.text()
    moved = copy.rename(tmp_path / "moved.tif")
    pick(panel.photo_step.recent, "work.deblur")
    settle(panel)
    assert "has been moved" in panel.message.text()
    answer(moved)
    assert panel.photo_step.locate.native.isVisible()
    press(panel, panel.photo_step.locate)
    assert (panel.state.photo.name, panel.session.sharpen) == ("moved", SUBJECT)
    np.testing.assert_array_equal(result_of(panel), result)
    np.testing.assert_array_equal(panel.session.easel.own(CHOSEN).data, chosen)
    project.write_bytes(project.read_bytes()[:300])
    drop(panel, project)
    settle(panel)
    assert (panel.state.problem, panel.state.photo.name) == (True, "moved")
    assert "work.deblur" in panel.message.text()
