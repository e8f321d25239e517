"""The Deblur panel in a real viewer."""

import threading
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from npe2 import PluginManifest
from panel_helpers import QUICK, book, error
from qt_helpers import choose, dialog_of, drag, fill_in, mask_the_cup, pick, result_of
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QAbstractButton, QAbstractSpinBox, QComboBox, QLabel, QLineEdit, QSlider
from scenes import hook
from scipy import ndimage
from skimage import data

from napari_deblur import Disk, Motion
from napari_deblur._napari import samples
from napari_deblur._napari.easel import PREVIEW, RECTANGLE
from napari_deblur._qt.deblur import panel as panel_module
from napari_deblur._qt.launch import furnish
from napari_deblur._qt.widgets.controls import Scale
from napari_deblur.engine.choices import (
    BLUR_REGIONS,
    DRAWN_KERNEL,
    KEEP_SHARP,
    NOTHING,
    SCRIBBLES,
)
from napari_deblur.files import read_photo, write_photo
from napari_deblur.restoration import _BUILT_IN
from napari_deblur.work import bench


def tooltip(widget):
    """What Qt shows: the widget's own, or that of the nearest one round it."""
    return "" if widget is None else widget.toolTip() or tooltip(widget.parentWidget())


@pytest.fixture
def running(panel, qtbot, monkeypatch):
    """A panel in the middle of a run that ends only if it is cancelled."""
    steps = []

    def endless(problem):
        while True:
            steps.append(time.sleep(0.005))
            yield from _BUILT_IN["wiener"](problem)

    monkeypatch.setitem(_BUILT_IN, "endless", endless)
    panel.state.work.choose(mask=NOTHING)
    panel.state.change(restorer="endless", psf=Disk(5), noise=1.0, model_error=0.05)
    panel.deblur.native.click()
    qtbot.waitUntil(lambda: bool(steps) or not panel.tasks.busy, timeout=180_000)
    assert panel.tasks.busy, panel.state.message
    qtbot.waitUntil(lambda: not panel.cancel.native.parent().isHidden())
    return panel


def test_the_design_cards_way_threshold_rectangle_and_deblur(panel, settle):
    pixels, truth, subject = book()
    session, step = panel.session, panel.mask_step
    step.tools["Threshold"].native.click()
    settle(panel)
    mask = session.easel.own(KEEP_SHARP)
    assert mask.data[235:, 200:230].mean() > 0.8  # the saucer
    assert not mask.data[:60].any()
    step.tools["Paint"].native.click()
    settle(panel)
    assert (session.viewer.layers.selection.active, mask.mode) == (mask, "paint")
    mask.data_setitem(np.nonzero(subject), 1)
    panel.blur_step.rectangle.native.click()
    settle(panel)
    session.easel.own(RECTANGLE).add_rectangles(np.array([(0, 0), (255, 170)]))
    settle(panel)
    assert panel.blur_step.size_box.value == pytest.approx(samples.TEXT_BLUR.diameter, rel=0.08)
    assert "out of focus" in panel.blur_step.verdict.text()
    assert len(panel.blur_step.plot.fitted.xData) > 10
    panel.deblur.native.click()
    settle(panel)
    result = session.viewer.layers["book deblurred"].data
    assert error(result, truth, ~subject) < 0.7 * error(pixels, truth, ~subject)
    np.testing.assert_array_equal(result[subject], pixels[subject])


def test_camera_shake_is_shown_saved_and_used_again(panel, settle, answer, tmp_path):
    truth, step = data.camera()[64:320, 128:384], panel.blur_step
    panel.session.viewer.add_image(pixels := ndimage.convolve(truth, hook(13)))
    settle(panel)
    choose(step.kind, "Camera shake")
    panel.deblur.native.click()
    settle(panel)
    first, kernel = result_of(panel), panel.state.shown.psf
    assert error(first, truth, ...) < 0.7 * error(pixels, truth, ...)
    assert ("shake" in panel.message.text(), step.thumbnail.pixmap().isNull()) == (True, False)
    answer(tmp_path / "kernel.tif")
    for entry in ("Save kernel…", "Open kernel…"):
        pick(step.more, entry)
        settle(panel)
    np.testing.assert_allclose(panel.state.settings.psf, kernel, atol=1e-6)
    pick(step.more, "Retouch kernel")
    settle(panel)
    layer = panel.session.easel.own(DRAWN_KERNEL)
    layer.paint(np.argwhere(layer.data).max(axis=0) + 2, 255)
    settle(panel)
    assert panel.state.settings.psf.size > kernel.size
    assert "Out of date" in panel.deblur.text


