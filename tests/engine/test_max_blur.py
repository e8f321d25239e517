import numpy as np
import pytest
from scenes import blob, blurred, decode, encode, gain
from scipy import ndimage
from skimage import data

from napari_deblur import Disk, deblur_regions

SCENE = np.pad(data.coffee() / 255, ((0, 112), (0, 168), (0, 0)), "symmetric")
PORTRAIT = np.pad(data.astronaut() / 255, ((0, 0), (200, 56), (0, 0)), "symmetric")
SUBJECT = blob(SCENE.shape, 0.33)
WAYS = {"drawn regions": lambda photo: deblur_regions(photo, 2 - SUBJECT, max_blur=10)}


@pytest.mark.parametrize("way", WAYS)
def test_a_soft_subject_is_rescued_and_the_bokeh_is_kept(way):
    cover = blurred(1.0 * SUBJECT, Disk(5))[..., None]
    light = blurred(decode(PORTRAIT) * SUBJECT[..., None], Disk(5)) + (1 - cover) * blurred(decode(SCENE), Disk(24))
    noise = np.random.default_rng(0).normal(0, 0.7, light.shape)
    photo = np.rint(255 * encode(light) + noise).clip(0, 255).astype(np.uint8)
    image = WAYS[way](photo).image
    assert gain(photo, image, PORTRAIT, ndimage.binary_erosion(SUBJECT, iterations=8)) > 2
    change = (image - 1.0 * photo)[~ndimage.binary_dilation(SUBJECT, iterations=16)]
    assert np.sqrt(np.mean(change**2)) < 1.5
