import csv

import numpy as np
import pytest
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog
from skimage import data

from napari_deblur._qt.compare.panel import ComparePanel

SHARP = data.astronaut()[40:200:2, 150:310:2]


@pytest.fixture
def compare(make_napari_viewer, wait_for_workers):
    viewer = make_napari_viewer()
    viewer.add_image(SHARP, name="<b>sharp", scale=(2, 2), translate=(10, 30))
    panel = ComparePanel(viewer)
    viewer.window.add_dock_widget(panel, name="Compare")
    for name, box in panel.methods.extensions.boxes.items():
        box.value = name in ("spa", "mirror", "oracle")
    panel.methods.restorers.boxes["deblur"].value = False
    yield panel
    panel.detach()
    wait_for_workers()


@pytest.fixture
def use(compare, qtbot):
    """Press a button, or pick from a list, and wait."""

    def use(control, text=None):
        if text is None:
            control.native.click()
        else:
            control.native.setCurrentText(text)
            control.native.activated.emit(control.native.currentIndex())
        qtbot.waitUntil(lambda: not compare.worker.busy, timeout=180_000)

    return use


def visible(panel):
    return {layer.name for layer in panel.viewer.layers if layer.visible}


def test_simulate_compare_sort_export_and_look(compare, use, tmp_path, monkeypatch):
    viewer, results = compare.viewer, {"spa + sparse", "mirror + sparse", "oracle + sparse"}
    use(compare.form.simulate)
    use(compare.run)
    assert viewer.canvas.grid.enabled
    assert visible(compare) == {"Simulated", "Reference", *results}
    for name in visible(compare):
        assert viewer.layers[name].name_overlay.visible
        assert np.allclose(viewer.layers[name].data_to_world((0, 0)), viewer.layers["<b>sharp"].data_to_world((4, 4)))

    compare.results.table.sortByColumn(1, Qt.SortOrder.DescendingOrder)
    assert [compare.results.table.item(row, 0).text().split()[0] for row in range(3)] == ["oracle", "spa", "mirror"]
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "scores"), ""))
    use(compare.results.export)
    exported = list(csv.DictReader((tmp_path / "scores.csv").read_text().splitlines()))
    assert exported[0]["ISNR (dB)"] == compare.results.table.item(1, 1).text()
    use(compare.results.export)
    assert "already exists" in compare.message.text()

    use(compare.results.right, "spa + sparse")
    use(compare.results.left, "mirror + sparse")
    assert not viewer.canvas.grid.enabled
    assert visible(compare) == {"spa + sparse", "mirror + sparse (left)"}
    strip = viewer.layers["mirror + sparse (left)"].data
    assert np.array_equal(strip[:, :-1], viewer.layers["mirror + sparse"].data[:, : strip.shape[1] - 1])
    use(compare.results.wiping)
    assert visible(compare) == {"Simulated", "Reference", *results}

    use(compare.results.view, "Error maps")
    assert visible(compare) == {f"Error of {name}" for name in results}
    assert viewer.layers["Error of spa + sparse"].data.mean() < viewer.layers["Error of mirror + sparse"].data.mean()
    use(compare.results.view, "Spectra")
    assert visible(compare) == {"Spectrum of spa", "Spectrum of mirror", "Spectrum of oracle"}
    use(compare.results.view, "My own layers")
    assert not viewer.canvas.grid.enabled
    assert visible(compare) == {"<b>sharp", "Simulated", "Reference"}


def test_simulating_again_starts_from_the_sharp_layer(compare, use):
    use(compare.form.simulate)
    compare.form.size_box.value, compare.form.occlude.value = 5, False
    use(compare.form.simulate)
    assert [layer.name for layer in compare.viewer.layers] == ["<b>sharp", "Reference", "Simulated"]
    assert compare.form.photo.value.data.shape == (76, 76, 3)


def test_a_plane_of_a_stack_without_a_reference(compare, use):
    stack = compare.viewer.add_image(np.moveaxis(SHARP, 2, 0), name="stack", rgb=False)
    use(compare.form.photo, "stack")
    use(compare.form.blur, "Gaussian")
    compare.form.size_box.value = 1
    for _ in range(2):
        use(compare.run)
    assert len(compare.viewer.layers) == 4
    result = compare.viewer.layers["spa + sparse"]
    assert result.data.dtype == stack.data.dtype
    assert result.data_to_world((0, 0, 0))[0] == compare.viewer.dims.point[0]
    assert compare.results.table.columnCount() == 2
    use(compare.results.view, "Error maps")
    assert "against a reference" in compare.message.text()


def test_mistakes_get_a_sentence(compare, use):
    use(compare.form.blur, "Disk")
    compare.form.size_box.value = 200
    use(compare.form.simulate)
    assert "larger than the image" in compare.message.text()
    compare.methods.restorers.boxes["sparse"].value = False
    use(compare.run)
    assert "at least one" in compare.message.text()
    compare.viewer.layers.clear()
    use(compare.run)
    assert compare.message.text() == "Open a photo first."


@pytest.mark.parametrize("interruption", ["cancel", "delete", "close"])
def test_an_interrupted_run_leaves_no_layer(compare, use, interruption, wait_for_workers, qtbot):
    use(compare.form.blur, "Disk")
    compare.run.native.click()
    assert compare.worker.busy
    if interruption == "cancel":
        compare.cancel.native.click()
    elif interruption == "delete":
        compare.viewer.layers.clear()
    else:
        compare.viewer.window.remove_dock_widget(compare)
    wait_for_workers()
    qtbot.wait(50)
    assert len(compare.viewer.layers) == (interruption != "delete")
    assert not compare.worker.busy


def test_every_control_has_a_tooltip(compare):
    methods = compare.methods
    groups = (
        vars(compare),
        vars(compare.form),
        vars(compare.results),
        vars(methods),
        methods.extensions.boxes,
        methods.restorers.boxes,
    )
    controls = [control for group in groups for control in group.values() if hasattr(control, "native")]
    assert len(controls) > 20
    assert all(len(control.native.toolTip()) > 20 for control in controls)
