"""Other readings, and the part on screen first, in a real viewer."""

import sys

import numpy as np
from qt_helpers import result_of
from scenes import photographed, sharp

from napari_deblur import Disk, deblur
from napari_deblur._napari.actions import previewing, restoring, shoots, showing

PHOTO = photographed(sharp(colour=True), Disk(9))[0]


def offered(panel):
    return [button.text() for button in panel.readings.buttons if button.isVisibleTo(panel)]


def test_a_click_on_another_reading_takes_it_and_undo_goes_back(make_panel, press, settle):
    panel = make_panel(empty=True)
    panel.session.viewer.add_image(PHOTO)
    settle(panel)
    assert not offered(panel)
    press(panel, panel.deblur)
    first = result_of(panel)
    assert offered(panel) == ["Many depths"]
    panel.readings.buttons[0].click()
    settle(panel)
    assert showing.shown(panel.session).result.blur_field.mixed
    assert offered(panel) == ["One depth"]
    panel.finish_step.travel_by_key(-1)
    settle(panel)
    assert np.array_equal(result_of(panel), first)


def test_the_part_on_screen_is_shown_first_as_it_will_be_in_the_result(make_panel, press, settle, monkeypatch):
    panel, frames, show = make_panel(empty=True, show=True), [], previewing.show
    monkeypatch.setattr(restoring, "is_large", lambda shape: True)
    monkeypatch.setattr(previewing, "show", lambda *both: frames.append(both[-1]) or show(*both))
    panel.session.viewer.add_image(PHOTO)
    settle(panel)
    panel.bar.zoom_to(12)
    settle(panel)
    press(panel, panel.deblur)
    ((top, left), (height, breadth)) = frames[0].origin, frames[0].pixels.shape[:2]
    assert height * breadth < PHOTO[..., 0].size / 3
    assert np.array_equal(frames[0].pixels, result_of(panel)[top : top + height, left : left + breadth])
    assert len(panel.session.viewer.layers) == 2


def test_a_large_photo_is_measured_before_the_click(make_panel, press, qtbot, monkeypatch):
    panel, expected = make_panel(empty=True), deblur(PHOTO, "auto").image
    monkeypatch.setattr(shoots, "is_large", lambda shape: True)
    panel.session.viewer.add_image(PHOTO)
    qtbot.waitUntil(lambda: panel.session.bench.is_prepared, timeout=120_000)
    assert len(panel.session.viewer.layers) == 1
    monkeypatch.setattr(sys.modules["napari_deblur.engine.decide"], "_ranked", None)
    press(panel, panel.deblur)
    assert np.array_equal(result_of(panel), expected)
