import numpy as np
import pytest
from scipy import ndimage
from skimage import data

from napari_deblur import Disk, Motion
from napari_deblur.engine import Recipe, process
from napari_deblur.engine.describe import describe_networks, describe_result
from napari_deblur.engine.result import refinished

PHOTO = ndimage.uniform_filter(data.camera(), 5)[100:228, 200:328]
LEFT = np.indices(PHOTO.shape)[1] < 32
HALVES = 1 + (np.indices(PHOTO.shape)[1] >= 80)


@pytest.fixture(scope="module")
def result():
    return process(PHOTO, Recipe(Disk(5)))


@pytest.mark.parametrize(
    ("strength", "max_blur", "cause"),
    [(0, None, "strength is 0"), (LEFT * 0.0, None, "painted"), (1, 3, "wider than"), (1e-4, None, "changed no pixel")],
)
def test_nothing_is_claimed_where_no_pixel_changed(result, strength, max_blur, cause):
    finished = refinished(result, strength, max_blur)
    assert np.array_equal(finished.image, PHOTO)
    assert cause in describe_result(finished)
    assert "Removed" not in describe_result(finished)
    assert "None changed the pixels" in describe_networks(finished)


@pytest.mark.parametrize(
    ("strength", "ending"),
    [(1, "."), (0.6, " at 60% strength."), (LEFT * 1.0, ", and left 75% of the photo as it is.")],
)
def test_the_sentence_follows_the_strength_and_the_strokes(result, strength, ending):
    assert describe_result(refinished(result, strength, None)) == f"Removed an out-of-focus blur of 5.0 px{ending}"


def test_unknown_pixels_do_not_count_as_changed():
    photo = np.where(LEFT, np.nan, PHOTO / 255)
    assert "Removed" not in describe_result(process(photo, Recipe(Disk(5), restorer="wiener", strength=0)))


def test_each_region_that_changed_is_named_also_when_the_run_is_repeated():
    first = process(PHOTO, Recipe(regions=HALVES, psfs={1: Disk(5), 2: Motion(11)}, restorer="wiener"))
    again = process(PHOTO, Recipe(foreground=first.foreground, **first.keywords()))
    both = "Removed the blur of 2 regions (region 1: disk of 5.0 px, region 2: motion of 11.0 px at 0 degrees)."
    assert describe_result(first) == describe_result(again) == both
    assert "region 2" not in describe_result(refinished(first, LEFT * 1.0, None))
