"""Free kernels: found for shake and odd lenses, and refused for everything else."""

import numpy as np
import pytest
from scenes import blob, gain, hook, hook_path
from scipy import ndimage, signal
from skimage import data

from napari_deblur import Disk, Motion, deblur, estimate_blur, find_foreground
from napari_deblur.estimation import Observation
from napari_deblur.estimation.ripples import weigh
from napari_deblur.model.psf import width

SCENE = data.camera().astype(np.float32)
LARGE = np.block([[SCENE, SCENE.T], [data.astronaut()[..., 1], SCENE[::-1]]])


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


@pytest.mark.parametrize("size", [44, 110])
def test_a_long_shake_is_fitted_small_and_returned_at_full_size(size):
    kernel = estimate_blur(photograph(hook(size), LARGE)[0], kind="shake").kernel
    assert width(kernel) == pytest.approx(width(hook(size)), rel=0.2)
    assert likeness(*(ndimage.gaussian_filter(np.pad(k, 5), size / 60) for k in (kernel, hook(size)))) > 0.8


def test_a_camera_that_turned_gets_a_kernel_for_each_part():
    scene, centre, path = LARGE[128:-128, 128:-128], np.full(2, 383.5), hook_path(15).T[::5]
    photo = np.zeros_like(scene)
    for shift, angle in zip(path, np.linspace(-0.005, 0.005, len(path)), strict=True):
        turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        photo += ndimage.affine_transform(scene, turn, centre - turn @ centre - shift, order=1, mode="mirror")
    photo = photo / len(path) + np.random.default_rng(0).normal(0, 0.7, photo.shape).astype(np.float32)
    parts, one = deblur(photo), deblur(photo, blur_field="uniform")
    assert len(parts.blur_field.blurs) == 9
    assert gain(photo, parts.image, scene) > gain(photo, one.image, scene) + 0.5
    np.testing.assert_array_equal(deblur(photo, **parts.keywords()).image, parts.image)


def test_double_edges_are_no_subject():
    kernel = hook(15) / 2
    kernel[15, 9] = kernel[19, 21] = 0.25  # the hand rested twice
    photo, _ = photograph(kernel)
    assert not find_foreground(photo).any()
    assert deblur(photo, "auto").estimate.refined


def test_a_subject_that_the_camera_followed_is_kept(shaken):
    photo, truth, _ = shaken
    subject = blob(photo.shape)
    found = find_foreground(np.where(subject, truth, photo))
    assert found[subject].mean() > 0.8


def test_a_tight_rectangle_takes_the_whole_photos_blur(shaken):
    known = np.zeros(shaken[0].shape, bool)
    known[120:170, 190:280] = True
    assert likeness(estimate_blur(shaken[0], known, kind="auto").kernel, hook(15)) > 0.85


def test_a_rectangle_with_a_blur_of_its_own_keeps_it(shaken):
    known = np.zeros(shaken[0].shape, bool)
    known[90:210, 170:300] = True
    photo = np.where(known, ndimage.convolve(shaken[1], Disk(9).kernel()), shaken[0])
    assert estimate_blur(photo, known, kind="auto").psf.diameter == pytest.approx(9, rel=0.1)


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
    found = estimate_blur(scene, kind="auto")
    assert not found.refined
    assert found.confidence < 0.5


def test_ripples_tell_the_true_kernel_from_others_and_give_its_length(shaken):
    copies = Observation(shaken[0]).ripples()
    assert 10 <= copies[1].echo().length <= 20
    true = weigh(copies, hook(15))
    assert true.confidence > 0.95
    assert true.depth == pytest.approx(1, abs=0.4)
    for wrong in hook(15)[::-1], hook(21), Disk(13).kernel(), np.ones((1, 1)):
        assert weigh(copies, wrong).confidence < 0.5
        assert weigh(copies, wrong).lead < true.lead / 3


@pytest.mark.parametrize("plane", [np.zeros((200, 200)), SCENE[:12], SCENE[:40, :40], SCENE])
def test_asking_for_a_shake_does_not_invent_one(plane):
    assert estimate_blur(plane, kind="shake").kernel is None


def test_a_shake_that_leaves_a_faint_echo_in_a_small_photo_is_found():
    spot = ndimage.gaussian_filter(1.0 * (hook(15) == hook(15).max()), 1.2)
    kernel = 0.65 * hook(15) + 0.35 * spot  # the hand rested, which leaves the spectrum few zeros
    photo, _ = photograph(kernel, SCENE[60:260, 60:260])
    assert max(ripples.echo().lead for ripples in Observation(photo).ripples().values()) < 8
    found = deblur(photo, "auto").estimate
    assert found.refined
    assert likeness(found.kernel, kernel) > 0.9
