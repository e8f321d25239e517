"""The picture here, a motorcycle, is one that the network was not trained on."""

from dataclasses import replace

import numpy as np
import pytest
from scenes import gain
from scipy import ndimage
from skimage import color, data

from napari_deblur import Disk, Motion, Noise
from napari_deblur.engine.planes import last
from napari_deblur.model.psf import as_kernel
from napari_deblur.model.spectrum import Model, filtered, transfer
from napari_deblur.restoration import Problem, refinement
from napari_deblur.restoration.sparse import sparse, thresholded

TRUTH = 255 * color.rgb2gray(data.stereo_motorcycle()[0])[100:401, 200:531]


def problem(scene, true, assumed, model_error, sigma=0.7):
    """A circular photo, so that no extension is needed."""
    photo = filtered(scene, transfer(as_kernel(true), scene.shape))
    photo += np.random.default_rng(0).normal(0, sigma, scene.shape)
    model = Model(as_kernel(assumed), Noise(sigma), model_error)
    return Problem(
        photo.astype(np.float32), np.ones(scene.shape, bool), model, exact=not model_error, refined=bool(model_error)
    )


@pytest.mark.parametrize(("true", "assumed"), [(Disk(10, 0.08), Disk(9)), (Motion(16, 33), Motion(15, 30))])
def test_it_improves_a_restoration_whose_blur_was_wrong(true, assumed):
    case = problem(TRUTH, true, assumed, 0.08)
    rough, refined = (gain(case.canvas, last(method(case)), TRUTH) for method in (thresholded, sparse))
    assert refined > rough + 0.08


def test_it_calms_the_ripples_beside_an_edge():
    inside = np.hypot(*np.ogrid[-80:80, -80:80]) < 40
    scene, plain = np.where(inside, 200.0, 60.0), ndimage.distance_transform_edt(~inside) > 4
    case = problem(scene, Disk(9), Disk(10), 0.06)
    rough, refined = (abs(last(method(case)) - scene)[plain].mean() for method in (thresholded, sparse))
    assert refined < 0.6 * rough


def test_it_draws_nothing_on_a_blank_wall():
    case = problem(np.full((90, 90), 120.0), Disk(9), Disk(9), 0.05)
    wall, noise = last(sparse(case)) - 120, case.canvas - 120
    assert wall.std() < 0.7 * noise.std()
    assert abs(wall).max() < abs(noise).max()


def test_bands_match_the_whole(monkeypatch):
    case = problem(TRUTH, Disk(9), Disk(9), 0.05)
    estimate = last(thresholded(case))
    (whole,) = refinement.refine(case, estimate)
    monkeypatch.setattr(refinement, "_BAND_PIXELS", 1)
    _, banded = refinement.refine(case, estimate)
    assert abs(banded - whole).max() < 0.5


def test_an_exact_blur_gets_no_network():
    case = problem(TRUTH, Disk(9), Disk(9), 0)
    assert np.array_equal(last(sparse(case)), last(thresholded(case)))


@pytest.mark.parametrize("sigma", [0.7, 2])
def test_the_short_cuts_for_large_photos_cost_little(sigma):
    case = problem(TRUTH, Disk(8), Disk(8), 0.02, sigma)
    full, brief = (list(sparse(replace(case, brief=brief))) for brief in (False, True))
    assert len(brief) < len(full)
    assert gain(case.canvas, brief[-1], TRUTH) > gain(case.canvas, full[-1], TRUTH) - 0.5


def test_a_model_error_from_a_numpy_sweep_gives_what_the_plain_number_does():
    plain, swept = (last(sparse(problem(TRUTH, Disk(3), Disk(3), x))) for x in (0.12, np.linspace(0, 0.12, 2)[1]))
    assert np.array_equal(plain, swept)
