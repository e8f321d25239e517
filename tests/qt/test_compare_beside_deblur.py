"""Compare, opened after Deblur."""

import numpy as np
import pytest
from panel_helpers import QUICK, book
from PIL import Image
from qt_helpers import choose, mask_the_cup, pick, result_of
from qtpy.QtCore import Qt

from napari_deblur import Disk, write_photo
from napari_deblur._qt.compare.panel import ComparePanel
from napari_deblur.compare import sheet
from napari_deblur.engine.choices import BLUR_REGIONS


@pytest.fixture
def open_compare(qtbot, wait_for_workers):
    opened = []

    def open_compare(panel, extensions=("spa", "mask-ignored"), restorers=("wiener", "deblur")):
        opened.append(compare := ComparePanel(panel.session.viewer))
        compare.viewer.window.add_dock_widget(compare, name="Compare")
        for name, box in compare.methods.extensions.boxes.items():
            box.value = name in extensions
        for name, box in compare.methods.restorers.boxes.items():
            box.value = name in restorers
        qtbot.waitUntil(lambda: "starts from the Deblur panel" in compare.message.text(), timeout=30_000)
        return compare

    yield open_compare
    for compare in opened:
        compare.detach()
    wait_for_workers()


@pytest.fixture
def wait(qtbot):
    return lambda compare: qtbot.waitUntil(lambda: not compare.worker.busy, timeout=180_000)


def rows_of(compare):
    table = compare.results.table
    headings = [table.horizontalHeaderItem(column).text() for column in range(table.columnCount())]
    cells = ([table.item(row, column).text() for column in range(len(headings))] for row in range(table.rowCount()))
    return {row[0]: dict(zip(headings, row, strict=True)) for row in cells}


def test_it_starts_from_the_users_work_as_a_tab_and_exports_the_view(
    make_panel, settle, open_compare, wait, answer, qtbot, tmp_path, monkeypatch
):
    panel = make_panel(show=True)
    viewer, mask = panel.session.viewer, mask_the_cup(panel)
    panel.state.change(**QUICK | {"psf": Disk(12.5), "strength": 0.8})
    panel.deblur.native.click()
    settle(panel)
    height, before = panel.height(), {layer.name for layer in viewer.layers if layer.visible}
    compare = open_compare(panel)
    assert panel.window().tabifiedDockWidgets(panel.parent()) == [compare.parent()]
    compare.run.native.click()
    wait(compare)
    assert np.array_equal(compare.results.case.photo, book()[0])
    assert np.array_equal(compare.results.case.foreground, mask.data)
    assert compare.results.case.settings.psf == Disk(12.5)
    assert np.array_equal(viewer.layers["Deblur"].data, result_of(panel))
    grid = {"book", "spa + wiener", "mask-ignored + wiener", "Deblur"}
    assert {layer.name for layer in viewer.layers if layer.visible} == grid

    drawn, draw = [], sheet.trial_sheet
    monkeypatch.setattr(sheet, "trial_sheet", lambda *given: drawn.append(given[2]) or draw(*given))
    viewer.scene.camera.center, viewer.scene.camera.zoom = (60, 90), 8
    for name in ("figure.pdf", "figure"):
        answer(tmp_path / name)
        compare.results.figure.native.click()
        wait(compare)
    assert [(span.start + span.stop - 1) / 2 for span in drawn[0]] == pytest.approx([60, 90], abs=1)
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")
    with Image.open(tmp_path / "figure.png") as picture:
        assert picture.width > 4 * book()[0].shape[1]

    panel.parent().raise_()
    qtbot.waitUntil(lambda: not viewer.canvas.grid.enabled, timeout=30_000)
    assert {layer.name for layer in viewer.layers if layer.visible} == before
    assert panel.height() > height - 40  # only the tabs' own room
    compare.parent().raise_()
    qtbot.waitUntil(lambda: viewer.canvas.grid.enabled, timeout=60_000)
    wait(compare)
    viewer.layers.remove("book")
    qtbot.waitUntil(lambda: not viewer.canvas.grid.enabled, timeout=30_000)


def test_what_painted_regions_leave_out_is_the_foreground(panel, open_compare, wait):
    painted = np.zeros(book()[2].shape, np.uint8)
    painted[:100, :150] = 1
    panel.session.easel.show(BLUR_REGIONS).data = painted
    panel.state.change(**QUICK)
    compare = open_compare(panel, ["smooth"], ["wiener"])
    compare.run.native.click()
    wait(compare)
    assert np.array_equal(compare.results.case.foreground, painted == 0)


def test_a_packages_methods_and_other_results_are_rows(plugin, panel, settle, open_compare, wait, answer, tmp_path):
    viewer, (photo, truth, _) = panel.session.viewer, book()
    mask_the_cup(panel)
    panel.state.change(**QUICK)
    choose(panel.expert.lists["restorer"], "theirs")
    compare = open_compare(panel, ["spa"], ["theirs", "broken", "deblur"])
    write_photo(tmp_path / "truth.png", np.roll(truth, 3, axis=0))
    answer(tmp_path / "truth.png")
    compare.form.open_reference.native.click()
    wait(compare)
    write_photo(tmp_path / "small.png", truth[:50])
    answer(tmp_path / "small.png")
    pick(compare.methods.others, "Add file…")
    wait(compare)
    viewer.add_image(photo / 255, name="<b>idle", rgb=True)  # which the Deblur panel turns to
    settle(panel)
    pick(compare.methods.others, "☐ <b>idle")
    compare.run.native.click()
    wait(compare)

    rows = rows_of(compare)
    assert float(rows["spa + theirs"]["ISNR"]) > 1
    assert float(rows["spa + theirs"]["Down"]) == pytest.approx(-3, abs=0.3)
    assert float(rows["Deblur"]["ISNR"]) > 1
    assert float(rows["<b>idle"]["ISNR"]) == pytest.approx(0, abs=0.1)
    assert rows["spa + broken"]["ISNR"] == rows["small"]["ISNR"] == "failed"
    assert "'broken' failed" in compare.message.text()
    assert "'small' is 320 x 50 px" in compare.message.text()
    assert compare.results.case.settings.psf == QUICK["psf"]
    compare.results.table.sortByColumn(1, Qt.SortOrder.DescendingOrder)
    assert list(rows_of(compare))[2] == "<b>idle"

    choose(compare.form.blur, "Disk")
    choose(compare.form.foreground, "None")
    compare.form.align.value = compare.methods.restorers.boxes["deblur"].value = False
    compare.methods.extensions.boxes["mask-ignored"].value = True
    compare.run.native.click()
    wait(compare)
    assert compare.results.case.settings.psf == Disk(9)
    assert "Down" not in rows_of(compare)["spa + theirs"]
    assert "mask-ignored + theirs" not in rows_of(compare)
