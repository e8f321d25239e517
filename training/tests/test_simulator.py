"""The simulator's optics and camera, against what they must conserve."""

import numpy as np
import pytest
from scipy import fft, ndimage
from skimage import data

from napari_deblur.model.psf import width
from training.simulator import camera, lenses, movement, scenes, tone
from training.simulator.misfits import misfit
from training.simulator.stock import Stock

SIDE = 256
DISTANCE = np.maximum(*abs(np.mgrid[:SIDE, :SIDE] - SIDE // 2))


def point_spread(transfer):
    return fft.fftshift(fft.irfft2(transfer, (SIDE, SIDE)), (-2, -1))


@pytest.mark.parametrize("seed", range(5))
def test_a_pupil_blurs_by_the_diameter_asked_for_and_shifts_nothing(seed):
    pupil = lenses.pupil(np.random.default_rng(seed), 1)
    spread = point_spread(lenses.transfer(pupil, SIDE, 14 / width(pupil)))
    assert width(spread[113:144, 113:144]) == pytest.approx(14, rel=0.06)
    assert ndimage.center_of_mass(spread) == pytest.approx((128, 128), abs=0.1)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("size", [6, 64])
def test_the_margin_holds_the_widest_defocus(seed, size):
    rng = np.random.default_rng(seed)
    terms = list(lenses.lens(rng, SIDE, 2).defocus(lenses.slanted(rng, size, SIDE)))
    np.testing.assert_allclose(sum(weight for weight, _ in terms), 1, atol=1e-5)
    assert abs(point_spread(terms[-1][1])[0][lenses.reach(size) < DISTANCE].sum()) < 0.005


@pytest.mark.parametrize("kind", [movement.steady, movement.shaken, movement.flash, movement.double, movement.turning])
def test_a_movement_keeps_all_the_light_and_spreads_it(kind):
    terms = list(kind(np.random.default_rng(1), 20).terms(SIDE))
    np.testing.assert_allclose(sum(weight for weight, _ in terms), 1, atol=1e-5)
    for spread in (point_spread(transfer) for _, transfer in terms):
        assert spread[DISTANCE <= 34].sum() == pytest.approx(1, abs=0.005)
        assert spread[DISTANCE > 3].sum() > 0.1


def test_a_flash_leaves_its_sharp_picture_in_place():
    ((_, transfer),) = movement.flash(np.random.default_rng(0), 20).terms(SIDE)
    assert point_spread(transfer)[128, 128] > 0.25


def test_a_turns_moments_are_those_of_its_corners_kernel():
    turn = movement.turning(np.random.default_rng(3), 12)
    spread, (rows, columns) = point_spread(list(turn.terms(SIDE))[3][1]), np.mgrid[:SIDE, :SIDE] - SIDE // 2
    places = (columns + 1j * rows) * (DISTANCE < 30)
    distances, squares = (x[0, -1] for x in turn.moments(SIDE))
    assert np.sum(spread * places**2) == pytest.approx(squares, abs=0.4)
    assert np.sum(spread * abs(places) ** 2) == pytest.approx(distances, abs=0.8)


@pytest.mark.parametrize("amount", [0, 0.5, 1])
def test_a_tone_curve_has_an_inverse_and_shows_mid_grey_near_the_middle(amount):
    curve, shown = tone.contrasty(np.random.default_rng(0), amount), np.linspace(0, 1, 256, dtype=np.float32)[None]
    np.testing.assert_allclose(curve.shown(curve.light(shown)), shown, atol=1e-3)
    assert 0.38 < curve.shown(np.float32([[0.18]])) < 0.72


def test_demosaicing_gives_back_a_photo_closely_and_its_measured_colours_exactly():
    light, filters = np.moveaxis(data.astronaut(), 2, 0) / np.float32(255), camera._filters(512)
    again = camera.demosaiced((light * filters).sum(0))
    np.testing.assert_allclose(again * filters, light * filters, atol=1e-6)
    assert np.std(again - light) < 0.02


def test_photon_noise_grows_with_the_root_of_the_light():
    light = np.broadcast_to(np.float32([0.02, 0.18]).repeat(64), (2, 3, 128, 128))
    shots = [camera.Camera(tone.LINEAR, 0, False, 1)._sensed(np.random.default_rng(n), light) for n in range(9)]
    ratios = [np.std((photo - clean)[..., 64:]) / np.std((photo - clean)[..., :64]) for photo, clean, _ in shots]
    assert np.median(ratios) == pytest.approx(3, rel=0.05)  # in the few dark photos, read noise hides it


def test_scenes_are_in_colour_and_their_diameters_say_where_the_twins_differ():
    rng = np.random.default_rng(0)
    stock, sharp, soft = Stock(rng, None), [], []
    for shots, diameter, *_ in (scenes.scene(rng, stock, 96, 0.1) for _ in range(60)):
        assert np.shape(shots) == (3, 3, 96, 96)
        assert 0 <= np.min(shots) <= np.max(shots) <= 1
        clean, truth = (np.sum(np.diff(camera.luminance(x)) ** 2) + 1e-6 for x in shots[1:])
        if diameter.max() < 1.7 or diameter.min() > 6:
            (sharp if diameter.max() < 1.7 else soft).append(clean / truth)
    assert np.median(sharp) > 0.8
    assert np.median(soft) < 0.3


def test_a_misfit_with_little_model_error_is_explained_by_its_kernel():
    rng = np.random.default_rng(0)
    stock, left = Stock(rng, None), []
    for shots, _, kernel, model_error, _ in (misfit(rng, stock, 96) for _ in range(30)):
        if model_error < 0.04:
            clean, truth = camera.luminance(np.array(shots[1:]))
            before, after = (np.std((clean - x)[24:-24, 24:-24]) for x in (truth, ndimage.convolve(truth, kernel)))
            left.append(after / (before + 1e-6))
    assert np.median(left) < 0.3
