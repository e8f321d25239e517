import numpy as np
import pytest
from scenes import blob, blurred, gain, sharp

from napari_deblur import Disk, Motion, deblur, deblur_regions

TRUTH = sharp(side=400)
PSFS = {1: Disk(7), 2: Disk(15), 7: Motion(15, 30)}
LABELS = np.where(blob(TRUTH.shape, 0.24), 7, 1 + (np.indices(TRUTH.shape)[1] > 190))
ALONE = {label: blurred(TRUTH, psf, 0.002) for label, psf in PSFS.items()}
PHOTO = np.select([label == LABELS for label in ALONE], list(ALONE.values()))


def test_each_region_comes_within_a_decibel_of_having_nothing_in_front():
    rows, columns = np.indices(TRUTH.shape)
    labels = np.where(rows > 230, 7, 1 + (columns > 200))
    alone = {label: blurred(TRUTH, psf, 0.005) for label, psf in PSFS.items()}
    photo = np.select([label == labels for label in alone], list(alone.values()))
    result = deblur_regions(photo, labels, PSFS)
    for label, psf in PSFS.items():
        joined, free = (gain(photo, x.image, TRUTH, label == labels) for x in (result, deblur(alone[label], psf=psf)))
        assert joined > free - 1


def test_missing_blurs_are_estimated_and_label_zero_is_left_alone():
    result = deblur_regions(PHOTO, np.where(LABELS == 1, 0, LABELS))
    assert result.psfs[2].diameter == pytest.approx(15, rel=0.05)
    assert result.psfs[7].length == pytest.approx(15, rel=0.07)
    assert np.array_equal(result.image[LABELS == 1], PHOTO[LABELS == 1])
    assert np.array_equal(result.foreground, LABELS == 1)


def test_a_region_too_small_to_estimate_says_so():
    labels = np.zeros_like(LABELS)
    labels[10:30, 10:30] = 3
    with pytest.warns(UserWarning, match="Region 3 is too small"):
        result = deblur_regions(PHOTO, labels)
    assert result.psfs == {}
    assert np.array_equal(result.image, PHOTO)


def test_automatic_regions_follow_a_floor_better_than_one_blur():
    truth = np.hstack([TRUTH, TRUTH[::-1]])
    diameters = np.geomspace(5, 16, 12)
    place = np.linspace(0, 11, truth.shape[1])
    photo = sum(np.maximum(1 - abs(place - n), 0) * blurred(truth, Disk(d), 0.002) for n, d in enumerate(diameters))
    result = deblur_regions(photo)
    near, far = (result.psfs[int(np.median(result.regions[:, side]))].diameter for side in (np.s_[:150], np.s_[-150:]))
    assert far > 1.8 * near
    assert gain(photo, result.image, truth) > max(
        0.7, gain(photo, deblur(photo, blur_field="uniform").image, truth) + 0.3
    )


def test_automatic_regions_leave_the_foreground_and_a_sharp_photo_alone():
    subject = LABELS == 7
    assert np.array_equal(deblur_regions(PHOTO, foreground=subject).image[subject], PHOTO[subject])
    with pytest.warns(UserWarning, match="sharp"):
        assert np.array_equal(deblur_regions(sharp()).image, sharp())


@pytest.mark.parametrize(
    ("regions", "cause"),
    [
        (LABELS[:50], "400 x 50.*400 x 400"),
        (LABELS / 2, "whole numbers"),
        (-LABELS, "negative"),
        (0 * LABELS, "No region"),
        ("all", "'auto'"),
    ],
)
def test_bad_regions_are_refused_by_cause(regions, cause):
    with pytest.raises(ValueError, match=cause):
        deblur_regions(PHOTO, regions)