def test_a_blur_that_changes_has_a_map_and_an_unsure_result_says_so(make_panel, settle, monkeypatch):
    depths, process = np.linspace(2, 12, 40, dtype=np.float32) * np.ones((32, 1), np.float32), bench.process

    def with_depths(*arguments, **keywords):
        result = process(*arguments, **keywords)
        return replace(result, outcome="unsure", blur_field=replace(result.blur_field, depths=depths, step=8))

    monkeypatch.setattr(bench, "process", with_depths)
    panel = make_panel()
    panel.state.change(**QUICK)
    panel.deblur.native.click()
    settle(panel)
    assert all(words in panel.message.text() for words in ("changes with distance, up to 12 px", "unsure"))
    assert len(panel.session.viewer.layers) == 2
    panel.regions.blur_map.native.click()
    settle(panel)
    layer = panel.session.viewer.layers["Blur in px (book)"]
    assert (layer.visible, layer.colorbar.visible) == (True, True)
    assert [layer.get_value((20, column), world=True) for column in (0, 319)] == pytest.approx([2, 12])


def test_a_drag_of_the_threshold_is_live_and_is_one_step_to_undo(panel, settle):
    step = panel.mask_step
    step.tools["Threshold"].native.click()
    settle(panel)
    mask = panel.session.easel.own(KEEP_SHARP).data
    first, areas = mask.copy(), []
    step.level.handle.setSliderDown(True)
    for position in (375, 450, 525):
        step.level.handle.setValue(position)
        settle(panel)
        areas.append(int(mask.sum()))
    step.level.handle.setSliderDown(False)
    assert areas[0] < areas[1] < areas[2]
    settle(panel)
    panel.finish_step.undo.native.click()
    settle(panel)
    np.testing.assert_array_equal(mask, first)


def test_quick_clicks_are_all_carried_out_in_order(panel, settle):
    mask = mask_the_cup(panel)
    settle(panel)
    for name in ("Invert", "Invert", "Grow"):
        panel.mask_step.edits[name].native.click()
    settle(panel)
    assert mask.data[book()[2]].all()
    assert 0 < np.mean(mask.data != book()[2]) < 0.02


def test_each_scribble_redraws_the_mask(panel, settle):
    panel.mask_step.tools["Scribbles"].native.click()
    strokes = panel.session.easel.own(SCRIBBLES)
    strokes.paint_polygon([(130, 260), (240, 200), (240, 300)], strokes.selected_label)
    panel.mask_step.pens[2].native.click()
    strokes.paint_polygon([(20, 20), (230, 40), (30, 280)], strokes.selected_label)
    settle(panel)
    assert np.mean(panel.session.easel.own(KEEP_SHARP).data == book()[2]) > 0.85


def test_the_preview_follows_sliders_and_paint_and_matches_the_result(panel, settle):
    mask, session = mask_the_cup(panel), panel.session
    panel.blur_step.size_box.value = 6
    settle(panel)
    first = session.easel.own(PREVIEW).data
    panel.blur_step.size_box.value = 13
    panel.restore_step.detail.slider.value = 450
    panel.restore_step.noise.slider.value = 200
    settle(panel)
    assert not np.array_equal(session.easel.own(PREVIEW).data, first)
    assert session.viewer.layers.selection.active is mask
    mask.paint_polygon([(0, 0), (0, 60), (60, 60), (60, 0)], 1)
    settle(panel)
    previewed = session.easel.own(PREVIEW).data
    np.testing.assert_array_equal(previewed[:60, :60], book()[0][:60, :60])
    panel.deblur.native.click()
    settle(panel)
    assert session.easel.own(PREVIEW) is None
    np.testing.assert_array_equal(result_of(panel), previewed)


def test_the_preview_follows_the_view_and_goes_with_its_layer(panel, settle):
    viewer = panel.session.viewer
    panel.state.change(**QUICK)
    settle(panel)
    panel.restore_step.preview.value = True
    settle(panel)
    viewer.scene.camera.center, viewer.scene.camera.zoom = (0, 150, 100), 10
    settle(panel)
    preview = panel.session.easel.own(PREVIEW)
    assert preview.data.shape[1] < 200
    assert preview.get_value((150, 100), world=True) is not None
    viewer.layers.remove(preview)
    settle(panel)
    assert not panel.restore_step.preview.value


