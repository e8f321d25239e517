import weakref

import numpy as np
import pytest
from scenes import blob, blurred, decode, encode, sharp
from scipy import ndimage
from sets_of_shots import burst, displaced, error, near_and_far, recorded, with_ball
from skimage import data

from napari_deblur import Photo, combine, deblur

SCENE = 0.9 * sharp(colour=True)
GRAVEL = 0.15 + data.gravel()[:256, :256, None] / 255 * [0.7, 0.6, 0.5]
NEAR, FAR, BOTH = near_and_far(GRAVEL, SCENE)
STRANGER = data.coffee()[:256, :256]


@pytest.fixture(scope="module")
def pair():
    return [recorded(NEAR), recorded(0.7 * displaced(FAR, 1.5, 1.03, (2.4, -3.7)), 1)]


def test_a_focus_stack_is_sharp_everywhere_at_the_first_exposure(pair):
    result, truth = combine(pair), encode(BOTH)
    subject = ndimage.binary_erosion(blob(SCENE.shape, 0.27), iterations=8)
    background = np.pad(~ndimage.binary_dilation(subject, iterations=20)[12:-12, 12:-12], 12)
    assert error(result.image, truth, subject) < 1.5
    assert error(result.image, truth, background) < error(pair[0], truth, background) / 4
    assert (result.image.dtype, result.outcome, result.remarks, result.psf) == (np.uint8, "deblurred", (), None)


def test_an_outline_before_a_plain_wall_has_no_halo():
    wall = np.where(np.arange(256)[:, None, None] < 48, SCENE, 0.1)
    near, far, both = near_and_far(GRAVEL + 0.15, wall, 13)
    shots = [recorded(far), recorded(near, 1)]

    def between(picture):
        """How many pixels are neither wall nor subject."""
        return np.count_nonzero((picture[60:, :, 0] > 34) & (picture[60:, :, 0] < 80))

    assert between(255 * encode(both)) == 0
    assert between(combine(shots).image) < between(shots[0]) / 4


def test_in_a_focus_stack_a_mover_is_where_the_first_shot_has_it():
    (here, ball), (there, later) = with_ball(SCENE, 50, 40), with_ball(SCENE, 40, 200)
    first, second = recorded(near_and_far(GRAVEL, here)[0]), recorded(near_and_far(GRAVEL, there)[1], 1)
    image = combine([first, second]).image
    assert abs(image - 1.0 * first)[ball | later].max() <= 3
    assert error(image, encode(BOTH), np.s_[200:, :60]) < error(first, encode(BOTH), np.s_[200:, :60]) / 4


def test_a_burst_beats_one_click_and_has_no_ghost():
    scenes, balls = zip(*(with_ball(SCENE, 200, 40 + 55 * n) for n in range(4)), strict=True)
    shots, seen = burst(scenes), []
    result = combine(shots, progress=seen.append)
    alone = deblur(shots[0], "auto").image
    assert error(result.image, scenes[0]) < error(alone, scenes[0])
    for ball in balls:  # a quarter of a ball would change the colour by 40
        assert abs((result.image - 1.0 * alone)[ball].mean(axis=0)).max() < 10
    assert seen == sorted(seen)
    assert (seen[0], seen[-1]) == (0, 1)
    assert result.kernel.sum() == pytest.approx(1)


def test_one_sharp_shot_in_a_burst_is_not_spoilt():
    scene = 0.9 * sharp()
    shots = burst([scene] * 2)
    assert error(combine([recorded(decode(scene)), *shots]).image, scene) < 2


def test_sharp_shots_lose_their_noise():
    scene = 0.1 + 0.8 * sharp()
    shots = [np.rint(blurred(255 * scene, [[1]], 4, seed)).astype(np.uint8) for seed in range(4)]
    assert error(combine(shots).image, scene) < 2.6


@pytest.mark.parametrize("place", [0, 1, 2])
def test_a_shot_of_another_scene_is_left_out_and_named(pair, place):
    with pytest.warns(UserWarning, match=f"Shot {place + 1} was left out") as caught:
        result = combine([*pair[:place], STRANGER, *pair[place:]])
    assert result.remarks == (str(caught[0].message),)
    assert np.array_equal(result.image, combine(pair).image)


def test_floats_keep_their_units_and_their_gaps():
    shots = [(1000 + 3000 * x.mean(axis=2)).astype(np.float32) for x in (NEAR, FAR)]
    shots[0][5, 5] = shots[1][20:30, 200:210] = np.nan
    given = [shot.copy() for shot in shots]
    image = combine(iter(shots)).image
    assert image.dtype == np.float32
    assert np.argwhere(np.isnan(image)).tolist() == [[5, 5]]
    assert error((image - 1000) / 3000 * 255, BOTH.mean(axis=2), np.s_[200:, :60]) < 2
    assert np.array_equal(shots, given, equal_nan=True)


def test_the_first_shot_gives_its_alpha_and_its_depth(pair):
    alpha = np.tile(np.arange(256, dtype=np.uint16) * 257, (256, 1))
    image = combine([Photo(np.dstack([pair[0] * np.uint16(257), alpha])), pair[1]]).image
    assert np.array_equal(image[..., 3], alpha)
    assert error(image[..., :3] / 257, combine(pair).image / 255) < 1


def test_no_more_than_a_few_shots_are_held_at_once(pair):
    held, counts = [], []

    class Loader:
        def __len__(self):
            return 6

        def __getitem__(self, number):
            held.append(weakref.ref(shot := pair[number % 2].copy()))
            counts.append(sum(reference() is not None for reference in held))
            return shot

    combine(Loader())
    assert max(counts) <= 2


@pytest.mark.parametrize("at", [0, 0.1, 0.15])
def test_an_exception_from_progress_cancels(pair, at):
    def progress(fraction):
        assert fraction < 1
        if fraction >= at:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        combine([*pair, pair[0]], progress=progress)


@pytest.mark.parametrize(
    ("shots", "message"),
    [
        ([], "no shots"),
        ([STRANGER], "Shot 1 is one shot alone"),
        (STRANGER, "one picture"),
        ([STRANGER, STRANGER[:200]], "Shot 2 is 256 x 200 px, but Shot 1 is 256 x 256 px"),
        ([STRANGER, STRANGER[..., 0]], "Shot 1 is in colour, but Shot 2 is grey"),
        ([STRANGER, "b.jpg"], "Shot 2: An image holds"),
        ([STRANGER[:20], STRANGER[:20]], "too small"),
    ],
)
def test_what_is_no_set_of_shots_is_refused(shots, message):
    with pytest.raises(ValueError, match=message):
        combine(shots)


def test_a_keyword_that_would_be_ignored_is_refused(pair):
    with pytest.raises(TypeError, match="'max_blur'"):
        combine(pair, max_blur=3)
