import numpy as np
import pytest
from scenes import blob, blurred, photographed, sharp
from scipy import ndimage

from napari_deblur import Disk, Gaussian, Motion, estimate_blur

SCENE = sharp(side=400)


@pytest.mark.parametrize("diameter", [4.5, 9.3, 21, 38])
def test_a_disk_is_found_in_a_jpeg(diameter):
    estimate = estimate_blur(photographed(SCENE, Disk(diameter), jpeg=95)[0])
    assert estimate.psf.diameter == pytest.approx(diameter, rel=0.06)
    assert estimate.confidence > 0.7


def test_a_very_large_disk_is_found_on_a_reduced_copy():
    scene = np.kron(np.block([[SCENE, SCENE[:, ::-1]], [SCENE.T, SCENE[::-1]]]), np.ones((2, 2)))
    assert estimate_blur(blurred(scene, Disk(140), 0.002)).psf.diameter == pytest.approx(140, rel=0.05)


def test_only_known_pixels_count():
    photo, subject = blurred(SCENE, Disk(11), 0.002), blob(SCENE.shape, 0.3)
    first, second = (estimate_blur(np.where(subject, other, photo), ~subject) for other in (SCENE, 9.0))
    assert first.psf == second.psf
    assert first.psf.diameter == pytest.approx(11, rel=0.03)
    assert float(first.noise) == pytest.approx(0.002, rel=0.2)


def test_the_fitted_spectrum_follows_the_measured_one():
    estimate = estimate_blur(blurred(SCENE, Disk(11), 0.002))
    assert np.median(abs(np.log(estimate.measured / estimate.fitted))) < 0.2
    near = abs(estimate.frequency * 11 - 1.2) < 0.3
    assert estimate.frequency[near][estimate.measured[near].argmin()] == pytest.approx(1.22 / 11, rel=0.06)


def test_a_bright_rim_and_a_soft_edge_are_seen():
    assert estimate_blur(blurred(SCENE, Disk(17, rim=1), 0.0005)).psf.rim >= 0.4
    assert estimate_blur(blurred(SCENE, Disk(17, softness=0.07), 0.0005)).psf.softness == pytest.approx(0.07, abs=0.025)


def test_a_blur_without_rings_gets_a_soft_disk_of_its_width_and_little_trust():
    soft, hard = (estimate_blur(blurred(SCENE, psf, 0.002)) for psf in (Gaussian(2.5), Disk(10)))
    assert 6.5 < soft.psf.diameter < 10.5  # a disk of 10 spreads light as far, and the estimate errs on the small side
    assert soft.confidence < 0.5 < hard.confidence
    assert soft.model_error > 2 * hard.model_error


@pytest.mark.parametrize("motion", [Motion(15, 0), Motion(21, 30), Motion(12, 90), Motion(30, 125)])
def test_a_motion_is_found_and_told_from_a_disk(motion):
    found = estimate_blur(blurred(SCENE, motion, 0.002), kind="auto").psf
    assert found.length == pytest.approx(motion.length, rel=0.05)
    assert abs((found.angle - motion.angle + 90) % 180 - 90) < 3


def test_a_disk_is_not_taken_for_a_motion():
    assert isinstance(estimate_blur(blurred(SCENE, Disk(13), 0.002), kind="auto").psf, Disk)


@pytest.mark.parametrize("kind", ["disk", "motion", "auto"])
@pytest.mark.parametrize(
    "image",
    [
        sharp(),
        sharp(colour=True),
        np.full((99, 99), 7),
        np.random.default_rng(0).random((128, 128)),
        np.indices((300, 300))[0] * 0.85 // 1,
    ],
    ids=["grey", "colour", "constant", "noise", "slope"],
)
def test_sharp_and_featureless_images_have_no_blur(image, kind):
    assert estimate_blur(image, kind=kind).psf is None


def test_hot_pixels_do_not_hide_the_rings():
    photo = blurred(SCENE, Disk(13), 0.002)
    photo[np.random.default_rng(1).random(photo.shape) < 5e-4] += 0.7
    estimate = estimate_blur(photo)
    assert estimate.psf.diameter == pytest.approx(13, rel=0.03)
    assert float(estimate.noise) < 0.006  # the specks alone have an RMS of 0.016


def test_the_noise_model_has_the_noises_colour_and_tones():
    clean, white = blurred(SCENE, Disk(21)), np.random.default_rng(2).normal(0, 0.01, SCENE.shape)
    colour = estimate_blur(clean + ndimage.gaussian_filter(white, 0.6)).noise.colour
    assert colour[3] > 1.8 * colour[-1]
    by_tone = estimate_blur(clean + white * (0.2 + clean)).noise.by_tone
    assert by_tone[-2] > 2 * by_tone[1]
    assert estimate_blur(clean + white).noise.by_tone == ()


def _patterns():
    rows, columns = np.indices(SCENE.shape) - 200
    noise = np.random.default_rng(0).normal(0, 0.004, SCENE.shape)
    yield "railings", np.where(columns % 14 < 5, 0.1, SCENE) + noise
    yield "slanted railings", np.where((columns + rows / 3) % 23 < 7, 0.9, SCENE) + noise
    yield "lattice", np.where((columns % 17 < 4) | (rows % 17 < 4), 0.1, SCENE) + noise
    yield "ball", 0.2 + 0.6 * np.clip(15.5 - np.hypot(rows - 70, columns + 90), 0, 1) + noise
    yield "zone plate", 0.5 + 0.5 * np.cos((rows**2 + columns**2) / 150)


@pytest.mark.parametrize("picture", dict(_patterns()).values(), ids=list(dict(_patterns())))
def test_a_sharp_pattern_does_not_pass_for_a_blur(picture):
    assert estimate_blur(picture, kind="auto").confidence < 0.5
