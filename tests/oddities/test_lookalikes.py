import numpy as np
import pytest
from scenes import photographed
from scipy import ndimage
from skimage import data

from napari_deblur import Disk, Motion, deblur, estimate_blur

ROWS, COLUMNS = np.mgrid[-120:120, -140:140]
SHARP = {
    "zone plate": lambda: 120 + 110 * np.sin(((ROWS - 20) ** 2 + COLUMNS**2) / 130),
    "chessboard": data.checkerboard,
    "vignette": lambda: 220 * np.exp(-(ROWS**2 + COLUMNS**2) / 4000),
    "waves of colour": lambda: 128 + np.dstack([0.5 * ROWS, 90 * np.sin(COLUMNS / 25 + ROWS / 40), 0.8 * COLUMNS]),
}


@pytest.mark.filterwarnings("ignore:.*sharp or featureless")
@pytest.mark.parametrize("kind", SHARP)
def test_a_sharp_picture_that_resembles_a_blur_is_left_alone(kind):
    picture = np.rint(SHARP[kind]()).astype(np.uint8)
    result = deblur(picture, "auto")
    assert result.outcome == "unchanged"
    assert np.array_equal(result.image, picture)


@pytest.mark.parametrize("kind", ["zone plate", "waves of colour"])
def test_the_estimate_says_that_a_soft_look_is_no_blur(kind):
    assert estimate_blur(np.rint(SHARP[kind]()).astype(np.uint8)).ruled_out


@pytest.mark.parametrize("psf", [Disk(11), Motion(15, 0)])
def test_a_blurred_random_texture_is_no_chart(psf):
    photo = photographed(np.random.default_rng(0).uniform(size=(200, 200)), psf)[0]
    assert estimate_blur(photo.astype(np.float32)).psf is not None


@pytest.mark.filterwarnings("ignore:.*sharp or featureless")
@pytest.mark.parametrize("diameter", [44, 90])
def test_a_round_cell_is_not_taken_for_a_blurs_disk(diameter):
    rng, (rows, columns) = np.random.default_rng(0), np.ogrid[-150:330, -300:180]
    cell = ndimage.gaussian_filter(120.0 * (np.hypot(rows, columns) < diameter / 2), 1.5)
    picture = np.rint(60 + cell + 25 * ndimage.gaussian_filter(rng.normal(size=cell.shape), 2.5)).astype(np.uint8)
    assert np.std(deblur(picture, "auto").image - picture.astype(float)) < 2
