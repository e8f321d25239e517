"""Going through a folder, and judging a result, in a real viewer."""

import sys

import numpy as np
import pytest
from panel_helpers import QUICK, book, error, write_shoot
from qt_helpers import dialog_of, drag, drop, fill_in, layer_names, pick, result_of, save_as
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QMessageBox
from scipy import ndimage
from skimage import data

from napari_deblur import deblur, read_photo, write_photo
from napari_deblur._napari.actions import looking, shoots
from napari_deblur._napari.state import RESULT, SIDE_BY_SIDE, SPLIT
from napari_deblur._qt.compare.panel import ComparePanel
from napari_deblur.engine.choices import KEEP_SHARP, NOTHING, PAINTED, SUBJECT
from napari_deblur.files.project import load_project
from napari_deblur.work import exports

BUTTON = QMessageBox.StandardButton
STROKE, SPOT = ((30, 20), (30, 45), (30, 70)), np.s_[29:32, 25:65]


@pytest.fixture
def photos(tmp_path):
    return write_shoot(tmp_path / "in")


@pytest.fixture
def open_shoot(make_panel, settle, photos, tmp_path, qtbot):
    def open_shoot():
        panel = make_panel(show=True, empty=True)
        panel.window().resize(1366, 740)
        drop(panel, tmp_path / "in")
        settle(panel)
        qtbot.waitUntil(lambda: not panel.bar.filmstrip.worker.busy, timeout=60_000)
        return panel

    return open_shoot


@pytest.fixture
def click_on(settle):
    def click_on(panel, number, modifier=Qt.KeyboardModifier.NoModifier):
        strip = panel.bar.filmstrip.list
        place = strip.visualItemRect(strip.item(number)).center()
        QTest.mouseClick(strip.viewport(), Qt.MouseButton.LeftButton, modifier, place)
        settle(panel)

    return click_on


@pytest.fixture
def quick(press):
    def quick(panel):
        panel.state.work.choose(mask=NOTHING)
        panel.state.change(**QUICK)
        press(panel, panel.deblur)
        return result_of(panel)

    return quick


def canvas_of(panel):
    return panel.session.viewer.window._qt_viewer.canvas.native


def on_screen(panel):
    return panel.session.viewer.screenshot(canvas_only=True, flash=False)[..., :3]


def holds(screen, part):
    """Whether the canvas shows these very pixels somewhere, one for one."""
    corners = np.argwhere((screen == part[0, 0]).all(axis=-1))
    return any(np.array_equal(screen[y : y + len(part), x : x + part.shape[1]], part) for y, x in corners)


def marks_of(panel):
    panel.bar.filmstrip.refresh()
    strip = panel.bar.filmstrip.list
    return [strip.item(number).toolTip().split(": ")[1].split(".")[0] for number in range(strip.count())]


def test_the_next_photo_is_measured_in_advance_unless_its_file_changes(
    open_shoot, click_on, quick, press, photos, qtbot, monkeypatch, tmp_path
):
    def made_ready():
        qtbot.waitUntil(lambda: bool(panel.session.ahead and panel.session.ahead.is_finished), timeout=120_000)

    panel = open_shoot()
    assert panel.session.ahead is None
    quick(panel)
    made_ready()
    expected = deblur(read_photo(tmp_path / "in/b.png"), "auto").image
    with monkeypatch.context() as patch:
        patch.setattr(shoots, "photo_layer_data", None)
        patch.setattr(sys.modules["napari_deblur.engine.decide"], "_ranked", None)
        patch.setattr(shoots, "look_ahead", lambda session: None)
        click_on(panel, 1)
        press(panel, panel.deblur)
        assert np.array_equal(result_of(panel), expected)
    panel.live.update()
    made_ready()
    write_photo(tmp_path / "in/c.png", changed := photos["c"][:60], overwrite=True)
    click_on(panel, 2)
    assert panel.state.photo.data.shape == changed.shape


