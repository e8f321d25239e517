import numpy as np
import pytest
from scipy import signal
from skimage import data, transform

from napari_deblur import deblur, estimate_blur
from napari_deblur.engine import Recipe
from napari_deblur.estimation.bsar import Posterior, fit_blocks, synthesise
from napari_deblur.files.settings import load_settings, save_settings
from napari_deblur.model.psf import Autoregressive, as_kernel, is_stable

BLUR = Autoregressive((0.45, 0.35, 0.05))
CAMERA = transform.downscale_local_mean(data.camera(), 2)


def observed(sharp, bsnr):
    blurred = BLUR.blur(sharp) * (1 - sum(BLUR.coefficients))
    return blurred + np.random.default_rng(1).normal(0, blurred.std() / 10 ** (bsnr / 20), sharp.shape)


def centroid(kernel):
    return np.array(
        [(kernel * (index - n // 2)).sum() for index, n in zip(np.indices(kernel.shape), kernel.shape, strict=True)]
    )


def test_the_recursion_is_undone_by_its_four_taps():
    undone = signal.convolve2d(BLUR.blur(CAMERA), [[1, -0.45], [-0.35, -0.05]])[:-1, :-1]
    assert np.allclose(undone, CAMERA)


def test_the_kernel_is_the_recursion():
    assert BLUR.kernel().shape == BLUR.shape
    assert np.allclose(signal.fftconvolve(CAMERA, BLUR.kernel(), "same"), 0.15 * BLUR.blur(CAMERA), atol=0.5)
    assert as_kernel(Autoregressive((0, 0, 0))).tolist() == [[1]]


@pytest.mark.parametrize("factor", [0.25, 1, 1.5])
def test_scaling_moves_the_centroid_in_proportion(factor):
    assert np.allclose(centroid(BLUR.scaled(factor).kernel()), factor * centroid(BLUR.kernel()), rtol=0.03)


@pytest.mark.parametrize("coefficients", [(0.6, 0.5, 0), (0.5, 0.5), (np.nan, 0, 0), (-0.7, 0.5, 0)])
def test_bad_coefficients_are_refused(coefficients):
    with pytest.raises(ValueError, match="coefficients"):
        Autoregressive(coefficients)


def test_the_blur_is_stored(tmp_path):
    save_settings(tmp_path / "smear.json", Recipe(BLUR))
    assert load_settings(tmp_path / "smear.json").psf == BLUR


def test_the_posterior_is_equation_10():
    image, trial = np.random.default_rng(0).random((12, 16)), np.array([0.3, -0.2, 0.1])
    sharp = signal.convolve2d(image, [[1, -0.3], [0.2, -0.1]])
    expected = 0
    for top in (4, 8):
        for left in (4, 8, 12):
            shifts = [sharp[top - i : top - i + 4, left - j : left - j + 4].ravel() for i in (0, 1) for j in (0, 1)]
            y, *neighbours = np.array(shifts) - shifts[0].mean()
            f = np.transpose(neighbours)
            r = f.T @ f + np.eye(3)
            expected += 8 * np.log(y @ y - y @ f @ np.linalg.solve(r, f.T @ y)) + np.linalg.slogdet(r)[1] / 2
    assert Posterior(image, 4, 1)(trial) == pytest.approx(expected)


def test_block_models_are_recovered_from_their_synthesis():
    models = np.array([[[0.6, 0.2, -0.1], [-0.3, 0.5, 0.2]]])
    found, sigmas = fit_blocks(synthesise(models, np.array([[1.0, 3]]), 64, np.random.default_rng(0)), 64)
    assert np.allclose(found, models, atol=0.06)
    assert np.allclose(sigmas, [[1, 3]], rtol=0.1)


def test_the_papers_synthetic_experiment():
    models, sigmas = fit_blocks(CAMERA, 16)
    assert all(is_stable(*model) for model in models.reshape(-1, 3))
    blurred = observed(synthesise(models, sigmas, 16, np.random.default_rng(0)), 40)
    assert np.allclose(Posterior(blurred, 16, 1).mode(), BLUR.coefficients, atol=0.05)


def test_a_photo_behind_a_mask_is_identified_and_restored():
    photo, truth = observed(CAMERA, 35)[24:, 24:], CAMERA[24:, 24:]
    known = np.ones(photo.shape, bool)
    known[150:, :40] = False
    photo[~known] = 255 * (np.indices(photo.shape).sum(axis=0) % 2)[~known]
    estimate = estimate_blur(photo, known, kind="autoregressive")
    assert np.allclose(estimate.psf.coefficients, BLUR.coefficients, atol=0.08)
    result = deblur(photo, ~known, estimate.psf).image
    assert np.std((result - truth)[known]) < np.std((photo - truth)[known]) / 2


@pytest.mark.parametrize("image", [np.ones((64, 64)), CAMERA[:10, :200]])
def test_too_little_texture_is_refused(image):
    with pytest.raises(ValueError, match="textured blocks"):
        estimate_blur(image, kind="autoregressive")
