from functools import cache

import numpy as np
import odd_pictures as odd
import pytest
from scenes import gain

from napari_deblur import Disk, deblur
from napari_deblur.engine import Preview, Recipe
from napari_deblur.engine.describe import describe_result
from napari_deblur.files.settings import load_settings, save_settings

# The picture, what is said of it, and the least share of the plain photo's gain.
KINDS = {
    "bars": (lambda: odd.framed(30, 0, 0), "black bars left as they are", 0.9),
    "margin": (lambda: odd.framed(14, 20, 250), "margins left as they are", 0.9),
    "bed": (lambda: odd.crooked(3, 235, True), "crooked borders left as they are", 0.8),
    "caption": (lambda: odd.lettered("Where is my dinner?", (160, 225), 20, "white", 2), "captions left", 0.8),
    "cut-out": (odd.cut_out, "transparent pixels left as they are", 0.7),
    "no data": (lambda: odd.no_data(0), "pixels with no data left as they are", 0.7),
    "stuck": (odd.stuck, "stuck pixels left as they are", 0.97),
    "halftone": (lambda: odd.halftone(4.7, [45] * 3, 0.1), "halftone screen taken out", 1),
    "inks": (lambda: odd.halftone(6, [15, 75, 45], 0.3), "halftone screen taken out", 1),
    "interlaced": (lambda: odd.interlaced(4), "interlaced fields restored apart", 0.6),
    "banded rows": (lambda: odd.banded(0), "sensor banding taken out", 0.8),
    "banded columns": (lambda: odd.banded(1), "sensor banding taken out", 0.8),
    "200%": (lambda: odd.squares(2), "square pixels smoothed", 0.5),
    "150%": (lambda: odd.squares(1.5), "square pixels smoothed", 0.5),
}


@cache
def plain_gain():
    photo, truth, _ = odd.plain()
    return gain(photo, deblur(photo, "auto").image, truth)


@pytest.mark.parametrize("kind", KINDS)
def test_one_click_is_not_fooled(kind):
    make, words, share = KINDS[kind]
    photo, truth, added = make()
    result = deblur(photo, "auto")
    assert words in describe_result(result)
    assert gain(photo[..., :3], result.image[..., :3], truth, ~added) > share * plain_gain() > 0
    assert np.array_equal(result.image[result.set_aside], photo[result.set_aside])
    assert np.count_nonzero(added & ~result.set_aside) <= 0.01 * np.count_nonzero(added)
    assert np.array_equal(deblur(photo, result.foreground, **result.keywords()).image, result.image)


@pytest.mark.parametrize("top", [0, 1])
def test_a_raw_mosaic_is_sharpened_and_keeps_its_colour(top):
    photo, truth = (odd.mosaic(x[..., [1, 0, 2]], top) for x in odd.plain()[:2])
    result = deblur(photo, "auto")
    before, after = (x.reshape(len(x) // 2, 2, -1, 2).mean((0, 2)) for x in (photo, result.image))
    assert after - after.mean() == pytest.approx(before - before.mean(), abs=1)
    assert gain(photo, result.image, truth) > 1
    assert "colour mosaic kept" in describe_result(result)


def test_the_mask_that_was_found_repeats_the_run():
    photo = odd.stuck()[0]
    photo[:20] = 0
    result = deblur(photo, psf=Disk(7))
    assert np.array_equal(deblur(photo, **result.keywords() | {"set_aside": result.set_aside}).image, result.image)


def test_the_user_overrules_it():
    photo, _, bars = odd.framed(30, 0, 0)
    marked = bars.copy()
    marked[-30:], marked[100:140, 100:140] = False, True
    result = deblur(photo, psf=Disk(7), set_aside=marked)
    assert np.array_equal(result.set_aside, marked)
    assert np.array_equal(result.image[marked], photo[marked])
    assert result.image[-30:].any()
    assert "the marked pixels left as they are" in describe_result(result)


@pytest.mark.parametrize("choice", [{"set_aside": None}, {"model_error": 0}])
def test_nothing_is_looked_for_if_the_picture_is_taken_as_it_is(choice):
    photo = odd.halftone(4.7, [45] * 3, 0.1)[0]
    photo[:20] = 0
    result = deblur(photo, psf=Disk(7), noise=1, restorer="wiener", **choice)
    assert not result.set_aside.any()
    assert describe_result(result) == "Removed an out-of-focus blur of 7.0 px."


@pytest.mark.parametrize("kind", ["bars", "stuck", "interlaced"])
def test_the_preview_is_the_result(kind):
    photo, view = KINDS[kind][0]()[0], np.s_[11:120, 20:200]
    *_, frame = Preview(photo).render(view, Recipe(Disk(7), strength=0.5))
    assert np.array_equal(frame.pixels, deblur(photo, psf=Disk(7), strength=0.5).image[view])


def test_a_subject_keeps_its_pattern_and_no_strength_changes_nothing():
    photo, _, subject = odd.halftone(4.7, [45] * 3, 0.1)
    subject[50:100, 50:100] = True
    assert np.array_equal(deblur(photo, subject, Disk(7)).image[subject], photo[subject])
    assert np.array_equal(deblur(photo, subject, Disk(7), strength=0).image, photo)


@pytest.mark.parametrize(("asked", "stored"), [(None, None), ("auto", "auto"), (np.ones((4, 4), bool), "auto")])
def test_settings_hold_the_choice_and_no_mask(tmp_path, asked, stored):
    save_settings(tmp_path / "settings.json", Recipe(set_aside=asked))
    assert load_settings(tmp_path / "settings.json").set_aside == stored


@pytest.mark.parametrize(("value", "cause"), [("bars", "a mask, None or 'auto'"), (np.ones((4, 4), bool), "4 x 4")])
def test_bad_input_is_named(value, cause):
    with pytest.raises(ValueError, match=cause):
        deblur(odd.plain()[0], set_aside=value)
