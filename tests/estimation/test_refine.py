"""Free kernels: found for shake and odd lenses, and refused for everything else."""

import numpy as np
import pytest
from scipy import ndimage, signal
from skimage import data

from napari_deblur import Disk, Motion, deblur, estimate_blur
from napari_deblur.estimation import Observation
from napari_deblur.estimation.free_kernel import fit_kernels
from napari_deblur.estimation.refine import refine
from napari_deblur.estimation.ripples import Ripples
from napari_deblur.model.psf import width

SCENE = data.camera().astype(np.float32)


def hook(size):
    """A hand's path that curls at one end, so that it differs from its mirror image."""
    time = np.linspace(0, 1, 200)
    path = np.array([np.sin(4 * time**2), 2 * time - time**3])
    path = (path - path.mean(axis=1, keepdims=True)) * size / np.ptp(path, axis=1).max()
    rows, columns = np.exp(-(((path[..., None] - np.arange(-size, size + 1)) / 0.8) ** 2))
    kernel = rows.T @ columns
    return kernel / kernel.sum()


def photograph(kernel, scene=SCENE):
    rows, columns = (n // 2 for n in kernel.shape)
    photo = signal.fftconvolve(scene, kernel, "valid")
    photo += np.random.default_rng(0).normal(0, 0.7, photo.shape)
    return photo.astype(np.float32), scene[rows : len(scene) - rows, columns : scene.shape[1] - columns]


def likeness(first, second):
    return signal.correlate(first, second).max() / np.linalg.norm(first) / np.linalg.norm(second)


@pytest.fixture(scope="module")
def shaken():
    photo, truth = photograph(hook(15))
    return photo, truth, estimate_blur(photo, kind="auto")


def test_a_shake_is_found_the_right_way_round(shaken):
    found = shaken[2]
    assert found.refined
    assert isinstance(found.psf, Disk | Motion)
    assert found.confidence > 0.6
    assert likeness(found.kernel, hook(15)) > 0.85 > likeness(found.kernel, hook(15)[::-1, ::-1])


def test_the_kernel_is_light_centred_and_trimmed(shaken):
    kernel = shaken[2].kernel
    assert kernel.min() >= 0
    assert kernel.sum() == pytest.approx(1)
    assert ndimage.center_of_mass(kernel) == pytest.approx((np.array(kernel.shape) - 1) / 2, abs=0.1)
    assert kernel[[0, -1]].any()
    assert kernel[:, [0, -1]].any()


def test_deblur_repeats_the_estimate_and_gains_by_it(shaken):
    photo, truth, found = shaken
    result = deblur(photo)
    np.testing.assert_allclose(result.kernel, found.kernel, atol=1e-6)
    assert np.mean((result.image - truth) ** 2) < np.mean((photo - truth) ** 2) / 2.5


def test_a_long_shake_is_fitted_small_and_returned_at_full_size():
    photo, _ = photograph(hook(44), np.block([[SCENE, SCENE.T], [data.astronaut()[..., 1], SCENE[::-1]]]))
    kernel = refine(Observation(photo), None).kernel
    assert width(kernel) == pytest.approx(width(hook(44)), rel=0.15)
    assert likeness(kernel, hook(44)) > 0.7


def test_a_sharp_subject_under_the_mask_is_not_looked_at(shaken):
    photo, truth, _ = shaken
    known = np.ones(photo.shape, bool)
    known[300:, :200] = False
    assert likeness(estimate_blur(np.where(known, photo, truth), known, kind="auto").kernel, hook(15)) > 0.85


@pytest.mark.parametrize("psf", [Disk(11), Motion(15, 30)])
def test_a_parametric_blur_that_is_true_is_kept(psf):
    found = estimate_blur(photograph(psf.kernel())[0], kind="auto")
    assert not found.refined
    assert type(found.psf) is type(psf)
    assert found.model_error < 0.1


@pytest.mark.parametrize("scene", [SCENE, data.brick(), SCENE + np.roll(SCENE, 9, axis=1) / 10])
def test_a_pattern_or_a_reflection_in_a_sharp_photo_is_no_shake(scene):
    assert not estimate_blur(scene, kind="auto").refined


def test_ripples_tell_the_true_kernel_from_others_and_give_its_length(shaken):
    ripples = Ripples(Observation(shaken[0]).spectrum(1))
    assert 10 <= ripples.echo().length <= 20
    assert ripples.unexplained(hook(15), 15) < 0.25
    assert ripples.unexplained(np.ones((1, 1)), 15) == pytest.approx(1, abs=0.01)
    assert min(ripples.unexplained(wrong, 15) for wrong in (hook(15)[::-1], hook(21), Disk(13).kernel())) > 0.6


@pytest.mark.parametrize("plane", [np.zeros((200, 200)), np.full((200, 200), np.nan), SCENE[:12], SCENE[:40, :40]])
def test_nothing_comes_of_too_little(plane):
    plane = plane.astype(np.float32)
    assert refine(Observation(plane), None) is None
    assert not list(fit_kernels(plane / 255, 13, 1.0))
