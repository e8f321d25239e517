import numpy as np
import pytest
from masks.staging import blurred, disc, mosaic, portrait

from napari_deblur._napari import samples
from napari_deblur.masks import find_subject, from_scribbles, grow, sharpness, snap_to_edges, threshold
from napari_deblur.model.psf import Motion

SHAPE = (256, 320)


@pytest.mark.parametrize("diameter", [7, 14, 28])
def test_the_mask_covers_the_subject_and_little_more(diameter):
    photo, subject = portrait(diameter)
    mask = find_subject(photo)
    assert mask[subject].mean() > 0.995
    assert mask[~grow(subject, 8)].mean() < 0.01


def test_a_plain_interior_is_filled():
    subject = disc(SHAPE, 70)
    mask = find_subject(np.where(subject, 0.05, blurred(mosaic(SHAPE), 12)))
    assert mask[subject].all()
    assert mask[~grow(subject, 8)].mean() < 0.01


def test_blurred_lamps_are_not_taken_for_subject():
    photo, _, subject = samples.scene()
    mask = find_subject(photo)
    assert mask[subject].all()
    assert not mask[370:, 410:470].any()


def test_a_fence_keeps_its_wires_and_its_gaps():
    rows, columns = np.indices(SHAPE)
    fence = ((rows + columns) % 110 < 4) | ((rows - columns) % 110 < 4)
    mask = find_subject(np.where(fence, 0.05, blurred(mosaic(SHAPE), 12)))
    assert mask[fence].mean() > 0.99
    assert mask[~grow(fence, 24)].mean() < 0.2


@pytest.mark.parametrize(("psf", "noise"), [(6, 0.003), (20, 0.003), (12, 0.03), (Motion(21, 30), 0.005)])
def test_a_wholly_blurred_photo_has_no_subject(psf, noise):
    assert not find_subject(blurred(mosaic(SHAPE), psf, noise)).any()


def test_a_sharp_photo_is_all_subject_with_its_plain_sky():
    photo = mosaic(SHAPE)
    photo[:90] = np.linspace(0.7, 0.8, 90)[:, None]
    assert find_subject(photo).all()


def test_the_type_and_range_do_not_matter():
    photo = np.rint(portrait()[0].clip(0, 1) * 255)
    assert np.mean(find_subject(photo.astype(np.uint8)) == find_subject(photo * 1e-5 - 3)) > 0.999


@pytest.mark.parametrize("shape", [(1, 1), (2, 3), (1, 300), (300, 2, 3), (40, 40, 4)])
@pytest.mark.parametrize("fill", ["noise", 0.5, np.nan])
def test_every_tool_takes_tiny_flat_and_empty_photos(shape, fill):
    photo = np.random.default_rng(0).random(shape) if fill == "noise" else np.full(shape, fill)
    strokes = np.zeros(shape[:2], int)
    strokes[0, 0], strokes[-1, -1] = 1, 2
    found = [find_subject(photo), sharpness(photo), threshold(photo)]
    edited = [snap_to_edges(photo, strokes == 1)] + ([from_scribbles(photo, strokes)] if strokes.size > 1 else [])
    assert all(mask.shape == shape[:2] and mask.dtype == bool for mask in found + edited)
    assert fill == "noise" or not np.any(found)
