"""Spectra, the tone curve, resampling and noise."""

import numpy as np
import pytest
from scenes import decode
from scipy import ndimage

from napari_deblur import Disk, Noise
from napari_deblur.imaging.resample import enlarge, reduce, resize_kernel
from napari_deblur.model.psf import as_kernel
from napari_deblur.model.spectrum import ar1_prior, filtered, transfer
from napari_deblur.model.tone import to_display, to_light

rng = np.random.default_rng(0)


@pytest.mark.parametrize("shape", [(3, 3), (4, 6), (1, 4), (5, 2)])
def test_a_kernel_convolves_about_its_middle_index(shape):
    kernel, impulse = rng.random(shape), np.zeros((13, 16), np.float32)
    impulse[6, 7] = 1
    spread = filtered(impulse, transfer(as_kernel(kernel), impulse.shape))
    top, left = 6 - shape[0] // 2, 7 - shape[1] // 2
    assert np.allclose(spread[top : top + shape[0], left : left + shape[1]], kernel / kernel.sum(), atol=1e-6)


def test_the_ar1_spectrum_integrates_to_its_variance():
    frequency = np.linspace(-20, 20, 4001)
    assert ar1_prior(frequency[:, None], frequency).sum() * 0.01**2 == pytest.approx(30**2, rel=0.01)


def test_the_tone_curve_is_srgb_and_inverts():
    values = np.linspace(0, 600, 1201, dtype=np.float32)[None]
    assert np.allclose(to_light(values)[values > 11], decode(values / 255)[values > 11], rtol=1e-3)
    assert np.allclose(to_display(to_light(values)), values, atol=0.01)


def test_reducing_averages_blocks_and_passes_on_unknown_pixels():
    plane = rng.random((7, 10)).astype(np.float32)
    plane[4, 4] = np.nan
    expected = [[plane[r : r + 3, c : c + 3].mean() for c in range(0, 10, 3)] for r in range(0, 7, 3)]
    assert np.allclose(reduce(plane, 3), expected, equal_nan=True)


@pytest.mark.parametrize("factor", [2, 3, 5])
def test_a_smooth_plane_survives_reduction_without_a_shift(factor):
    plane = ndimage.gaussian_filter(rng.normal(size=(301, 283)), 4 * factor).astype(np.float32)
    error = (enlarge(reduce(plane, factor), factor, plane.shape) - plane)[20:-20, 20:-20]
    assert error.std() < 0.02 * plane.std()


@pytest.mark.parametrize("factor", [2, 3])
def test_a_reduced_kernel_keeps_the_transfer_function(factor):
    kernel = Disk(25).kernel()
    small, large = transfer(resize_kernel(kernel, 1 / factor), (60, 60)), transfer(kernel, (60 * factor,) * 2)
    assert np.allclose(small[:22, :22], large[:22, :22], atol=0.01)


def test_reduced_noise_matches_the_noise_of_a_reduced_plane():
    plane = rng.normal(0, 2, (300, 300)).astype(np.float32)
    assert reduce(plane, 3).std() == pytest.approx(float(Noise(2).reduced(3)), rel=0.03)
