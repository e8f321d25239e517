"""One click on movement as people get it: at night, after a flash, with a turn, and of things."""

import numpy as np
import pytest
from scenes import blob, decode, encode, gain, hook, photographed, sharp
from scipy import ndimage, signal

from napari_deblur import Disk, Motion, deblur
from napari_deblur.engine import Recipe, process
from napari_deblur.engine.describe import describe_result
from napari_deblur.engine.proposals import in_parts
from napari_deblur.estimation.kernel_network import cleaned
from napari_deblur.model.blur_field import Blur
from napari_deblur.model.psf import likeness

TRUTH = sharp(colour=True, side=384)
SHAPE = TRUTH.shape[:2]


def smeared(light, kernel):
    return ndimage.convolve(light, kernel[..., None])


def shot(light):
    noise = np.random.default_rng(0).normal(0, 0.7, light.shape)
    return np.rint(255 * encode(light.clip(0, 1)) + noise).clip(0, 255).astype(np.uint8)


def repeats(photo, result):
    return np.array_equal(deblur(photo, result.foreground, **result.keywords()).image, result.image)


def with_trail(trail):
    kernel = np.zeros((31, 31))
    kernel[15, 15], kernel[15 + np.array(trail) // 2, 15 + np.array(trail)] = 0.55, 0.45 / len(trail)
    return ndimage.gaussian_filter(kernel, 0.5)


@pytest.mark.parametrize("trail", [range(1, 11), [8]], ids=["flash", "double image"])
def test_a_sharp_picture_loses_its_trail_or_its_twin_and_stays_in_place(trail):
    photo = shot(smeared(decode(TRUTH), with_trail(trail)))
    result = deblur(photo, "auto")
    assert gain(photo, result.image, TRUTH) > 4
    assert repeats(photo, result)


def test_a_night_view_gains_and_its_lamps_get_no_dark_halo():
    light, lamps = 0.15 * decode(TRUTH), np.zeros(SHAPE)
    lamps[[40, 60, 200, 330], [50, 300, 340, 120]] = 400
    light = light + ndimage.gaussian_filter(lamps, 1.2)[..., None]
    photo, truth = shot(smeared(light, hook(15))), encode(light.clip(0, 1))
    result, near = deblur(photo, "auto"), ndimage.binary_dilation(lamps, iterations=22)
    assert likeness(result.kernel, hook(15)) > 0.8
    assert gain(photo, result.image, truth, ~near) > 2
    assert np.quantile((result.image / 255 - truth)[near], 0.02) > -0.12


def test_a_turn_gives_each_part_its_line():
    light, angles = decode(TRUTH), np.linspace(-1.2, 1.2, 15)
    views = (ndimage.rotate(light, angle, reshape=False, order=1, mode="mirror") for angle in angles)
    photo = shot(
        np.mean(
            [
                ndimage.shift(x, (0, 3 * angle, 0), order=1, mode="mirror")
                for x, angle in zip(views, angles, strict=True)
            ],
            0,
        )
    )
    result = deblur(photo, "auto")
    lengths = [blur.psf.length for blur in result.blur_field.blurs]
    assert max(lengths) == pytest.approx(np.hypot(7.2 + 7, 7), rel=0.2)
    assert min(lengths) < 4
    assert gain(photo, result.image, TRUTH) > 2
    assert "turns" in describe_result(result)
    assert repeats(photo, result)


def moved(*things):
    """Each is a mask and its line."""
    seen = scene = decode(TRUTH[::-1, ::-1])
    for mask, line in things:
        cover, front = 1.0 * mask[..., None], decode(np.roll(TRUTH, mask.argmax() % 90, 1)) * mask[..., None]
        seen = smeared(front, line.kernel()) + seen * (1 - smeared(cover, line.kernel()))
        scene = front + scene * (1 - cover)
    return shot(seen), encode(scene)


def test_a_thing_that_moved_is_restored_and_the_still_background_is_not():
    photo, truth = moved((thing := blob(SHAPE, 0.3), Motion(14, 30)))
    result = deblur(photo, "auto")
    assert (result.psf.length, result.psf.angle) == pytest.approx((14, 30), rel=0.1)
    assert gain(photo, result.image, truth, ndimage.binary_erosion(thing, iterations=10)) > 2
    assert np.std((result.image - 1.0 * photo)[~ndimage.binary_dilation(thing, iterations=20)]) < 2
    assert repeats(photo, result)


def test_two_things_each_have_their_line():
    rows = np.indices(SHAPE)[0]
    photo, truth = moved((rows < 140, Motion(12, 20)), (rows > 240, Motion(16, 110)))
    result = deblur(photo, "auto")
    assert sorted(blur.psf.angle for blur in result.blur_field.blurs) == pytest.approx([20, 110], abs=5)
    assert gain(photo, result.image, truth) > 1.5
    assert repeats(photo, result)


@pytest.mark.parametrize("networks", [True, False])
def test_choosing_camera_shake_means_the_whole_frame(networks):
    photo = np.where(blob(SHAPE, 0.1)[..., None], shot(decode(TRUTH)), photographed(TRUTH, hook(15))[0])
    assert not process(photo, Recipe(foreground="auto", kind="shake", networks=networks)).foreground.any()


def test_the_parts_weights_sum_to_one():
    shares = [blur.weight for blur in in_parts((301, 1000), Blur(Disk(5), 1, 0.1), [Disk(5)] * 6, 2).blurs]
    np.testing.assert_allclose(sum(shares), 1, atol=1e-6)
    assert shares[2][0, -1] == shares[3][-1, 0] == 1


def test_a_speckled_kernel_is_cleaned():
    rng = np.random.default_rng(0)
    near = signal.convolve(hook(15), np.ones((9, 9)), "same") > 1e-3
    fitted = hook(15) * rng.lognormal(0, 0.4, near.shape) + 0.15 * hook(15).max() * near * (
        rng.random(near.shape) < 0.15
    )
    assert 1 - likeness(cleaned(fitted), hook(15)) < 0.8 * (1 - likeness(fitted, hook(15)))
