from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from skimage import data, metrics

from napari_deblur import Disk
from napari_deblur.compare import ERRORS, SPECTRA, blob, make_view, run_trials, score, score_table, settle, simulate
from napari_deblur.compare.metrics import band
from napari_deblur.engine import Recipe
from napari_deblur.extension import EXTENSIONS

GREY, COLOUR = data.camera()[100:292:2, 180:400:2], data.astronaut()[40:190:2, 150:310:2]
GIVEN = Recipe(Disk(5), 1, 0)


@pytest.fixture(scope="module")
def case():
    return simulate(GREY, Disk(7), noise=0.5, occluder=blob(GREY.shape))


def test_a_simulation_is_the_valid_convolution():
    kernel = np.arange(15.0).reshape(3, 5)
    case = simulate(GREY, kernel, noise=0)
    assert np.allclose(case.photo, signal.convolve2d(GREY, kernel / kernel.sum(), "valid"), atol=1e-3)
    assert np.array_equal(case.reference, GREY[1:-1, 2:-2])


def test_bsnr_sets_the_noise():
    clean, noisy = simulate(COLOUR, Disk(5), noise=0).photo, simulate(COLOUR, Disk(5), bsnr=20).photo
    assert np.std(noisy - clean) == pytest.approx(clean.std() / 10, rel=0.03)


@pytest.mark.parametrize(
    ("image", "keywords", "cause"),
    [
        (GREY, {"noise": 1, "bsnr": 40}, "either"),
        (GREY, {"noise": -1}, "negative"),
        (GREY, {"bsnr": np.nan}, "BSNR"),
        (GREY, {"noise": 1, "occluder": np.ones(GREY.shape)}, "whole image"),
        (GREY[:10], {"noise": 1}, "too large"),
        (GREY * np.nan, {"noise": 1}, "NaN"),
    ],
)
def test_a_bad_simulation_is_refused(image, keywords, cause):
    with pytest.raises(ValueError, match=cause):
        simulate(image, Disk(5), **keywords)


def test_scores_agree_with_scikit_image():
    case = simulate(GREY, Disk(5), noise=1)
    halfway = (case.photo + case.reference) / 2
    isnr, psnr, ssim, _ = score(case, halfway)
    truth, usual = case.reference.astype(np.float32), {"gaussian_weights": True, "use_sample_covariance": False}
    assert isnr == pytest.approx(20 * np.log10(2), abs=1e-3)
    assert psnr == pytest.approx(metrics.peak_signal_noise_ratio(truth, halfway, data_range=255), abs=1e-3)
    assert ssim == pytest.approx(metrics.structural_similarity(truth, halfway, data_range=255, **usual), abs=1e-4)


def test_the_foreground_is_not_scored(case):
    assert score(case, np.where(case.foreground, np.nan, case.photo)) == score(case, case.photo)


def test_the_boundary_runs_along_the_frame_and_the_mask():
    background = np.ones((50, 60), bool)
    background[20:30, 25:35] = False
    assert np.flatnonzero(band(background)[25]).tolist() == [*range(5), *range(20, 25), *range(35, 40), *range(55, 60)]


def test_spa_beats_every_other_extension_and_nears_the_oracle(case):
    trials = list(run_trials(case, [*EXTENSIONS, "oracle"], ["wiener"]))
    gains = {trial.extension: trial.scores[0] for trial in trials}
    assert sorted(gains, key=gains.get)[-2:] == ["spa", "oracle"]
    assert all(np.array_equal(trial.image[case.foreground], case.photo[case.foreground]) for trial in trials)
    for kind in (ERRORS, SPECTRA):
        assert [p.shape for p in make_view(kind, case, trials).pictures.values()] == [case.photo.shape] * len(trials)


def test_a_masked_restorer_runs_once(case):
    done = []
    table = score_table(list(run_trials(case, ["spa", "mirror", "spa"], ["wiener", "ubc-admm"], done.append)))
    assert [row[:2] for row in table.rows] == [("spa", "wiener"), ("mirror", "wiener"), ("masked", "ubc-admm")]
    assert done == sorted(done)
    assert done[-1] == 1


def test_a_real_photo_with_holes_and_no_reference():
    photo = simulate(COLOUR, Disk(5), noise=1).photo
    photo[10, 10] = np.nan
    trials = list(run_trials(settle(photo, None, Recipe(Disk(5))), ["spa"], ["wiener"]))
    assert np.array_equal(np.isnan(trials[0].image), np.isnan(photo))
    assert score_table(trials).columns == ("Extension", "Restorer", "Time (s)")


def test_a_reference_of_another_depth_scores_the_same(case):
    references = case.reference, case.reference / 255, case.reference.astype(np.uint16) * 257
    scores = [score(settle(case.photo, None, replace(GIVEN, levels=(0, 255)), x), case.photo) for x in references]
    assert np.allclose(scores, scores[0])


@pytest.mark.parametrize(
    ("keywords", "methods", "cause"),
    [
        ({"reference": GREY[1:]}, (["spa"], ["wiener"]), "110 x 95 px, but the photo is 110 x 96"),
        ({"reference": np.dstack([GREY] * 3)}, (["spa"], ["wiener"]), "both grey"),
        ({}, (["oracle"], ["wiener"]), "Only a simulation"),
        ({}, ([], ["wiener"]), "at least one"),
        ({}, (["spa"], ["magic"]), "no restorer called 'magic'"),
    ],
)
def test_a_bad_comparison_is_refused(keywords, methods, cause):
    with pytest.raises(ValueError, match=cause):
        list(run_trials(settle(GREY, None, GIVEN, **keywords), *methods))


def test_a_gap_between_two_strokes_of_the_mask_is_not_painted_with_background(case):
    photo, painted = case.photo.copy(), np.zeros(case.photo.shape, bool)
    photo[20:60, 30:80], painted[20:60, 30:80], painted[40:42, 34:76] = 0, True, False
    (trial,) = run_trials(settle(photo, painted, GIVEN), ["spa"], ["wiener"])
    assert not trial.image[20:60, 30:80].any()
    assert (trial.image != photo)[19, 30:80].all()