def test_a_shoot_is_judged_survives_a_crash_and_is_exported_as_shown(
    open_shoot, click_on, quick, press, settle, photos, qtbot, tmp_path
):
    panel, shown = open_shoot(), {}
    assert (panel.window().height(), marks_of(panel)) == (740, ["new"] * 6)
    for number, name in enumerate("abc"):
        click_on(panel, number)
        shown[name] = quick(panel)
    press(panel, panel.finish_step.brushes["erase"])
    drag(panel, *STROKE)
    press(panel, panel.finish_step.brushes["erase"])
    shown["c"] = result_of(panel)
    np.testing.assert_array_equal(shown["c"][SPOT], photos["c"][SPOT])
    assert layer_names(panel) == ["c", "c deblurred"]

    press(panel, panel.bar.zooms[1])
    press(panel, panel.bar.views[SPLIT])
    centre = panel.session.viewer.scene.camera.center
    drag(panel, (50, 48), (50, 40), (50, 30))
    settle(panel)
    assert (panel.bar.zoom.text(), panel.session.viewer.scene.camera.center) == ("100%", centre)
    screen = on_screen(panel)
    assert (holds(screen, photos["c"][:12, :27]), holds(screen, shown["c"][:, 33:])) == (True, True)

    qtbot.waitUntil(lambda: not any(work.is_unsaved for work in panel.session.strip), timeout=60_000)
    panel = open_shoot()  # the first has not been closed
    assert marks_of(panel) == ["done"] * 3 + ["new"] * 3
    np.testing.assert_array_equal(result_of(panel), shown["a"])
    panel.bar.filmstrip.run.native.click()
    fill_in(panel, folder=tmp_path / "out", format="TIFF", deep=True, others="Give them this photo's settings")
    settle(panel)
    assert (panel.message.text(), marks_of(panel)) == ("In out: 6 deblurred.", ["done"] * 6)
    for number, name in ((2, "c"), (5, "f")):
        click_on(panel, number)
        np.testing.assert_array_equal(result_of(panel), shown.setdefault(name, result_of(panel)))
    for name, pixels in shown.items():
        saved = read_photo(tmp_path / "out" / f"{name}.tif").pixels
        # Under the brush's soft edge, what is shown has been rounded twice.
        assert np.abs(saved / 257 - pixels).max() < (1 if name == "c" else 0.51), name
        assert (saved % 257 != 0).mean() > 0.5

    panel.bar.filmstrip.run.native.click()
    assert dialog_of(panel).export == exports.Export(tmp_path / "out", ".tif", exports.Encoding(bits=16))
    dialog_of(panel).reject()
    press(panel, panel.sharpen_step.modes[SUBJECT])
    panel.bar.filmstrip.run.native.click()
    assert dialog_of(panel).export.others == exports.LEFT_OUT
    dialog_of(panel).reject()


def test_deleting_a_photo_or_its_mask_loses_nothing(open_shoot, click_on, quick, press, settle, qtbot):
    panel = open_shoot()
    layers, first = panel.session.viewer.layers, quick(panel)
    qtbot.keyClick(canvas_of(panel), Qt.Key.Key_PageDown)
    settle(panel)
    quick(panel)
    press(panel, panel.mask_step.tools["Paint"])
    drag(panel, *STROKE)
    press(panel, panel.deblur)
    second, mask = result_of(panel), layers["Keep sharp (b)"].data
    layers.remove("Keep sharp (b)")
    settle(panel)
    assert (layer_names(panel), panel.deblur.text) == (["b", "b deblurred"], "Deblur")
    press(panel, panel.finish_step.undo)
    assert (mask[SPOT].any(), layers["Keep sharp (b)"].visible) == (True, True)
    np.testing.assert_array_equal(layers["Keep sharp (b)"].data, mask)
    layers.remove("b")
    settle(panel)
    assert (layer_names(panel), panel.photo_step.save.enabled) == ([], False)
    for number, result in enumerate((first, second)):
        click_on(panel, number)
        np.testing.assert_array_equal(result_of(panel), result)
    np.testing.assert_array_equal(layers["Keep sharp (b)"].data, mask)


def test_a_deleted_photo_that_has_no_file_waits_in_the_filmstrip(make_panel, quick, settle, click_on):
    panel = make_panel(show=True)
    result = quick(panel)
    assert not panel.bar.filmstrip.isVisible()
    panel.session.viewer.layers.remove("book")
    settle(panel)
    click_on(panel, 0)
    np.testing.assert_array_equal(result_of(panel), result)
    assert not panel.bar.filmstrip.isVisible()


