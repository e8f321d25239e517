import io

import numpy as np
import pytest
from masks.staging import disc
from PIL import Image
from scipy import ndimage

from napari_deblur.masks import as_mask

SHAPE = (60, 80)
MASK = disc(SHAPE, 20)
WHITE = MASK.astype(np.uint8) * 255
RIGHT = np.indices(SHAPE)[1] > 36


def jpeg(pixels):
    Image.fromarray(pixels).save(file := io.BytesIO(), "JPEG", quality=75)
    return np.asarray(Image.open(file))


FORMS = {
    "boolean": MASK,
    "0/1": MASK.astype(int),
    "0/1 float": MASK.astype(float),
    "0/255": WHITE,
    "small labels": MASK * (1 + 6 * RIGHT),
    "labels 1 and 255": (MASK * (1 + 254 * RIGHT)).astype(np.uint8),
    "large labels": MASK * (3 + 4000 * RIGHT),
    "labels without a gap round them": MASK * (1 + np.arange(MASK.size).reshape(SHAPE) % 5),
    "NaN outside": np.where(MASK, 1, np.nan),
    "red on black": np.dstack([WHITE, 0 * WHITE, 0 * WHITE]),
    "opaque RGBA": np.dstack([WHITE, WHITE, WHITE, np.full_like(WHITE, 255)]),
    "cut-out": np.dstack([~WHITE, ~WHITE, ~WHITE, WHITE]),
    "grey cut-out": np.dstack([~WHITE, WHITE]),
    "JPEG": jpeg(WHITE),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_mask(form):
    mask = as_mask(FORMS[form], (*SHAPE, 3))
    assert mask.dtype == bool
    assert np.array_equal(mask, MASK)


@pytest.mark.parametrize("sigma", [0.6, 4])
@pytest.mark.parametrize("white", [1.0, np.uint8(255), np.uint16(65535)])
def test_a_soft_mask_is_cut_half_way(white, sigma):
    soft = ndimage.gaussian_filter(MASK.astype(float), sigma)
    assert np.count_nonzero(as_mask((soft * white).astype(type(white)), SHAPE) != (soft > 0.5)) < 8


def test_another_size_is_refused_with_both_sizes():
    with pytest.raises(ValueError, match="80 x 60 px, but the image is 60 x 80 px"):
        as_mask(MASK, (80, 60))


@pytest.mark.parametrize("mask", [np.zeros(5), np.zeros((*SHAPE, 7)), np.full(SHAPE, "a")])
def test_what_is_no_picture_is_refused(mask):
    with pytest.raises(ValueError, match="A mask"):
        as_mask(mask, SHAPE)
