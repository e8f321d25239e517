import numpy as np
import pytest
from scenes import gain, photographed
from scipy import ndimage
from skimage import data

from napari_deblur import Disk, Motion, deblur, estimate_blur

ROWS, COLUMNS = np.mgrid[-120:120, -140:140]
SHARP = {
    "coins": data.coins,
    "handwriting": data.text,
    "zone plate": lambda: 120 + 110 * np.sin(((ROWS - 20) ** 2 + COLUMNS**2) / 130),
    "chessboard": lambda: 20 + 210 * ((ROWS // 25 + COLUMNS // 25) % 2),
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


def cells(unlike):
    """Bright ones on a dark ground, whose radii differ by `unlike` pixels."""
    rng, picture, (rows, columns) = np.random.default_rng(0), np.zeros((400, 400)), np.ogrid[:400, :400]
    for row, column in rng.uniform(0, 400, (200, 2)):
        height, breadth = rng.normal(7, unlike, 2)
        distance = np.hypot((rows - row) / height, (columns - column) / breadth)
        if not picture[distance < 1.3].any():
            picture[distance < 1] = rng.uniform(90, 180)
    return np.rint(10 + ndimage.gaussian_filter(picture, 0.9) + rng.normal(0, 1.5, picture.shape)).astype(np.uint8)


@pytest.mark.filterwarnings("ignore:.*sharp or featureless")
@pytest.mark.parametrize("unlike", [0, 0.7], ids=["beads", "nuclei"])
def test_bright_cells_are_not_shrunk_to_points(unlike):
    picture = cells(unlike)
    assert np.array_equal(deblur(picture, "auto").image, picture)


@pytest.mark.parametrize("scene", [lambda: cells(1), lambda: 255 - data.page()], ids=["cells", "chalk"])
def test_bright_things_on_a_dark_ground_are_restored_if_they_are_out_of_focus(scene):
    photo = ndimage.convolve(scene().astype(float), Disk(7).kernel())
    photo += np.random.default_rng(0).normal(0, 0.5, photo.shape)
    assert gain(photo, deblur(photo, "auto").image, scene()) > 2


def test_equal_disks_give_their_diameter_if_a_disk_is_asked_for():
    assert estimate_blur(cells(0), kind="disk").psf.diameter == pytest.approx(14, rel=0.1)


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
    result = deblur(picture, "auto").image
    assert np.count_nonzero(result > 120) == pytest.approx(np.count_nonzero(picture > 120), rel=0.08)
    assert np.std(result[cell > 119]) < 2 * np.std(picture[cell > 119])