def test_the_zoom_the_held_key_and_side_by_side(make_panel, quick, press, settle, qtbot):
    panel, photo = make_panel(show=True), book()[0]
    panel.window().resize(1366, 740)
    viewer, bar, result, part = panel.session.viewer, panel.bar, quick(panel), np.s_[100:140, 120:180]
    viewer.layers["book"].interpolation2d = "linear"
    for key, text in ((Qt.Key.Key_2, "200%"), (Qt.Key.Key_1, "100%"), (Qt.Key.Key_0, "")):
        qtbot.keyClick(canvas_of(panel), key, Qt.KeyboardModifier.ControlModifier)
        settle(panel)
        assert (bar.zoom.text().endswith(text), bar.zooms[0].native.isChecked()) == (True, not text)
    for fitted in (True, False, True):
        assert (panel.session.is_fitted, looking.zoom(panel.session, 1) == pytest.approx(1)) == (fitted, not fitted)
        QTest.mouseDClick(canvas_of(panel), Qt.MouseButton.LeftButton, pos=QPoint(333, 301))
        settle(panel)
    assert holds(on_screen(panel), result[part])
    for act, picture in ((qtbot.keyPress, photo), (qtbot.keyRelease, result)):
        act(canvas_of(panel), Qt.Key.Key_Backslash)
        settle(panel)
        assert holds(on_screen(panel), picture[part])
    press(panel, bar.views[SIDE_BY_SIDE])
    left, right = np.array_split(on_screen(panel), 2, axis=1)
    assert (holds(left, photo[part]), holds(right, result[part]), bar.zoom.text()) == (True, True, "100%")
    press(panel, panel.finish_step.brushes["erase"])
    assert (panel.state.view, viewer.canvas.grid.enabled) == (RESULT, False)
    assert holds(on_screen(panel), result[part])


def test_the_sentence_claims_nothing_when_no_pixel_has_changed(panel, quick, press, settle):
    quick(panel)
    for strength, removed in ((0, False), (0.5, True)):
        panel.finish_step.strength_box.value = strength
        settle(panel)
        assert (panel.message.text().startswith("Removed"), "left as it is." in panel.message.text()) == (
            removed,
            not removed,
        )
    press(panel, panel.sharpen_step.modes[PAINTED])
    press(panel, panel.deblur)
    assert panel.message.text().startswith("Nothing blurred is painted")


def test_a_helper_layer_goes_with_its_tool_and_its_strokes_stay(panel, press, settle):
    easel = panel.session.easel
    press(panel, panel.mask_step.tools["Scribbles"])
    panel.session.viewer.layers["Scribbles (book)"].paint((9, 9), 1)
    press(panel, panel.finish_step.brushes["erase"])
    assert layer_names(panel) == ["book", "Keep sharp (book)", "Brush (book)"]
    press(panel, panel.mask_step.tools["Scribbles"])
    assert (panel.session.viewer.layers["Scribbles (book)"].data[9, 9], len(layer_names(panel))) == (1, 3)
    panel.state.change(**QUICK)
    press(panel, panel.deblur)
    assert (layer_names(panel), easel.own(KEEP_SHARP)) == (["book", "book deblurred"], None)


def test_the_brush_leaves_no_square(make_panel, press, settle):
    panel = make_panel(show=True)
    panel.state.previews_when_tuned, viewer = False, panel.session.viewer
    viewer.layers["book"].data = np.full((256, 320, 3), 200, np.uint8)
    viewer.add_points(name="spare")
    press(panel, panel.finish_step.brushes["erase"])
    viewer.mouse_over_canvas = True
    drag(panel, (100, 100), tuple(viewer.scene.camera.center[-2:]))
    viewer.layers.remove("spare")  # napari draws it once the layers have changed under the brush
    settle(panel)
    screen = on_screen(panel)
    y, x = np.array(screen.shape[:2]) // 2
    assert (screen[y - 6 : y + 6, x - 6 : x + 6] == 200).all()
    assert (screen[y, x + 7 : x + 120] != 200).any()  # its outline


def test_layers_in_different_units_agree_on_the_plane_and_on_the_mask(make_panel, settle, press):
    panel = make_panel(show=True, empty=True)
    viewer, session, labels = panel.session.viewer, panel.session, np.zeros((10, 20, 30), np.uint8)
    labels[3, 5:10, 5:20] = 1
    photo = viewer.add_image(np.zeros((10, 40, 60)), scale=(2, 0.5, 0.5), units="um")
    mask = viewer.add_labels(labels, scale=(2000, 1000, 1000), translate=(0, 250, 250), units="nm")
    box = [(6000, 1000, 1000), (6000, 1000, 5000), (6000, 3000, 5000), (6000, 3000, 1000)]
    shapes = viewer.add_shapes([box], units="nm")
    viewer.dims.set_point(0, 6000)
    settle(panel)
    assert (session.state.photo, session.plane.index) == (photo, (3,))
    for layer, expected in ((mask, np.s_[10:20, 10:40]), (shapes, np.s_[2:7, 2:11])):
        session.easel.use_mask(layer)
        marked = session.order().foreground()
        assert marked.sum() == marked[expected].sum() == marked[expected].size
        assert session.work.choices.order(4).mask is None
    press(panel, panel.bar.zooms[0])
    assert session.plane.view(viewer) == np.s_[0:40, 0:60]
    press(panel, panel.bar.zooms[2])
    assert viewer.scene.camera.zoom == pytest.approx(2 / 500)


