"""A page's ink is thinner than the blur, and so looks pale; its detail is stronger than an ordinary scene's."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scenes import blurred, gain

from napari_deblur import Disk, deblur
from napari_deblur.estimation import Observation, rings


def page():
    picture = Image.new("L", (320, 320), 230)
    lines = "Every lens gathers\nlight from many\ndirections, and\nbrings one\ninto focus."
    ImageDraw.Draw(picture).text((20, 20), lines, 25, ImageFont.load_default(30), spacing=28)
    return np.asarray(picture) / 255


def test_pale_ink_is_restored_as_well_as_if_black_were_known():
    photo = blurred(page(), Disk(27), 0.004)
    found, told = (deblur(photo, None, Disk(27), tone="linear", levels=levels).image for levels in (None, (0, 1)))
    assert gain(photo, found, page()) > gain(photo, told, page()) - 0.7


def test_a_rim_is_believed_only_where_the_rings_are_deep():
    spectrum = Observation(np.float32(255 * blurred(page(), Disk(17, rim=1), 0.001))).spectrum(1)
    deep, shallow = (rings.describe(spectrum, 17.5, depth) for depth in (1, 0.3))
    assert (deep.rim, shallow.rim) == (1, 0)
    assert deep.diameter < shallow.diameter < 19
