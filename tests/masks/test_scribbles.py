import itertools

import numpy as np
import pytest
from masks.staging import disc, mosaic, portrait

from napari_deblur.masks import from_scribbles, grow, shrink, snap_to_edges
from napari_deblur.masks.cut import CERTAIN, cut


def strokes_for(shape):
    strokes = np.zeros(shape, np.uint8)
    strokes[138:141, 100:190] = 1
    strokes[20:23, 20:300] = strokes[40:240, 280:283] = 2
    return strokes


def test_the_cut_is_the_cheapest_of_all_masks():
    rng = np.random.default_rng(3)
    evidence = rng.normal(0, 1.2, (3, 4))
    evidence[0, 0], evidence[2, 3] = CERTAIN, -CERTAIN

    def cost(mask):
        straight = (mask[1:] != mask[:-1]).sum() + (mask[:, 1:] != mask[:, :-1]).sum()
        slanted = (mask[1:, 1:] != mask[:-1, :-1]).sum() + (mask[1:, :-1] != mask[:-1, 1:]).sum()
        return 1.03 * 0.41 * (straight + slanted / 2**0.5) - evidence[mask].sum()

    least = min(cost(np.reshape(bits, (3, 4))) for bits in itertools.product([False, True], repeat=12))
    assert cost(cut(np.zeros((3, 4, 1)), evidence)) == pytest.approx(least, abs=0.05)


def test_strokes_find_a_subject_of_the_backgrounds_own_greys():
    photo, subject = portrait()
    assert np.mean(from_scribbles(photo, strokes_for(subject.shape)) == subject) > 0.97


def test_a_further_stroke_corrects_the_mask():
    subject = disc((256, 320), 70)
    arm = np.zeros_like(subject)
    arm[200:, 120:170] = True
    photo = np.where(subject, 0.2, np.where(arm, 0.3, 0.9))
    strokes = strokes_for(subject.shape)
    assert from_scribbles(photo, strokes)[arm].mean() > 0.95
    strokes[240:242, 135:155] = 2
    mask = from_scribbles(photo, strokes)
    assert mask[arm & ~subject].mean() < 0.05
    assert mask[subject].mean() > 0.99


def test_one_pixel_strokes_count_in_a_large_photo():
    subject = disc((1100, 1500), 300)
    strokes = np.zeros(subject.shape, int)
    strokes[601, 501:800], strokes[51, 101:900] = 1, 2
    assert np.mean(from_scribbles(subject * 50 + 100, strokes) == subject) > 0.998


def test_strokes_of_one_kind_are_refused():
    with pytest.raises(ValueError, match="stroke on the background"):
        from_scribbles(np.zeros((9, 9)), np.ones((9, 9), int))


def test_strokes_of_another_size_are_refused():
    with pytest.raises(ValueError, match="8 x 9 px, but the image is 9 x 9 px"):
        from_scribbles(np.zeros((9, 9)), np.ones((9, 8), int))


def test_a_rough_outline_snaps_to_the_edge():
    subject = disc((256, 320), 70)
    photo = 0.3 * mosaic(subject.shape) + 0.5 * subject
    snapped = snap_to_edges(photo, np.roll(subject, (3, -4), (0, 1)))
    assert snapped[shrink(subject, 1)].all()
    assert not snapped[~grow(subject, 1)].any()


def test_snapping_keeps_a_wire():
    wire = abs(np.indices((200, 200))[1] - 100) <= 1
    assert np.array_equal(snap_to_edges(np.where(wire, 0.1, 0.8), grow(wire, 3)), wire)
