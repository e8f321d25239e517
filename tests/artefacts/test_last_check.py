from functools import cache

import numpy as np
import odd_pictures as odd
import pytest
from scenes import gain

from napari_deblur import Disk, deblur
from napari_deblur.engine import Preview, Recipe
from napari_deblur.files.settings import load_settings, save_settings

NEAR, FAR = np.s_[40:100, 200:270], np.s_[150:, :150]


@cache
def clicked():
    return deblur(odd.watermarked()[0], blur_field="uniform")


@pytest.mark.usefixtures("without_joint_network")
def test_less_is_done_where_it_would_ring_and_only_there():
    photo, truth = odd.watermarked()
    checked, unchecked = (
        deblur(photo, None, Disk(7), noise=1, model_error=0.02, last_check=x).image for x in (True, False)
    )
    assert gain(photo, unchecked, truth, NEAR) < -3
    assert gain(photo, checked, truth, NEAR) > 0
    assert abs(checked[FAR] - 1.0 * unchecked[FAR]).max() <= 1
    assert gain(photo, checked, truth) > 1


def test_without_networks_less_is_done_there_too():
    photo, truth = odd.watermarked()
    checked, unchecked = (deblur(photo, None, Disk(7), last_check=x, networks=False).image for x in (True, False))
    assert gain(photo, checked, truth, NEAR) > gain(photo, unchecked, truth, NEAR) + 0.3


def test_earlier_sharpening_is_not_added_to():
    photo, truth = odd.sharpened(2, 170)
    result = deblur(photo)
    unchecked = deblur(photo, **result.keywords() | {"last_check": False})
    assert result.psf.diameter == pytest.approx(8, rel=0.05)
    assert gain(photo, result.image, truth) > max(gain(photo, unchecked.image, truth) + 1.25, 2.75)


def test_a_given_blur_is_never_second_guessed():
    photo, measured = odd.watermarked()[0], clicked().keywords()
    given = deblur(photo, **measured | {"last_check": None})
    assert (clicked().last_check, given.last_check) == (True, False)
    assert np.array_equal(given.image, deblur(photo, **measured | {"last_check": False}).image)
    assert not np.array_equal(given.image, clicked().image)


def test_a_true_blur_passes():
    photo = odd.plain()[0]
    result = deblur(photo)
    apart = abs(deblur(photo, **result.keywords() | {"last_check": False}).image - 1.0 * result.image)
    assert np.quantile(apart, 0.9999) <= 1
    assert apart.max() <= 2


def test_saved_settings_and_the_preview_give_the_checked_result(tmp_path):
    photo = odd.watermarked()[0]
    save_settings(tmp_path / "settings.json", clicked())
    again = deblur(photo, **load_settings(tmp_path / "settings.json").keywords())
    assert np.array_equal(again.image, clicked().image)
    *_, frame = Preview(photo).render(NEAR, Recipe(blur_field="uniform"))
    assert np.array_equal(frame.pixels, clicked().image[NEAR])


@pytest.mark.parametrize("recipe", [Recipe(model_error=0), Recipe(last_check=False)])
def test_it_can_be_turned_off(recipe):
    assert not recipe.is_checked
