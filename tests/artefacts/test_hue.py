import numpy as np
import odd_pictures as odd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import gain
from skimage import data

from napari_deblur import deblur
from napari_deblur.artefacts import find_artefacts
from napari_deblur.artefacts.hue import NEUTRAL, hue_of_detail
from napari_deblur.engine.units import Units


@pytest.mark.parametrize("colour", [(0.01, 0.03, 1), (1, 0, 0)])
def test_coloured_light_is_restored_where_the_signal_is(colour):
    photo, truth = odd.lit(colour)
    ours, by_luminance = (gain(photo, deblur(photo, set_aside=x).image, truth) for x in ("auto", None))
    assert ours > by_luminance + 0.5 > 1


@pytest.mark.parametrize("picture", [data.chelsea, data.astronaut, data.coffee, lambda: np.zeros((9, 9, 3))])
def test_ordinary_colours_keep_their_luminance(picture):
    assert hue_of_detail(picture().reshape(-1, 3)) == NEUTRAL


@given(st.floats(0, 1), st.floats(0, 1), st.integers(0, 2))
def test_detail_of_the_hue_is_all_in_the_first_plane_and_nothing_is_lost(second, third, turns):
    hue = tuple(np.roll([1, second, third], turns).tolist())
    units, picture = Units(0, 255, hue), np.random.default_rng(0).uniform(0, 255, (4, 5, 3))
    assert np.allclose(units.planes(picture[..., :1] * hue, None)[1:], 0, atol=1e-3)
    planes = list(units.planes(picture, None))
    assert np.allclose(units.to_channels(planes), picture, atol=1e-3)
    assert np.allclose(units.brightest(planes), picture.max(axis=2), atol=1e-3)


def test_a_jpeg_keeps_its_luminance_because_its_colour_is_coarse():
    photo = odd.lit((1, 0.02, 1))[0]
    assert find_artefacts(photo).fine_colour
    assert not find_artefacts(odd.jpeg(photo)).fine_colour
