"""Photos that are not quite what the blur makes: dust, a disk of another size, and errors beside bright things."""

import numpy as np
import pytest
from scenes import blurred, gain, hook, photographed, sharp
from scipy import ndimage

from napari_deblur import Disk, deblur, estimate_blur, find_foreground
from napari_deblur.engine.streaks import haloed, lifted
from napari_deblur.engine.trial import looks_shaken
from napari_deblur.imaging.arrays import whole
from napari_deblur.model.noise import Noise
from napari_deblur.model.spectrum import Model
from napari_deblur.restoration import Problem

SCENE = sharp(side=384)


def test_dust_and_hairs_neither_hide_the_disk_nor_ring():
    photo, truth = photographed(SCENE, Disk(12))
    dust = ndimage.binary_dilation(np.random.default_rng(1).random(photo.shape) < 2e-4, iterations=2)
    dust[np.arange(60, 200), np.arange(60, 200) // 2 + 200] = True
    dusty = np.where(dust, np.uint8(240), photo)
    result = deblur(dusty, "auto")
    assert result.psf.diameter == pytest.approx(12, rel=0.03)
    assert result.model_error < 0.04
    near = ndimage.binary_dilation(dust, iterations=12) & ~ndimage.binary_dilation(dust)
    assert gain(dusty, result.image, truth, near) > 2


def test_a_given_disk_is_doubted_as_far_as_the_rings_contradict_it():
    photo = blurred(SCENE, Disk(9), 0.001)
    small, true, large = (deblur(photo, None, Disk(size), restorer="wiener").model_error for size in (8.55, 9, 9.45))
    assert true == pytest.approx(estimate_blur(photo).model_error, abs=0.005)
    assert min(small, large) > 1.7 * true


def shaken(photo):
    photo = photo.astype(np.float32)
    model = Model(hook(8).astype(np.float32), Noise(1), 0.06)
    return Problem(photo, np.ones(photo.shape, bool), model, tone="srgb", clipped=photo > 252, exact=False)


def test_a_black_rim_beside_a_bright_thing_is_lifted_and_a_true_dark_line_is_not():
    scene = np.full((96, 160), 60.0)
    scene[:, 80:], scene[:, 120:123] = 230, 5
    rimmed = scene.copy()
    rimmed[:, 76:80] = 0
    mended = lifted(shaken(ndimage.convolve(scene, hook(8))), rimmed)
    assert mended[:, 76:80].min() > 40
    assert np.array_equal(mended[:, :70], scene[:, :70])
    assert mended[:, 121].max() < 60


@pytest.mark.parametrize(("length", "is_streak"), [(12, True), (150, False)])
def test_only_a_bright_line_about_as_long_as_the_shake_is_a_streak(length, is_streak):
    photo = np.full((96, 192), 80.0)
    photo[46:49, 20 : 20 + length] = 255
    halo = photo.copy()
    halo[50:53, 20 : 20 + length] = 0
    assert (haloed(shaken(photo), halo, whole(photo.shape)) is not None) == is_streak


def test_a_shaken_picture_looks_shaken_and_a_sharp_one_does_not():
    assert looks_shaken(photographed(SCENE, hook(19))[0])
    assert not looks_shaken(SCENE)


def test_a_plain_light_post_is_the_subject_and_not_its_dark_ground():
    photo = photographed(0.15 + 0.12 * SCENE, Disk(14))[0].astype(float)
    photo[:, 150:220] = np.linspace(158, 182, 70)
    found = find_foreground(np.rint(ndimage.gaussian_filter(photo, 0.6)).astype(np.uint8))
    assert found[:, 155:215].mean() > 0.9
    assert found[:, :120].mean() < 0.2
