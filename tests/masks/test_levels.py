import numpy as np
import pytest
from masks.staging import blurred, disc, mosaic, portrait

from napari_deblur.masks import grow, otsu_level, sharpness, shrink, threshold

DARK = disc((60, 80), 20)
PHOTO = np.where(DARK, 0.2, 0.7) + np.random.default_rng(0).normal(0, 0.02, DARK.shape)


@pytest.mark.parametrize(
    "image", [PHOTO, PHOTO * 1e-6 - 5, (PHOTO * 4095).astype(np.uint16), (np.dstack([PHOTO] * 4) * 255).astype("u1")]
)
def test_otsu_splits_dark_from_light_in_any_units(image):
    assert np.array_equal(threshold(image), DARK)
    assert np.array_equal(threshold(image, dark=False), ~DARK)


def test_the_level_is_in_the_images_units():
    assert 300 < otsu_level(PHOTO * 1000) < 600
    assert np.array_equal(threshold(PHOTO * 1000, 200), PHOTO * 1000 < 200)


def test_nan_and_hot_pixels_do_not_move_the_level():
    image = np.tile(PHOTO, (3, 3))
    image[0, :2] = np.nan, 1e9
    assert np.array_equal(threshold(image), np.tile(DARK, (3, 3)))
    assert not threshold(image, dark=False)[0, 0]


def test_sharpness_masks_a_textured_subject():
    photo, subject = portrait()
    mask = sharpness(photo)
    assert mask[subject].mean() > 0.99
    assert not mask[~grow(subject, 10)].any()


def test_sharpness_fills_a_plain_subject_that_leaves_the_frame():
    subject = np.roll(disc((256, 400), 70), -150, 1)[:, :320]
    mask = sharpness(np.where(subject, 0.0, blurred(mosaic(subject.shape), 14)))
    assert mask[shrink(subject, 1)].all()
    assert mask[~subject].mean() < 0.1


def test_sharpness_leaves_a_fence_open():
    fence = (np.indices((300, 300)) % 80 < 4).any(0)
    mask = sharpness(np.where(fence, 0.0, blurred(mosaic(fence.shape), 14)))
    assert mask[fence].all()
    assert mask.mean() < 0.5
