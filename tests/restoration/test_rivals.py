"""Richardson-Lucy, total variation and ADMM."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage, optimize
from skimage import data

from napari_deblur import Disk, Noise, deblur
from napari_deblur.model.spectrum import Model, filtered
from napari_deblur.restoration import RESTORERS, Problem
from napari_deblur.restoration.admm import solve
from napari_deblur.restoration.penalties import Gradient, Haar
from napari_deblur.restoration.richardson_lucy import best_step_count

RIVALS = ["richardson-lucy", "tv", "ubc-admm", "admm"]
LOPSIDED = np.array([[0, 1, 0], [0, 4, 3], [0, 0, 2]], np.float32) / 10
SHARP = data.camera()[100:228:2, 200:342:2].astype(np.float32)


def blurred(sharp=SHARP, kernel=LOPSIDED, sigma=0.5, **keywords):
    noise = np.random.default_rng(0).normal(0, sigma, sharp.shape)
    canvas = (ndimage.convolve(sharp, kernel, mode="wrap") + noise).astype(np.float32)
    return Problem(canvas, np.ones(sharp.shape, bool), Model(kernel, Noise(sigma)), **keywords)


def last(states):
    *_, state = states
    return state


def error(image, truth=SHARP):
    return np.sqrt(np.mean((image - truth) ** 2))


@pytest.mark.parametrize("offset", [0, -300])
@pytest.mark.parametrize("method", RIVALS)
def test_a_lopsided_blur_is_undone_at_any_offset(method, offset):
    problem = blurred(SHARP + offset)
    before = problem.canvas.copy()
    result = last(RESTORERS[method](problem))
    assert result.dtype == np.float32
    assert error(result - offset) < error(before - offset) / 3
    assert np.array_equal(problem.canvas, before)


@pytest.mark.parametrize("method", RIVALS)
def test_the_range_and_the_number_of_steps_are_obeyed(method):
    states = list(RESTORERS[method](blurred(value_range=(40, 150), iterations=4)))
    assert len(states) == 5
    assert (states[-1].min(), states[-1].max()) == (40, 150)


@pytest.mark.parametrize("method", RIVALS)
def test_model_error_tames_a_wrong_diameter(method):
    problem = blurred(kernel=Disk(7).kernel())
    trusting, wary = (
        error(last(RESTORERS[method](replace(problem, model=Model(Disk(8).kernel(), Noise(0.5), doubt)))))
        for doubt in (0, 0.1)
    )
    assert wary < 0.97 * trusting


@pytest.mark.parametrize("shape", [(1, 1), (2, 7), (13, 3)])
@pytest.mark.parametrize("method", RIVALS)
def test_a_tiny_black_noiseless_canvas_stays_black(method, shape):
    problem = Problem(np.zeros(shape, np.float32), np.ones(shape, bool), Model(Disk(5).kernel(), Noise(0)), None, 5)
    assert np.allclose(last(RESTORERS[method](problem)), 0, atol=1e-3)


@pytest.mark.parametrize("method", RIVALS)
def test_each_works_through_deblur_behind_a_subject(method):
    photo, subject = ndimage.convolve(SHARP, Disk(5).kernel()), np.zeros(SHARP.shape, bool)
    subject[20:35, 20:40] = True
    photo[subject] = 255
    result = deblur(photo, subject, Disk(5), noise=0.5, model_error=0, restorer=method).image
    assert error(result[~subject], SHARP[~subject]) < 0.8 * error(photo[~subject], SHARP[~subject])
    assert (result[subject] == 255).all()


def test_a_richardson_lucy_step_is_the_textbooks():
    problem = blurred(SHARP + 20, iterations=5)
    ratio = problem.canvas / ndimage.convolve(problem.canvas, LOPSIDED, mode="wrap")
    first = problem.canvas * ndimage.correlate(ratio, LOPSIDED, mode="wrap")
    assert np.allclose(list(RESTORERS["richardson-lucy"](problem))[1], first, atol=0.01)


def test_richardson_lucy_stops_sooner_under_more_noise():
    counts = [best_step_count(Model(Disk(9).kernel(), Noise(sigma))) for sigma in (0.5, 3, 10)]
    assert counts[0] > counts[1] > counts[2]


def haar_details(x, levels):
    for gap in 2 ** np.arange(levels):
        a, b, c, d = (np.roll(x, (-i * gap, -j * gap), (0, 1)) for i in (0, 1) for j in (0, 1))
        yield np.array([a - b + c - d, a + b - c - d, a - b - c + d]) / 4
        x = (a + b + c + d) / 4


def differences(x, levels):
    yield np.array([np.roll(x, -1, axis) - x for axis in (0, 1)])


@pytest.mark.parametrize("doubt", [0, 0.05])
@pytest.mark.parametrize("masked", [False, True])
@pytest.mark.parametrize(("analyse", "thresholds"), [(haar_details, (4.0, 2.0)), (differences, (4.0,))])
def test_admm_finds_the_minimum_of_its_cost(analyse, thresholds, masked, doubt):
    problem = blurred(SHARP[20:26, 30:37], sigma=2)
    problem = replace(problem, model=Model(LOPSIDED, Noise(2), doubt))
    shape, stiffness = problem.canvas.shape, 0.03
    known = np.ones(shape, bool)
    known[2:4, 1:4] = not masked
    basis = np.eye(known.size).reshape(-1, *shape)
    covariance = np.array([filtered(point, problem.spectra.error)[known] for point in basis])[known.ravel()]
    precision = np.linalg.inv(covariance)

    def cost(flat):
        x = flat.reshape(shape).astype(float)
        misfit = (ndimage.convolve(x, LOPSIDED, mode="wrap") - problem.canvas)[known]
        sizes = [np.sqrt((bands**2).sum(axis=0) + 1e-8).sum() for bands in analyse(x, len(thresholds))]
        return misfit @ precision @ misfit / 2 + stiffness * np.dot(thresholds, sizes)

    penalty = Haar(shape, thresholds) if analyse is haar_details else Gradient(shape, thresholds[0])
    spoilt = replace(problem, canvas=np.where(known, problem.canvas, 255))
    found = last(solve(spoilt, known if masked else None, penalty, stiffness, 1000)).ravel().astype(float)
    assert cost(found) < optimize.minimize(cost, found, options={"maxiter": 10}).fun + 0.01
