import os
import subprocess
import sys

import numpy as np
import pytest
from scenes import blurred, gain, sharp
from scipy import fft

from napari_deblur import Disk, Noise, extend, restore
from napari_deblur.model.spectrum import Model, inverse
from napari_deblur.restoration import RESTORERS, Problem
from napari_deblur.restoration.shrinkage import shrink

rng = np.random.default_rng(0)


def haar(plane, threshold, gap=1):
    if gap == 8:
        return plane
    shifts = [(0, 0), (0, gap), (gap, 0), (gap, gap)]
    basis = np.array([[1, 1, 1, 1], [1, -1, 1, -1], [1, 1, -1, -1], [1, -1, -1, 1]]) / 4
    bands = np.tensordot(basis, [np.roll(plane, (-a, -b), (0, 1)) for a, b in shifts], 1)
    bands[1:] *= abs(bands[1:]) > threshold
    bands[0] = haar(bands[0], threshold / 2, 2 * gap)
    return sum(np.roll(part, shift, (0, 1)) for part, shift in zip(np.tensordot(basis, bands, 1), shifts, strict=True))


def sliding_dct(plane, threshold):
    blocks = np.lib.stride_tricks.sliding_window_view(np.pad(plane, (0, 7), "wrap"), (8, 8))
    coefficients = fft.dctn(blocks, axes=(2, 3), norm="ortho")
    kept = abs(coefficients) > threshold
    kept[..., 0, 0] = True
    weight, blocks = 1 / kept.sum(axis=(2, 3)), fft.idctn(coefficients * kept, axes=(2, 3), norm="ortho")
    total = sum(np.roll(blocks[..., i, j] * weight, (i, j), (0, 1)) for i, j in np.ndindex(8, 8))
    return total / sum(np.roll(weight, shift, (0, 1)) for shift in np.ndindex(8, 8))


@pytest.mark.parametrize("shape", [(9, 11), (70, 141), (260, 20)])
def test_the_compiled_shrinkage_matches_its_definition(shape):
    plane = rng.normal(100, 20, shape).astype(np.float32)
    expected = 0.43 * haar(plane.astype(float), 10) + 0.57 * sliding_dct(plane.astype(float), 1.19 * 20)
    # A coefficient within rounding of the threshold may fall on either side.
    assert np.percentile(abs(shrink(plane, 20) - expected), 95) < 1e-3


@pytest.mark.parametrize("stride", [1, 4])
def test_both_frames_reconstruct_perfectly(stride):
    plane = rng.normal(100, 20, (75, 150)).astype(np.float32)
    assert np.allclose(shrink(plane, 0, stride, phase=1), plane, atol=1e-3)


def test_wiener_is_the_dense_posterior_mean():
    shape, model = (10, 12), Model(np.float32([[0, 1, 0], [0, 3, 2], [1, 1, 0]]) / 8, Noise(2), prior="ar1")
    canvas = rng.normal(0, 20, shape).astype(np.float32)
    canvas -= canvas.mean()
    rows, columns = np.indices(shape).reshape(2, -1)
    blur, covariance = (
        inverse(response.astype(complex), shape)[rows[:, None] - rows, columns[:, None] - columns]
        for response in (model.on(shape).transfer, model.on(shape).prior)
    )
    expected = covariance @ blur.T @ np.linalg.solve(blur @ covariance @ blur.T + 4 * np.eye(120), canvas.ravel())
    (found,) = RESTORERS["wiener"](Problem(canvas, np.ones(shape, bool), model))
    assert np.allclose(found.ravel(), expected, atol=0.01)


def test_sparse_beats_wiener_and_a_true_range_helps_it():
    truth = 0.2 + 0.6 * (sharp() > 0.5)
    photo = blurred(truth, Disk(9), 0.004)
    extension = extend(photo, None, Disk(9), 0.004)
    bounded = restore(extension, value_range=(0.2, 0.8))
    wiener, free, held = (
        gain(photo, extension.crop(x), truth)
        for x in (restore(extension, method="wiener"), restore(extension), bounded)
    )
    assert wiener + 2 < free < held - 0.5
    assert 0.2 - 1e-6 <= bounded.min() < bounded.max() <= 0.8 + 1e-6


TWO_AT_ONCE = """
from concurrent.futures import ThreadPoolExecutor
import numpy as np
from napari_deblur import Disk, deblur
photo = np.random.default_rng(0).random((300, 300))
def run(_):
    return deblur(photo, psf=Disk(5), noise=0.01, model_error=0.05).image
results = list(ThreadPoolExecutor(2).map(run, range(4)))
assert all(np.array_equal(result, results[0]) for result in results)
"""


def test_two_restorations_run_at_once_under_numbas_fallback_threading():
    environment = os.environ | {"NUMBA_THREADING_LAYER": "workqueue"}
    finished = subprocess.run([sys.executable, "-c", TWO_AT_ONCE], env=environment, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
