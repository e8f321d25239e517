import numpy as np
import pytest
from scenes import blob, sharp
from scipy import fft, ndimage

from napari_deblur import compare_methods
from napari_deblur.compare import simulate
from napari_deblur.compare.align import find_shift, shifted

SCENE = sharp(side=128)
NOTHING = np.zeros((96, 96), bool)


def view(down=0.0, right=0.0):
    """The middle of the scene, moved."""
    return fft.ifft2(ndimage.fourier_shift(fft.fft2(SCENE), (down, right))).real[16:-16, 16:-16]


@pytest.mark.parametrize("shift", [(0, 0), (3, -7), (-2.3, 0.5), (0.14, 9.8)])
def test_a_shift_is_found_and_undone_behind_a_subject(shift):
    subject = blob(NOTHING.shape)
    found = find_shift(np.where(subject, np.nan, view(*shift) + 0.1), view(), subject)
    assert found == pytest.approx(shift, abs=0.021)
    moved, missing = shifted(view(), found)
    assert np.std((moved - view(*shift))[~missing]) < 0.005
    assert np.prod(96 - np.ceil(np.abs(found))) <= np.count_nonzero(~missing) <= np.prod(96 - np.floor(np.abs(found)))


def test_moving_does_not_smooth():
    noise = np.random.default_rng(0).normal(size=(96, 96))
    assert shifted(noise, (0.5, 0.5))[0].std() == pytest.approx(noise.std(), rel=0.02)


def test_where_any_shift_fits_none_is_made():
    stripes = np.tile(SCENE[60, :96], (96, 1))
    assert find_shift(np.roll(stripes, 2, axis=1), stripes, NOTHING) == pytest.approx((0, 2), abs=0.05)
    assert find_shift(np.ones((96, 96)), np.ones((96, 96)), NOTHING) == (0, 0)


def test_a_displaced_reference_scores_as_the_true_one_does_under_a_lopsided_blur():
    kernel = np.zeros((7, 7))
    kernel[0, 0], kernel[1, 1], kernel[3, 4] = 5, 2, 3
    photo = simulate(SCENE, kernel, noise=0.004).photo[13:-13, 13:-13]

    def row(reference, **keywords):
        given = {"noise": 0.004, "model_error": 0, "extensions": "spa", "restorers": "wiener"}
        return compare_methods(photo, None, kernel, reference=reference, **given, **keywords)[0]

    true, displaced = row(view(), align=False), row(view(2.4, -1))
    assert displaced["ISNR (dB)"] == pytest.approx(true["ISNR (dB)"], abs=0.7)
    assert (displaced["Shift down (px)"], displaced["Shift right (px)"]) == pytest.approx((-2.4, 1), abs=0.1)
    assert row(view(2.4, -1), align=False)["ISNR (dB)"] < true["ISNR (dB)"] - 10
