from dataclasses import replace

import numpy as np
import pytest
from scenes import blob, blurred, photographed, sharp

from napari_deblur import Disk, deblur, deblur_regions
from napari_deblur.engine.reblur import residual

TRUTH = sharp()
SKEWED = np.tri(5) * np.arange(1, 6)  # turned round, it is another blur
QUICK = {"noise": 0.002, "model_error": 0.02, "restorer": "wiener", "levels": (0, 1), "networks": False}
INSIDE = np.s_[8:-8, 8:-8]


def test_the_truth_blurred_again_is_the_photo():
    left = np.indices(TRUTH.shape)[1] < 128
    photo = np.where(left, blurred(TRUTH, SKEWED), blurred(TRUTH, Disk(9)))
    result = deblur_regions(photo, 2 - left, {1: SKEWED, 2: Disk(9)}, **QUICK)
    assert abs(np.delete(residual(replace(result, image=TRUTH)), np.s_[123:133], axis=1)[INSIDE]).max() < 0.01
    assert abs(residual(replace(result, image=photo))[INSIDE]).max() > 10


def test_an_srgb_photo_is_blurred_in_light_and_its_subject_is_left_out():
    photo, truth = photographed(sharp(colour=True)[..., 1], Disk(9))
    result = deblur(photo, blob(photo.shape, 0.05), Disk(9), restorer="wiener", networks=False)
    difference = residual(replace(result, image=255 * truth))
    assert np.array_equal(np.isnan(difference), result.foreground)
    assert np.nanmedian(abs(difference)) < 0.6


def test_a_map_of_depths_is_blurred_by_disks():
    result = deblur(blurred(TRUTH, Disk(8)), psf=Disk(8), **QUICK)
    field = replace(result.blur_field, blurs=(), depths=np.full((4, 4), 8, np.float32), step=64, mixed=True)
    assert residual(replace(result, image=TRUTH, blur_field=field))[INSIDE].std() == pytest.approx(0, abs=0.4)
