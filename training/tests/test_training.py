"""A few seconds of training for each network. These need PyTorch, so they are run apart from the other tests."""

from pathlib import Path

import numpy as np
import onnxruntime
import pytest
import torch
from PIL import Image
from scipy import ndimage

from napari_deblur.model.psf import width
from training import blur, mixer, polish
from training.loop import export, load, train
from training.shards import Shards
from training.simulator import lenses, stock

COURSES = {"blur": blur.COURSE, "mixer": mixer.COURSE, "polish": polish.COURSE}


@pytest.mark.parametrize("name", COURSES)
def test_a_short_run_resumes_and_exports_a_network_that_the_product_could_load(name, tmp_path):
    course, shards = COURSES[name], Shards(tmp_path, None, 4)
    checkpoint, output, steps = tmp_path / "state.pt", tmp_path / "out.onnx", []
    for minutes in (0.01, 0.02):
        train(course, shards, minutes, checkpoint, output)
        steps.append(torch.load(checkpoint)[1])
    assert 0 < steps[0] < steps[1]
    ours, shipped = (onnxruntime.InferenceSession(path) for path in (output, f"src/napari_deblur/networks/{name}.onnx"))
    assert [slot.shape[1] for slot in ours.get_inputs()] == [slot.shape[1] for slot in shipped.get_inputs()]
    example = next(course.batches(shards, np.random.default_rng(0), lambda: 0))[0]
    made_and_expected = (
        session.run(
            None, {slot.name: np.float32(x[None]) for slot, x in zip(session.get_inputs(), example, strict=False)}
        )
        for session in (ours, shipped)
    )
    for made, expected in zip(*made_and_expected, strict=True):
        assert made.shape == expected.shape
        assert 0 < abs(made).max() < np.inf  # the last layer starts at zero


@pytest.mark.parametrize("name", COURSES)
def test_training_can_go_on_from_the_shipped_weights(name, tmp_path):
    course, shipped = COURSES[name], Path(f"src/napari_deblur/networks/{name}.onnx")
    load(network := course.network(), shipped)
    slots = onnxruntime.InferenceSession(shipped).get_inputs()
    example = next(course.batches(Shards(tmp_path, None, 4), np.random.default_rng(0), lambda: 0))[0]
    feed = {slot.name: np.float32(x[None]) for slot, x in zip(slots, example, strict=False)}
    export(network, [torch.tensor(x.copy()) for x in feed.values()], course.outputs, again := tmp_path / "again.onnx")
    made, expected = (onnxruntime.InferenceSession(path).run(None, feed)[0] for path in (again, shipped))
    np.testing.assert_allclose(made, expected, atol=1e-4)
    with pytest.raises(ValueError, match="another network"):
        load(torch.nn.Linear(1, 1), shipped)


@pytest.mark.parametrize("seed", range(5))
def test_a_pupil_blurs_by_the_diameter_asked_for_and_shifts_nothing(seed):
    kernel, point = lenses.pupil(np.random.default_rng(seed)), np.zeros((65, 65), np.float32)
    point[32, 32] = 1
    (spread,) = lenses.blurred(point, kernel, [14 / width(kernel)])
    assert width(spread[17:48, 17:48]) == pytest.approx(14, rel=0.06)
    assert ndimage.center_of_mass(spread) == pytest.approx((32, 32), abs=0.1)


def test_only_the_sharp_parts_of_photos_are_used(tmp_path):
    rng = np.random.default_rng(0)
    squares = rng.integers(0, 256, (50, 50), np.uint8).repeat(8, 0).repeat(8, 1)
    Image.fromarray(ndimage.gaussian_filter(squares, 3)).save(tmp_path / "soft.jpg")
    with pytest.raises(ValueError, match="no sharp"):
        stock.sharp_parts(tmp_path, rng)
    Image.fromarray(squares).save(tmp_path / "sharp.jpg")
    assert len(stock.sharp_parts(tmp_path, rng)) > 0
