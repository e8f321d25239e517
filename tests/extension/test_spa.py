import numpy as np
import pytest
from scenes import blob, blurred, gain, sharp

from napari_deblur import Disk, Noise, extend, restore
from napari_deblur.extension import EXTENSIONS, Options
from napari_deblur.extension.canvas import canvas_shape
from napari_deblur.extension.pieces import pieces
from napari_deblur.model.spectrum import Model, Spectra, filtered, inverse


def dense_solution(canvas, model, mean):
    """Equation 4 of the 2017 paper, with the circulant matrix written out."""
    shape = canvas.values.shape
    response = inverse((1 / model.on(shape).observed).astype(complex), shape)
    rows, columns = np.indices(shape).reshape(2, -1)
    precision = response[rows[:, None] - rows, columns[:, None] - columns]
    known = canvas.known.ravel()
    pull = precision[np.ix_(~known, known)] @ (canvas.values.ravel()[known] - mean)
    return mean - np.linalg.solve(precision[np.ix_(~known, ~known)], pull)


@pytest.mark.parametrize("noise", [Noise(6), Noise(6, colour=(1.6, 1.2, 0.8))], ids=["white", "coloured"])
@pytest.mark.parametrize("prior", ["ar1", "auto"])
@pytest.mark.parametrize(("solver", "iterations"), [("cg", 200), ("neumann", 6000), ("mpe", 30)])
def test_each_solver_reaches_the_dense_solution(solver, iterations, prior, noise):
    plane = (255 * blurred(sharp(), Disk(3), 6 / 255)[60:74, 100:117]).astype(np.float32)
    known = ~blob(plane.shape)
    model = Model(Disk(3).kernel(), noise, prior=prior)
    options = Options(solver=solver, iterations=iterations, tolerance=0, margin=1, size="exact")
    *_, canvas = EXTENSIONS["spa"](np.where(known, plane, np.nan), known, model, options)
    assert np.array_equal(canvas.values[canvas.known], plane[known])
    assert np.allclose(canvas.values[~canvas.known], dense_solution(canvas, model, plane[known].mean()), atol=0.05)


def test_conjugate_gradients_stop_by_tolerance():
    plane = (255 * blurred(sharp(), Disk(9), 0.002)).astype(np.float32)
    known, model = ~blob(plane.shape), Model(Disk(9).kernel(), Noise(0.5))
    tight = list(EXTENSIONS["spa"](plane, known, model, Options()))
    loose = list(EXTENSIONS["spa"](plane, known, model, Options(tolerance=0.5)))
    assert len(loose) < len(tight) / 2
    assert len(tight) < 60


@pytest.mark.parametrize("shape", [(760, 900), (45, 4000)], ids=["tile", "sliver"])
def test_a_canvas_filled_in_pieces_restores_as_one_filled_whole(shape):
    scene = np.pad(sharp(), [(0, n) for n in shape], "symmetric")[: shape[0], : shape[1]]
    plane, known = (255 * blurred(scene, Disk(7), 0.004)).astype(np.float32), np.ones(shape, bool)
    known[20, 300] = known[22, 330] = known[:30, -60:] = known[-9:, 400:420] = False
    model, plane = Model(Disk(7).kernel(), Noise(1), model_error=0.03), np.where(known, plane, np.nan)
    *_, whole = EXTENSIONS["spa"](plane, known, model, Options(tolerance=1e-6))
    *_, cut = EXTENSIONS["spa"](plane, known, model, Options(tolerance=1e-6, in_pieces=True))
    assert bool(pieces(whole, len(model.kernel))) == (shape[0] > 100)  # a sliver is all surroundings
    assert np.array_equal(cut.values[cut.known], plane[known])
    *_, usual = EXTENSIONS["spa"](plane, known, model, Options(tolerance=0.01))  # where a photo's solver stops
    wiener = model.on(cut.values.shape).wiener
    by_cutting, by_stopping = (abs(filtered(x.values - whole.values, wiener)[x.known]).max() for x in (cut, usual))
    assert by_cutting < by_stopping / 3


def test_canvas_rules():
    model = Model(np.full((19, 19), 1 / 361, np.float32), Noise(0.1))
    shapes = {
        size: canvas_shape((238, 200), model, Options(margin=5, size=size))
        for size in ("exact", "multiple", "fast", "entropy")
    }
    assert shapes["exact"] == (266, 228)
    assert shapes["multiple"] == (266, 228)  # 14 and 12 kernels
    assert canvas_shape((239, 200), model, Options(margin=5, size="multiple")) == (285, 228)
    rate = {size: np.log(Spectra(model, shape).observed).mean() for size, shape in shapes.items()}
    assert rate["multiple"] < rate["entropy"] <= rate["fast"] + 0.01


def test_spa_removes_the_ringing_that_a_smooth_fill_leaves():
    truth, subject = sharp(), blob(sharp().shape)
    photo = np.where(subject, 1, blurred(truth, Disk(9), 0.001))
    gains = {}
    for method in ("spa", "smooth"):
        extension = extend(photo, ~subject, Disk(9), 0.001, method=method)
        gains[method] = gain(photo, extension.crop(restore(extension, method="wiener")), truth, ~subject)
    assert gains["spa"] > max(4, gains["smooth"] + 3)


def test_a_colour_extension_keeps_the_known_values_in_their_own_units():
    photo = (4000 * blurred(sharp(colour=True, side=64), Disk(5)) + 100).astype(np.uint16)
    known = ~blob(photo.shape)
    extension = extend(photo, known, Disk(5), 3)
    assert np.array_equal(extension.crop(extension.canvas)[known], photo[known])
    assert np.array_equal(extension.crop(extension.known), known)
    assert restore(extension).shape == extension.canvas.shape
