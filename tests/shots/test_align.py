import numpy as np
import pytest
from scenes import blurred, sharp
from scipy import ndimage
from sets_of_shots import displaced
from skimage import data

from napari_deblur import Disk
from napari_deblur.imaging.resample import reduce
from napari_deblur.imaging.warp import Movement
from napari_deblur.shots.align import exposure, find_movement

SCENE = (255 * sharp()).astype(np.float32)


def places_read(movement, shape, factor=1):
    """Where a movement reads each pixel, found by moving pictures of the rows' and the columns' numbers."""
    ramps = reduce(np.dstack(np.indices(shape)).astype(np.float32), factor)
    return movement.undone(ramps, factor=factor)[0]


@pytest.mark.parametrize(
    ("turn", "scale", "shift", "diameter"),
    [(0.4, 1, (3.3, -7.6), 1), (-2, 1.04, (0.5, 0.25), 7), (13, 0.93, (20, -31), 1)],
)
def test_a_turn_a_scale_and_a_shift_are_found_to_a_fraction_of_a_pixel(turn, scale, shift, diameter):
    shot = 0.7 * blurred(displaced(SCENE, turn, scale, shift), Disk(diameter), noise=1).astype(np.float32)
    ramps = np.dstack(np.indices(SCENE.shape)).astype(np.float32)
    back = find_movement(SCENE, shot, 1, Movement()).undone(displaced(ramps, turn, scale, shift))[0]
    assert abs(back - ramps)[60:-60, 60:-60].max() < 0.3


@pytest.mark.parametrize("other", [data.brick()[:256, :256], SCENE[::-1], SCENE[:, ::-1], np.full((256, 256), 9)])
def test_another_scene_is_not_lined_up(other):
    assert find_movement(SCENE, other.astype(np.float32), 1, Movement()) is None


def test_a_movement_reads_the_same_places_at_any_size():
    movement = Movement(np.array([[2.5, 0.01, -0.02, 1e-4, -2e-4, 1e-4], [-4, 0.03, 0.01, -1e-4, 1e-4, 2e-4]]))
    difference = reduce(places_read(movement, (120, 150)), 3) - places_read(movement, (120, 150), 3)
    assert abs(difference)[6:-6, 6:-6].max() < 0.1


def test_moving_agrees_with_splines_and_tells_what_it_could_not_see():
    smooth, known = ndimage.gaussian_filter(SCENE, 1), np.ones(SCENE.shape, bool)
    known[100, 100] = False
    moved, covered = Movement(np.outer([2.3, -5.25], np.eye(6)[0])).undone(smooth, known)
    assert abs(moved - ndimage.shift(smooth, (-2.3, 5.25), order=5, mode="nearest"))[9:-9, 9:-9].max() < 0.01 * np.ptp(
        smooth
    )
    expected = np.zeros_like(known)
    expected[:-2, 5:], expected[98, 105] = True, False
    assert np.array_equal(covered, expected)


def test_exposure_is_matched_despite_something_new():
    reference = (255 * sharp(colour=True)).astype(np.float32)
    shot = (reference - 6) / np.float32([1.3, 1.2, 1.1])
    shot[:90, :90] = 250
    gain, offset = exposure(reference, shot, np.ones((256, 256), bool))
    assert gain == pytest.approx([1.3, 1.2, 1.1], abs=0.01)
    assert offset == pytest.approx(6, abs=1)