def test_the_region_table_sets_each_regions_blur(panel, settle):
    table = panel.regions
    for corners in ([(0, 0), (0, 150), (255, 150), (255, 0)], [(0, 151), (0, 319), (80, 319), (80, 151)]):
        table.add.native.click()
        layer = panel.session.easel.own(BLUR_REGIONS)
        layer.paint_polygon(corners, layer.selected_label)
    settle(panel)
    table.corrects.value = False
    table.rows[1].size.value = 13
    choose(table.rows[2].kind, "Motion")
    settle(panel)
    table.rows[2].angle.value = 45
    assert panel.state.settings.psfs == {1: Disk(13), 2: Motion(8, 45)}
    settle(panel)
    changed = (panel.session.easel.own(PREVIEW).data != book()[0]).any(axis=-1)
    assert set(layer.data[changed].tolist()) == {1, 2}


@pytest.mark.parametrize("how", ["cancel", "delete the photo", "swap the photo", "close the dock"])
def test_a_run_stops_and_leaves_nothing(running, wait_for_workers, settle, how):
    viewer = running.session.viewer
    if how == "cancel":
        running.cancel.native.click()
    elif how == "delete the photo":
        viewer.layers.remove("book")
    elif how == "swap the photo":
        viewer.add_image(np.zeros((9, 9)), name="other")
        running.photo_step.refresh()
        choose(running.photo_step.photo, "other")
    else:
        viewer.window.remove_dock_widget(running)
    wait_for_workers()
    settle(running)
    assert not any("deblurred" in layer.name for layer in viewer.layers)
    assert not running.state.problem


@pytest.mark.parametrize("by_its_window", [False, True])
def test_closing_napari_stops_the_run(running, wait_for_workers, by_its_window):
    viewer = running.session.viewer
    if by_its_window:
        running.deleteLater()  # all that the panel hears of the window's close button
    else:
        viewer.close()
    wait_for_workers()
    assert [layer.name for layer in viewer.layers if layer.visible] == ["book"] * by_its_window


def test_the_first_run_says_that_it_is_compiling(running, qtbot, monkeypatch):
    monkeypatch.setattr(panel_module, "first_run", lambda: True)
    running.session.viewer.layers["book"].name = "renamed during the run"
    qtbot.waitUntil(lambda: "Compiling" in running.message.text())
    assert running.tasks.busy


def test_bad_input_is_one_plain_sentence(panel, settle, qtbot):
    panel.session.viewer.add_labels(np.ones((256, 320), int), name="<b>all</b>")
    settle(panel)
    choose(panel.mask_step.source, "Layer: <b>all</b>")
    panel.deblur.native.click()
    settle(panel)
    assert "covers the whole" in panel.message.text()
    assert panel.deblur.enabled
    for name, typed, complaint in (("noise", "-1", "negative"), ("levels", "<i>", "“<i>”")):
        qtbot.keyClicks(panel.expert.numbers[name].native, typed)
        qtbot.keyClick(panel.expert.numbers[name].native, Qt.Key.Key_Return)
        settle(panel)
        assert complaint in panel.message.text()
    assert panel.message.textFormat() == Qt.TextFormat.PlainText
    qtbot.keyClicks(panel.expert.numbers["levels"].native, "0,5 250")
    qtbot.keyClick(panel.expert.numbers["levels"].native, Qt.Key.Key_Return)
    assert (panel.state.settings.levels, panel.state.settings.noise) == ((0.5, 250), None)


def test_open_then_save_deblurs_and_never_replaces_a_file_unasked(panel, settle, answer, tmp_path):
    write_photo(tmp_path / "été.png", book()[0])
    answer(tmp_path / "été.png")
    panel.photo_step.open.native.click()
    settle(panel)
    panel.photo_step.save.native.click()
    fill_in(panel, name="out")
    settle(panel)
    np.testing.assert_array_equal(
        read_photo(tmp_path / "out.png").pixels, panel.session.viewer.layers["été deblurred"].data
    )
    assert not panel.session.viewer.layers["book"].visible
    panel.photo_step.save.native.click()
    (dialog := dialog_of(panel)).name.setText("out")
    assert (dialog.go.text(), dialog.note.text()) == ("Replace", "out.png is there already.")
    dialog.reject()


def test_two_viewers_share_nothing(make_panel, settle):
    one, other = make_panel(), make_panel()
    one.state.change(**QUICK)
    one.blur_step.size_box.value = 9
    settle(one)
    assert one.session.easel.own(PREVIEW).visible
    assert (other.state.settings.psf, other.state.preview, other.session.easel.own(PREVIEW)) == (None, False, None)


