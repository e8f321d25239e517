"""What is saved is what is shown."""

import threading

import numpy as np
import pytest
from napari.layers._layer_actions import _duplicate_layer
from panel_helpers import QUICK, book
from PIL import Image
from qt_helpers import choose, mask_the_cup, pick, result_of, save_as

from napari_deblur import deblur
from napari_deblur._napari.actions import showing
from napari_deblur.engine import Recipe
from napari_deblur.engine.choices import (
    NOTHING,
)
from napari_deblur.files import read_photo, results
from napari_deblur.files.settings import save_settings
from napari_deblur.restoration import _BUILT_IN


@pytest.fixture
def save(settle, tmp_path):
    def save(panel, name="out.png"):
        save_as(panel, tmp_path / name)
        settle(panel)
        assert panel.message.text().startswith(f"Saved {name}")
        return read_photo(tmp_path / name).pixels

    return save


@pytest.fixture
def held(panel, monkeypatch):
    """Runs wait until the second event is set, and set the first when they do."""
    started, go_on = threading.Event(), threading.Event()

    def waiting(problem):
        started.set()
        go_on.wait(60)
        yield from _BUILT_IN["wiener"](problem)

    monkeypatch.setitem(_BUILT_IN, "waiting", waiting)
    panel.state.work.choose(mask=NOTHING)
    panel.state.previews_when_tuned = False
    panel.state.change(**QUICK | {"restorer": "waiting"})
    yield started, go_on
    go_on.set()


def test_a_result_that_is_out_of_date_says_so_and_is_made_again_to_be_saved(panel, settle, save, answer, tmp_path):
    mask, photo, keywords = mask_the_cup(panel), panel.state.photo, dict(QUICK)
    panel.state.change(**QUICK)

    def open_settings():
        keywords["noise"] = 5.0
        save_settings(tmp_path / "other.json", Recipe(**keywords))
        answer(tmp_path / "other.json")
        pick(panel.photo_step.more, "Open settings…")

    saved = save(panel)
    layer = showing.result_layer(panel.session)
    edits = panel.mask_step.edits
    for change in (
        edits["Grow"].native.click,
        edits["Invert"].native.click,
        open_settings,
        lambda: setattr(photo, "data", photo.data[::-1].copy()),
        lambda: mask.paint((240, 300), 1),
    ):
        assert layer.name == "book deblurred"
        change()
        settle(panel)
        assert layer.name == "book deblurred (out of date)"
        assert "Out of date" in panel.deblur.text
        earlier, saved = saved, save(panel)
        assert not np.array_equal(saved, earlier)
        np.testing.assert_array_equal(saved, layer.data)
        np.testing.assert_array_equal(saved, deblur(photo.data, mask.data, **keywords).image)
    for array in (photo.data, mask.data):  # as a script may, with no word to napari
        array[:40] = 0
        np.testing.assert_array_equal(save(panel), deblur(photo.data, mask.data, **keywords).image)


def test_a_slider_moved_during_a_run_leaves_its_result_out_of_date(panel, held, qtbot, settle, save):
    panel.deblur.native.click()
    qtbot.waitUntil(held[0].is_set, timeout=180_000)
    panel.restore_step.noise.slider.value = 500
    held[1].set()
    settle(panel)
    assert "out of date" in panel.message.text()
    noise = panel.state.settings.noise_gain
    np.testing.assert_array_equal(save(panel), deblur(book()[0], **QUICK | {"noise": noise}).image)


def test_a_file_that_is_being_written_is_not_called_cancelled(panel, qtbot, settle, monkeypatch, tmp_path):
    started, go_on, write = threading.Event(), threading.Event(), results.write_pages
    monkeypatch.setattr(results, "write_pages", lambda *a, **k: (started.set(), go_on.wait(60), write(*a, **k))[-1])
    panel.state.change(**QUICK)
    save_as(panel, tmp_path / "out.png")
    qtbot.waitUntil(lambda: started.is_set() and "Saving" in panel.message.text(), timeout=180_000)
    assert not panel.cancel.enabled
    panel.tasks.cancel("Cancelled.")  # as by a click in the instant before
    go_on.set()
    settle(panel)
    assert panel.message.text() == "Saved out.png."
    np.testing.assert_array_equal(read_photo(tmp_path / "out.png").pixels, result_of(panel))


@pytest.mark.parametrize("how", ["the panel's list", "the layer list", "cancel", "delete"])
def test_a_save_that_waits_for_its_run_is_done_or_said_not_to_be(panel, held, qtbot, settle, tmp_path, how):
    viewer, photo = panel.session.viewer, panel.state.photo
    other = viewer.add_image(np.zeros((30, 30)), name="other")
    viewer.layers.selection.active = photo
    (path := tmp_path / "out.png").write_bytes(b"mine")
    save_as(panel, path)
    qtbot.waitUntil(held[0].is_set, timeout=180_000)
    if how == "the panel's list":
        choose(panel.photo_step.photo, "other")
    elif how == "the layer list":
        viewer.layers.selection.active = other
    elif how == "cancel":
        panel.cancel.native.click()
    else:
        viewer.layers.remove(photo)
    held[1].set()
    settle(panel)
    if "list" in how:
        assert (panel.message.text(), panel.state.photo) == ("Saved out.png.", other)
        assert [layer for layer in viewer.layers if layer.visible] == [other]
        np.testing.assert_array_equal(read_photo(path).pixels, deblur(book()[0], **QUICK).image)
    else:
        assert "out.png was not saved" in panel.message.text()
        assert path.read_bytes() == b"mine"


def test_a_duplicate_of_the_result_is_the_users_to_keep(panel, settle):
    layers = panel.session.viewer.layers
    panel.state.work.choose(mask=NOTHING)
    panel.state.change(**QUICK)
    panel.deblur.native.click()
    settle(panel)
    result = layers.selection.active
    _duplicate_layer(layers)
    copy, first = layers.selection.active, result.data.copy()
    copy.name = "first try"
    layers.move(layers.index(copy), 1)
    panel.state.change(noise_gain=8)
    panel.deblur.native.click()
    settle(panel)
    assert copy is not result
    np.testing.assert_array_equal(copy.data, first)
    assert not np.array_equal(result.data, first)


def test_a_rotated_jpeg_that_napari_opened_is_shown_and_saved_upright(panel, settle, save, tmp_path):
    exif = Image.Exif()
    exif[0x0112], exif[0x010F] = 6, "A camera"
    Image.fromarray(np.rot90(book()[0])).save(path := tmp_path / "turned.jpg", exif=exif, quality=95)
    (layer,) = panel.session.viewer.open(path, plugin="napari")
    assert layer.data.shape == (320, 256, 3)
    settle(panel)
    np.testing.assert_array_equal(layer.data, read_photo(path).pixels)
    panel.state.change(**QUICK)
    assert save(panel, "out.jpg").shape == book()[0].shape
    with Image.open(tmp_path / "out.jpg") as saved:
        assert saved.getexif()[0x010F] == "A camera"
