import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from scipy import ndimage

from napari_deblur.masks import fill_holes, grow, invert, shrink

masks = arrays.arrays(bool, arrays.array_shapes(min_dims=2, max_dims=2, max_side=14))
quick = settings(max_examples=60, deadline=None, derandomize=True, database=None)


@quick
@given(masks, st.sampled_from([0, 0.5, 1, 1.5, 2, 3.7, 5, 100, np.inf]))
def test_growing_takes_the_pixels_within_the_distance(mask, pixels):
    expected = ndimage.distance_transform_edt(~mask) <= pixels if mask.any() else mask
    assert np.array_equal(grow(mask, pixels), expected)


def test_growing_crosses_the_strips_of_a_tall_mask():
    mask = np.random.default_rng(0).random((700, 90)) < 0.001
    assert np.array_equal(grow(mask, 17), ndimage.distance_transform_edt(~mask) <= 17)


def test_shrinking_does_not_pull_away_from_the_frame():
    mask = np.indices((10, 10))[1] < 6
    assert np.array_equal(shrink(mask, 2), np.indices((10, 10))[1] < 4)


@quick
@given(masks)
def test_holes_are_filled_as_scipy_fills_them(mask):
    assert np.array_equal(fill_holes(mask), ndimage.binary_fill_holes(mask))


def test_labels_invert_as_a_mask():
    assert invert([[0, 1, 7]]).tolist() == [[True, False, False]]


@pytest.mark.parametrize("pixels", [-1, np.nan])
def test_a_senseless_distance_is_refused(pixels):
    with pytest.raises(ValueError, match="0 pixels or more"):
        grow(np.ones((3, 3), bool), pixels)