def test_compare_leaves_the_window_on_a_small_screen(open_shoot, qtbot):
    panel = open_shoot()
    panel.window().resize(1366, 560)
    QApplication.processEvents()
    height, viewer = panel.window().height(), panel.session.viewer
    viewer.window.add_dock_widget(compare := ComparePanel(viewer), name="Compare")
    qtbot.waitUntil(lambda: "starts from the Deblur panel" in compare.message.text(), timeout=30_000)
    assert panel.window().height() == height
    compare.detach()


def test_closing_asks_only_about_what_is_not_kept_and_save_then_closes(
    make_panel, settle, press, answer, qtbot, monkeypatch, tmp_path
):
    panel, asked = make_panel(show=True), []
    window, answers = panel.window(), [BUTTON.Cancel, BUTTON.Cancel, BUTTON.Save]
    monkeypatch.setattr(QMessageBox, "exec", lambda box: asked.append(box.text()) or answers.pop(0))
    write_shoot(tmp_path / "in", 1)
    drop(panel, tmp_path / "in" / "a.png")
    settle(panel)
    panel.state.change(strength=0.5)
    assert panel.close_guard.may_close(window, window.close)
    panel.session.viewer.layers.selection.active = panel.session.viewer.layers["book"]
    press(panel, panel.mask_step.tools["Paint"])
    drag(panel, *STROKE)
    window.close()
    panel.session.viewer.window.remove_dock_widget(panel)
    qtbot.waitUntil(lambda: panel.isVisible(), timeout=30_000)
    assert (asked, window.isVisible()) == (["Your work on book is not saved in a project."] * 2, True)
    answer(tmp_path / "book.deblur")
    window.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose, False)
    window.close()
    qtbot.waitUntil(lambda: not window.isVisible(), timeout=60_000)
    assert load_project(tmp_path / "book.deblur").recipe.foreground[SPOT].all()


def test_save_offers_a_quality_and_remembers_it_and_the_folder(panel, quick, settle, tmp_path):
    quick(panel)
    for name, quality in (("fine", 99), ("coarse", 30)):
        save_as(panel, tmp_path / name, format="JPEG", quality=quality)
        settle(panel)
    assert (tmp_path / "fine.jpg").stat().st_size > 3 * (tmp_path / "coarse.jpg").stat().st_size
    panel.photo_step.save.native.click()
    dialog = dialog_of(panel)
    assert (dialog.path, dialog.quality.value, dialog.deep.enabled) == (tmp_path / "book-deblurred.jpg", 30, False)
    dialog.reject()
    pick(panel.photo_step.more, "Reset this photo")
    settle(panel)
    assert (layer_names(panel), panel.state.settings.psf) == (["book"], None)


@pytest.mark.parametrize("source", ["filmstrip", "stack"])
def test_a_near_and_a_far_shot_are_combined_and_saved_as_shown(make_panel, click_on, press, settle, tmp_path, source):
    truth = data.camera()[100:260, 160:360]
    soft, near = ndimage.gaussian_filter(truth, 3), np.indices(truth.shape)[1] < 100
    shots = np.where([near, ~near], truth, soft)
    panel = make_panel(show=True, empty=True)
    panel.window().resize(1366, 740)
    if source == "stack":
        panel.session.viewer.add_image(shots, name="a", scale=(3, 0.5, 0.5))
        settle(panel)
        press(panel, panel.photo_step.combine)
        assert tuple(panel.state.photo.scale) == (0.5, 0.5)
    else:
        for name, pixels in zip("abc", (shots[0], data.brick()[:99, :99], shots[1]), strict=True):
            write_photo(tmp_path / f"{name}.png", pixels)
        drop(panel, tmp_path)
        settle(panel)
        assert not panel.bar.filmstrip.combine.enabled
        click_on(panel, 2, Qt.KeyboardModifier.ControlModifier)
        press(panel, panel.bar.filmstrip.combine)
    shown = panel.state.photo.data
    assert [layer.name for layer in panel.session.viewer.layers if layer.visible] == ["a combined"]
    assert error(shown, truth, ...) < 0.5 * min(error(shot, truth, ...) for shot in shots)
    save_as(panel, tmp_path / "out.png")
    settle(panel)
    np.testing.assert_array_equal(read_photo(tmp_path / "out.png").pixels, shown)
