import numpy as np
import pytest

from napari_deblur import Disk, Noise
from napari_deblur.extension import EXTENSIONS, Options
from napari_deblur.extension.liu_jia import smoothest
from napari_deblur.model.spectrum import Model

MODEL = Model(Disk(3).kernel(), Noise(1))
RECTANGULAR = ["none", "mirror", "mirror-tile", "anti-reflective", "edgetaper", "liu-jia", "liu-jia-small"]


def extended(method, plane, known=None):
    known = np.ones(plane.shape, bool) if known is None else known
    *_, canvas = EXTENSIONS[method](plane.astype(np.float32), known, MODEL, Options())
    return canvas


def ramp(shape=(40, 51)):
    return np.add.outer(2.0 * np.arange(shape[0]), np.arange(shape[1]))


def largest_step(values):
    return max(abs(values - np.roll(values, 1, axis)).max() for axis in (0, 1))


@pytest.mark.parametrize("shape", [(3, 3), (5, 31), (24, 23)])
@pytest.mark.parametrize("method", RECTANGULAR)
def test_unknown_pixels_are_never_read_and_known_ones_stay(method, shape):
    plane = np.random.default_rng(0).uniform(-50, 200, shape).astype(np.float32)
    known = np.ones(shape, bool)
    known[1, :2] = False
    canvas = extended(method, np.where(known, plane, np.nan), known)
    assert canvas.values.dtype == np.float32
    assert np.isfinite(canvas.values).all()
    assert np.array_equal(canvas.known[canvas.frame], known)
    assert canvas.known.sum() == known.sum()
    assert method == "edgetaper" or np.array_equal(canvas.values[canvas.known], plane[known])


@pytest.mark.parametrize("method", RECTANGULAR)
def test_a_constant_stays_constant(method):
    assert np.allclose(extended(method, np.full((20, 30), 77)).values, 77, atol=0.01)


@pytest.mark.parametrize("method", ["mirror-tile", "anti-reflective", "edgetaper", "liu-jia", "liu-jia-small"])
def test_a_ramp_wraps_round_without_the_step_that_a_plain_mirror_leaves(method):
    assert largest_step(extended(method, ramp()).values) < largest_step(extended("mirror", ramp()).values) / 3


def test_none_adds_nothing():
    assert np.array_equal(extended("none", ramp()).values, ramp())


def test_the_mirror_tile_is_the_photo_and_its_three_reflections():
    canvas, plane = extended("mirror-tile", ramp()), ramp()
    tile = np.roll(canvas.values, [-s.start for s in canvas.frame], (0, 1))
    assert np.array_equal(tile, np.block([[plane, plane[:, ::-1]], [plane[::-1], plane[::-1, ::-1]]]))


def test_anti_reflection_continues_a_slope():
    canvas = extended("anti-reflective", ramp())
    rows, columns = (slice(s.start - 5, s.stop + 5) for s in canvas.frame)
    assert np.allclose(canvas.values[rows, columns], ramp((50, 61)) - 15, atol=1e-3)


def test_the_edge_taper_leaves_the_middle_alone():
    plane = np.random.default_rng(0).uniform(0, 255, (100, 100))
    canvas = extended("edgetaper", plane)
    assert np.allclose(canvas.values[canvas.frame][35:-35, 35:-35], plane[35:-35, 35:-35], atol=0.01)


def test_the_smaller_blocks_are_smaller():
    assert extended("liu-jia", ramp((90, 90))).values.shape == (180, 180)
    assert extended("liu-jia-small", ramp((90, 90))).values.shape == extended("mirror", ramp((90, 90))).values.shape


@pytest.mark.parametrize("borders", [(3, 0), (0, 3), (3, 2)])
def test_a_block_solves_liu_and_jias_equation_4(borders):
    block = np.random.default_rng(0).uniform(0, 255, (14, 11))
    down, across = (np.diff(np.eye(n), axis=0) for n in block.shape)
    laplacian = np.kron(down.T @ down, np.eye(11)) + np.kron(np.eye(14), across.T @ across)
    border = np.ones(block.shape)
    border[borders[0] : 14 - borders[0], borders[1] : 11 - borders[1]] = 0
    dense = np.linalg.solve(laplacian @ laplacian + np.diag(border.ravel()), (border * block).ravel())
    assert np.allclose(smoothest(block, *borders).ravel(), dense, atol=1e-2)
