import numpy as np
import pytest
from masks.staging import blurred, disc, mosaic, portrait

from napari_deblur.estimation.blur_map import blur_map
from napari_deblur.estimation.spread import spread
from napari_deblur.imaging.resample import reduce
from napari_deblur.imaging.thumbnail import enlarge

SHAPE = (256, 320)


@pytest.mark.parametrize("diameter", [5, 9, 16, 30])
def test_a_uniform_blur_is_measured(diameter):
    found = blur_map(blurred(mosaic(SHAPE, cell=24), diameter))
    assert np.median(found.diameter) == pytest.approx(diameter, rel=0.25)
    assert np.median(found.confidence) > 0.6


def test_a_sharp_photo_measures_under_three_pixels():
    assert np.percentile(blur_map(mosaic(SHAPE)).diameter, 95) < 3


@pytest.mark.parametrize(("diameter", "cell"), [(1, 30), (7, 30), (100, 120)])
def test_narrow_and_wide_blurs_are_measured_in_a_large_photo(diameter, cell):
    photo = blurred(np.pad(mosaic((700, 700), cell=cell), ((0, 1400), (0, 1400)), "reflect"), diameter)
    assert np.median(blur_map(photo).diameter) == pytest.approx(diameter, rel=0.35, abs=1.5)


def test_two_depths_are_told_apart():
    near = disc(SHAPE, 80)
    found = blur_map(np.where(near, blurred(mosaic(SHAPE, 1), 6), blurred(mosaic(SHAPE, 2, 24), 18)))
    diameter = found.full_size(found.diameter)
    assert 4 < np.median(diameter[near]) < 10
    assert np.median(diameter[~near]) == pytest.approx(18, rel=0.25)


def test_unknown_pixels_have_no_effect():
    photo, subject = portrait()
    first, second = blur_map(photo, ~subject), blur_map(np.where(subject, 1e6, photo), ~subject)
    assert np.array_equal(first.diameter, second.diameter)
    assert np.array_equal(first.diameter, blur_map(np.where(subject, np.nan, photo)).diameter)
    assert np.percentile(first.diameter, [5, 95]) == pytest.approx(12, rel=0.3)
    assert first.full_size(first.confidence)[disc(SHAPE, 60)].max() == 0


def test_the_type_and_range_do_not_matter():
    photo = np.rint(blurred(mosaic(SHAPE), 9) * 255)
    expected = blur_map(photo.astype(np.uint8)).diameter
    for other in (photo * 1e-9, photo + 1e9, np.dstack([photo] * 3).astype(np.int16) - 300):
        assert blur_map(other).diameter == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("image", [np.ones((1, 1)), np.full((50, 70, 3), 7), np.full((30, 30), np.nan)])
def test_a_featureless_image_has_no_confidence(image):
    found = blur_map(image)
    assert not found.confidence.any()
    assert np.array_equal(found.full_size(found.diameter), np.zeros(image.shape[:2]))


def test_spreading_stops_at_an_edge():
    right = np.indices((20, 40))[1] >= 30
    values, weight = np.zeros((2, 20, 40), np.float32)
    values[10, 2], values[10, 32], weight[10, [2, 32]] = 1, 5, 1
    assert spread(values, weight, right[..., None] * 1.0, 20, 0.04)[0] == pytest.approx(1 + 4 * right, abs=0.01)


def test_reducing_and_enlarging_do_not_shift_a_ramp():
    ramp = np.indices((30, 30)).sum(0).astype(np.float32)
    assert enlarge(reduce(ramp, 3), 3, ramp.shape)[1:-1, 1:-1] == pytest.approx(ramp[1:-1, 1:-1], abs=1e-4)
