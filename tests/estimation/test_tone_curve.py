"""The photo may overrule the file's word on its tone curve, but not the user's."""

import numpy as np
import pytest
from scenes import blurred, gain, hook, sharp

from napari_deblur import Disk, deblur, estimate_blur
from napari_deblur.model.tone import CURVES

SCENE = sharp(side=400)


def through(tone, psf):
    """Floats from 0 to 1, blurred in the light of a curve."""
    light = ((SCENE + 0.055) / 1.055) ** CURVES[tone]
    return 1.055 * blurred(light, psf) ** (1 / CURVES[tone]) - 0.055 + blurred(0 * SCENE, Disk(1), 0.002)


def as_bytes(photo):
    return np.rint(255 * photo.clip(0, 1)).astype(np.uint8)


@pytest.mark.parametrize("tone", ["linear", "gamma-1.4", "srgb"])
@pytest.mark.parametrize("psf", [Disk(11), hook(15)], ids=["disk", "shake"])
def test_the_curve_is_found(tone, psf):
    assert estimate_blur(as_bytes(through(tone, psf)), kind="auto").tone == tone


def test_floats_from_a_screens_picture_are_not_left_linear():
    assert estimate_blur(through("srgb", Disk(11))).tone == "srgb"


def test_floats_on_no_known_scale_stay_linear():
    assert estimate_blur(900 * through("srgb", Disk(11))).tone == "linear"


@pytest.mark.parametrize("tone", ["linear", "gamma-1.4"])
def test_a_given_kernel_gains_by_the_curve_and_the_result_repeats(tone):
    photo = as_bytes(through(tone, hook(15)))
    found, told = (deblur(photo, None, hook(15), tone=asked) for asked in ("auto", "srgb"))
    assert (found.tone, told.tone) == (tone, "srgb")
    assert gain(photo, found.image, SCENE) > gain(photo, told.image, SCENE) + 1
    np.testing.assert_array_equal(deblur(photo, **found.keywords()).image, found.image)


def test_a_blur_that_the_photo_does_not_bear_out_cannot_choose():
    assert deblur(as_bytes(through("linear", hook(15))), None, Disk(6)).tone == "srgb"