def test_every_control_has_a_tooltip(panel):
    panel.regions.add.native.click()
    controls = panel.findChildren((QAbstractButton, QAbstractSpinBox, QComboBox, QLineEdit, QSlider))
    ours = [x for x in controls if not panel.blur_step.plot.isAncestorOf(x)]
    assert len(ours) > 50
    assert [x for x in ours if not tooltip(x)] == []


def test_the_settled_preview_is_the_result_when_all_is_automatic(panel, settle):
    panel.restore_step.preview.value = True
    panel.finish_step.strength_box.value = 0.8
    settle(panel)
    previewed = panel.session.easel.own(PREVIEW).data
    assert panel.state.settings.psf is None
    panel.deblur.native.click()
    settle(panel)
    np.testing.assert_array_equal(result_of(panel), previewed)
    assert "out-of-focus blur of 1" in panel.message.text() or "changes with distance" in panel.message.text()


def test_a_click_is_no_rectangle_and_what_a_rectangle_said_goes_with_it(make_panel, settle):
    panel = make_panel(show=True)
    step, state = panel.blur_step, panel.state
    step.rectangle.native.click()
    settle(panel)
    drag(panel, (40, 40))
    settle(panel)
    assert (panel.session.easel.own(RECTANGLE).nshapes, state.estimate) == (0, None)
    drag(panel, (5, 5), (100, 100), (250, 170))
    settle(panel)
    assert state.plain.diameter == pytest.approx(13, rel=0.08)
    assert state.settings.psf is not None
    step.rectangle.native.click()
    settle(panel)
    assert (state.settings.psf, state.settings.model_error, state.message) == (None, None, "")
    assert step.verdict.isHidden()


def test_every_slider_shows_its_number_and_moves_by_key(panel, qtbot):
    panel.restore_step.preview.value = True
    panel.restore_step.preview.value = False
    panel.state.change(max_blur=2)
    scales = panel.findChildren(Scale)
    assert len(scales) > 8
    for scale in scales:
        box = scale.findChildren(QAbstractSpinBox)[-1] if scale.number.isHidden() else scale.number
        panel.state.change(psf=Motion(5) if scale is panel.blur_step.angle else Disk(1))
        qtbot.wait(10)
        scale.setEnabled(True)
        before = box.text()
        qtbot.keyClick(scale.handle, Qt.Key.Key_Right)
        panel.tasks.cancel()
        qtbot.wait(10)
        assert box.text() != before, scale.caption.text()


def test_the_window_compiles_while_a_photo_is_being_chosen(make_napari_viewer, qtbot, monkeypatch):
    threads = []
    monkeypatch.setattr(panel_module, "first_run", lambda: True)
    monkeypatch.setattr(panel_module, "compile_kernels", lambda _: threads.append(threading.current_thread()))
    qtbot.addWidget(panel := panel_module.DeblurPanel(make_napari_viewer()))
    qtbot.waitUntil(lambda: not panel.compiler.busy)
    assert len(threads) == 1
    assert threads[0] is not threading.main_thread()
    panel.detach()


def test_the_first_screen_is_plain_and_fits_and_sections_remember_being_open(npe2pm, make_napari_viewer, settle):
    npe2pm.register(PluginManifest.from_file(Path(__file__).parents[2] / "napari.yaml"))
    viewer = make_napari_viewer(show=True)
    panel = furnish(viewer, [])
    panel.window().resize(1366, 740)  # less a title bar
    settle(panel)
    assert (viewer.layers[0].name, panel.window().height()) == ("Book", 740)
    assert not panel.scroll_area.verticalScrollBar().isVisible()
    words = " ".join(x.text() for x in panel.findChildren((QAbstractButton, QLabel)) if x.isVisible()).lower()
    assert "strength" in words
    assert not any(word in words for word in ("kernel", "threshold", "autoregressive"))
    for fold in panel.folds:
        fold.heading.native.click()
    panel.mask_step.tools["Threshold"].native.click()
    settle(panel)
    assert panel.window().height() == 740
    assert panel.scroll_area.widget().width() <= panel.scroll_area.viewport().width()
    panel.folds[0].heading.native.click()
    again = panel_module.DeblurPanel(viewer)
    assert [fold.section.isHidden() for fold in again.folds] == [True, False, False, False, False]
    again.detach()
