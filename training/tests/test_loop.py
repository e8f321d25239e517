"""A few steps of training for each network. These need PyTorch, so they are run apart from the other tests."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import onnxruntime
import pytest
import torch
from PIL import Image
from scipy import ndimage
from skimage import data

from training import blur, depth, joint, judge, kernel, refinement, validation
from training.batches import Batches, cut
from training.examples.shards import Shards
from training.loop import Run
from training.onnx_files import load

CONFIGS = {
    module.CONFIG.name: replace(module.CONFIG, steps=4, interval=2, batch=2)
    for module in (blur, depth, joint, judge, kernel, refinement)
}


def shipped(name):
    return Path(f"src/napari_deblur/networks/{name}.onnx")


@pytest.fixture(scope="module")
def shards(tmp_path_factory):
    cache = tmp_path_factory.mktemp("cache")
    return {name: Shards(config.make, 4, cache) for name, config in CONFIGS.items()}


@pytest.fixture(scope="module")
def pairs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pairs")
    for number, name in enumerate("abc"):
        truth = data.astronaut()[100 * number :, 150:][:128, :128]
        (folder / name).mkdir()
        Image.fromarray(truth).save(folder / name / "truth.png")
        Image.fromarray(ndimage.uniform_filter(truth, (5, 5, 1))).save(folder / name / "photo.png")
    return folder


def output(path, config, shards):
    session, batch = onnxruntime.InferenceSession(path), Batches(shards, config.crop, 1, "cpu")
    inputs = zip(session.get_inputs(), batch.draw(np.random.default_rng(0)), strict=False)
    return session.run(None, {slot.name: part.contiguous().numpy() for slot, part in inputs})[0]


@pytest.mark.parametrize("seed", range(8))
def test_a_map_of_lines_turns_with_its_picture(seed):
    rows, columns = np.indices((16, 16))
    across = (columns + 1j * rows) * np.exp(-0.4j)
    parts = [torch.tensor(x[None, None]) for x in (across.real, np.full((4, 4), np.exp(0.8j)))]
    ramp, lines = (x[0, 0].numpy() for x in cut(np.random.default_rng(seed), parts, 8))
    assert complex(ramp[0, 1] - ramp[0, 0], ramp[1, 0] - ramp[0, 0]) ** 2 == pytest.approx(lines[0, 0])


@pytest.mark.parametrize("name", CONFIGS)
def test_a_run_that_was_stopped_ends_as_one_that_was_not(name, shards, tmp_path):
    config, whole, stopped = CONFIGS[name], tmp_path / "whole", tmp_path / "stopped"
    for folder, stops in ((whole, [np.inf]), (stopped, [2, np.inf])):
        folder.mkdir()
        for until in stops:
            (run := Run(config, shards[name], folder)).train(until=until)
    assert run.step == 4
    first, second = (torch.load(folder / f"{name}.pt") for folder in (whole, stopped))
    for part in ("network", "mean"):
        torch.testing.assert_close(first[part], second[part], rtol=0, atol=0)
    made, expected = (output(path, config, shards[name]) for path in (run.output, shipped(name)))
    assert made.shape == expected.shape
    assert 0 < np.ptp(made) < np.inf  # the last layer starts at zero


@pytest.mark.parametrize("name", CONFIGS)
def test_training_can_go_on_from_the_shipped_weights(name, shards, tmp_path):
    run = Run(CONFIGS[name], shards[name], tmp_path, start=shipped(name))
    np.testing.assert_allclose(
        *(output(x, CONFIGS[name], shards[name]) for x in (run.output, shipped(name))), atol=1e-3
    )
    with pytest.raises(ValueError, match="another network"):
        load(torch.nn.Linear(1, 1), shipped(name))


def test_a_run_that_goes_wrong_keeps_the_weights_that_validated_best(shards, pairs, tmp_path):
    wild, real = replace(CONFIGS["depth"], rate=50, steps=6, interval=6), validation.pairs(pairs)
    run = Run(wild, shards["depth"], tmp_path, real, shipped("depth"))
    first = run.output.read_bytes()
    run.train()
    assert [pair.folder.name for pair in run.pairs] == ["a", "b"]
    assert run.best_score > 1
    assert run.output.read_bytes() == first != run.output.with_suffix(".latest.onnx").read_bytes()
    run.output.unlink()
    assert Run(wild, shards["depth"], tmp_path, real).output.read_bytes() == first


def test_one_photo_that_is_harmed_outweighs_a_slightly_better_mean():
    assert validation.score([1.0] * 19 + [0.0]) > validation.score([1.1] * 19 + [-0.5])


def test_one_command_simulates_trains_and_validates(pairs, tmp_path):
    options = ["--pairs", pairs, "--examples", "2", "--steps", "2", "--cores", "2"]
    done = subprocess.run(
        [sys.executable, "-m", "training", "depth", tmp_path, *options], capture_output=True, check=True
    )
    assert b"step 2: loss" in done.stdout
    assert b"mean gain" in done.stdout
    assert len(onnxruntime.InferenceSession(tmp_path / "depth.onnx").get_inputs()) == 4
