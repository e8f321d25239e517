"""What `deblur` does for photographs."""

import subprocess
import sys
import time

import numpy as np
import pytest
from scenes import blob, blurred, encode, gain, photographed, sharp
from scipy import ndimage

from napari_deblur import Disk, deblur, extend, restore
from napari_deblur.estimation import blur

EXACT = {"tone": "linear", "model_error": 0, "guard": 0}
TRUTH, SUBJECT = sharp(), blob((256, 256))
PHOTO = np.where(SUBJECT, 0.95 - 0.3 * TRUTH.T, blurred(TRUTH, Disk(9), 0.002))


def test_importing_loads_neither_qt_nor_napari():
    probe = (
        "import sys, napari_deblur; print([m for m in sys.modules if m.split('.')[0] in ('napari', 'qtpy', 'PyQt6')])"
    )
    assert subprocess.check_output([sys.executable, "-c", probe], text=True).strip() == "[]"


def test_exact_settings_are_the_two_steps_and_nothing_more():
    extension = extend(PHOTO, ~SUBJECT, Disk(9), 0.002, prior="ar1")
    result = deblur(PHOTO, SUBJECT, Disk(9), noise=0.002, prior="ar1", restorer="wiener", **EXACT)
    assert np.allclose(result.image[~SUBJECT], extension.crop(restore(extension, method="wiener"))[~SUBJECT], atol=1e-4)


def test_one_click_restores_a_colour_photo_and_its_settings_repeat_it():
    photo, truth = photographed(sharp(colour=True), Disk(9), jpeg=95)
    result = deblur(photo, SUBJECT)
    assert gain(photo, result.image, truth, ~SUBJECT) > 3
    assert np.array_equal(deblur(photo, result.foreground, **result.keywords()).image, result.image)


def test_colour_is_restored_too_and_grey_stays_grey():
    photo, truth = photographed(sharp(colour=True), Disk(9))
    result = deblur(photo, psf=Disk(9)).image
    assert gain(*(x[..., 0] - x[..., 2] for x in (photo / 255, result / 255, truth))) > 0.6
    grey = deblur(photo[..., [1, 1, 1]], psf=Disk(13)).image
    assert np.ptp(grey, axis=2).max() <= 1


@pytest.mark.parametrize("shape", [(4, 6), (5, 5), (1, 8)])
def test_an_even_or_lopsided_kernel_neither_shifts_nor_flips(shape):
    kernel = np.random.default_rng(0).random(shape) ** 3
    photo = blurred(TRUTH, kernel, 0.001)
    assert gain(photo, deblur(photo, psf=kernel, noise=0.001, **EXACT).image, TRUTH) > 8


@pytest.mark.parametrize("short", [1, 3])
def test_a_mask_that_is_too_small_is_forgiven_and_the_subject_is_not_eaten(short):
    mask = ndimage.binary_erosion(SUBJECT, iterations=short)
    exact, repaired, trusted = (
        deblur(PHOTO, m, Disk(9), guard=guard).image for m, guard in ((SUBJECT, None), (mask, None), (mask, 0))
    )
    assert gain(PHOTO, repaired, TRUTH, ~SUBJECT) > gain(PHOTO, exact, TRUTH, ~SUBJECT) - 0.7
    assert gain(PHOTO, repaired, TRUTH, ~SUBJECT) > gain(PHOTO, trusted, TRUTH, ~SUBJECT) + 2
    assert np.median(abs(repaired - PHOTO)[SUBJECT & ~mask]) < 0.005


def test_the_guard_band_is_restored_and_leaves_no_blurred_halo():
    band = ndimage.binary_dilation(SUBJECT, iterations=3) & ~SUBJECT
    assert gain(PHOTO, deblur(PHOTO, SUBJECT, Disk(9), guard=3).image, TRUTH, band) > 0.7


def test_the_tone_curve_belongs_in_the_model():
    photo, truth = photographed(TRUTH, Disk(11))
    curved, straight = (gain(photo, deblur(photo, psf=Disk(11), tone=tone).image, truth) for tone in ("srgb", "linear"))
    assert curved > straight + 1


def test_a_clipped_lamp_grows_less_halo_when_it_is_a_lower_bound():
    lamp = blob((160, 160), 0.1)
    light = np.where(lamp, 2.5, 0.2)
    photo, around = encode(blurred(light, Disk(11), 0.001)), ~ndimage.binary_dilation(lamp, iterations=8)
    keywords = {"psf": Disk(11), "noise": 0.002, "model_error": 0.02, "tone": "srgb", "set_aside": None}
    bounded = deblur(photo, **keywords).image
    photo[0, 0] = 1.01  # one value beyond white says that nothing was clipped
    naive = deblur(photo, **keywords).image
    assert abs(bounded - encode(light))[around].mean() < 0.6 * abs(naive - encode(light))[around].mean()


def test_hot_pixels_and_dust_print_no_ring():
    photo = blurred(TRUTH, Disk(9), 0.002)
    dirty = photo.copy()
    dirty[30, 200], dirty[50:52, 30:32] = 0.2, 0.3
    clean, marked = (deblur(x, psf=Disk(9), noise=0.002, model_error=0.02).image for x in (photo, dirty))
    assert abs(marked - clean)[dirty == photo].max() < 0.04


def test_model_error_rescues_a_wrong_diameter():
    photo = blurred(TRUTH, Disk(11), 0.001)
    trusting, chosen = (
        gain(photo, deblur(photo, psf=Disk(12.5), model_error=error).image, TRUTH) for error in (0, None)
    )
    assert trusting < 0 < chosen


def test_a_sharp_photo_is_left_alone_with_a_warning():
    with pytest.warns(UserWarning, match="sharp or featureless"):
        result = deblur(TRUTH)
    assert result.psf is None
    assert np.array_equal(result.image, TRUTH)


@pytest.mark.parametrize("diameter", [7, 25])
def test_the_stages_line_up_with_the_photo(diameter):
    photo = photographed(sharp(colour=True), Disk(diameter))[0]
    result = deblur(photo, SUBJECT, Disk(diameter), model_error=0.1)
    stages = result.stages()
    frame = tuple(slice(start, start + 256) for start in stages.origin)
    assert abs(stages.canvas[frame] - photo.astype(int))[~SUBJECT].mean() < 2
    assert abs(stages.background[frame] - result.image.astype(int))[~SUBJECT].mean() < 2


def test_progress_rises_to_one_and_an_exception_from_it_cancels():
    seen = []
    deblur(PHOTO, SUBJECT, Disk(9), progress=seen.append)
    assert seen == sorted(seen)
    assert (seen[0], seen[-1]) == (0, 1)

    def cancel(done):
        if done > 0.5:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        deblur(PHOTO, SUBJECT, Disk(9), progress=cancel)


def test_a_run_can_be_cancelled_in_the_middle_of_its_measurements(monkeypatch):
    def cancel(done):
        if measuring:
            raise InterruptedError

    def search(*arguments):
        measuring.append(True)
        time.sleep(0.05)
        return original(*arguments)

    measuring, original = [], blur.rings.search
    monkeypatch.setattr(blur.rings, "search", search)
    monkeypatch.setattr(blur, "estimate_noise", lambda *_: pytest.fail("The estimate went on to its end."))
    with pytest.raises(InterruptedError):
        deblur(PHOTO, SUBJECT, progress=cancel)
