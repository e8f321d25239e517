"""What a wrong blur, a sharp outline or a lamp would spoil is left as it was."""

from dataclasses import replace

import numpy as np
import pytest
from scenes import decode, encode, gain, photographed, sharp
from scipy import ndimage

from napari_deblur import Disk, Motion, deblur
from napari_deblur.engine import Recipe, process, proposals
from napari_deblur.estimation.blur import estimate_line

TRUTH = sharp(colour=True)
ROWS, COLUMNS = np.indices(TRUTH.shape[:2])


def railings():
    bars = ndimage.gaussian_filter(1.0 * (COLUMNS % 48 < 11), 0.6)[..., None]
    photo, truth = (x * (1 - bars) + 0.1 * bars for x in (photographed(TRUTH, Disk(8))[0] / 255, TRUTH))
    return np.rint(255 * photo).astype(np.uint8), truth


@pytest.mark.parametrize("psf", [Motion(11, 0), Disk(8), Disk(15)], ids=str)
@pytest.mark.usefixtures("without_joint_network")
def test_a_blur_that_sharp_railings_do_not_have_harms_nothing(psf):
    photo, truth = railings()
    judged, unjudged = (deblur(photo, None, psf, model_error=0.05, last_check=x).image for x in (True, False))
    assert gain(photo, unjudged, truth) < -0.5
    assert gain(photo, judged, truth) > -0.2


def test_a_blur_that_the_judge_refuses_gives_way_to_another_reading(monkeypatch):
    (photo, truth), line = railings(), Motion(11, 0)
    mistaken = {"psf": line, "kernel": line.kernel(), "confidence": 1.0, "model_error": 0.05}
    monkeypatch.setattr(proposals, "_may_be_shaken", lambda *_: True)
    monkeypatch.setattr(proposals, "estimate_shake", lambda seen, **_: replace(estimate_line(seen), **mistaken))
    result = deblur(photo)
    assert isinstance(result.psf, Disk)
    assert gain(photo, result.image, truth) > 0.5


@pytest.mark.usefixtures("without_joint_network")
def test_a_disk_finds_the_wire_that_contradicts_it_and_restores_beside_that():
    wire = (abs(COLUMNS - 0.3 * ROWS - 90) < 1.5)[..., None]
    photo, truth = np.where(wire, np.uint8(235), photographed(TRUTH, Disk(9))[0]), np.where(wire, 235 / 255, TRUTH)
    near = ndimage.binary_dilation(wire[..., 0], iterations=14)
    judged, unjudged = (deblur(photo, None, Disk(9), last_check=x).image for x in (True, False))
    assert gain(photo, judged, truth, near) > max(gain(photo, unjudged, truth, near), 0) + 1
    assert np.abs(judged - 1.0 * photo)[wire[..., 0]].mean() < 1


def test_another_reading_can_be_taken_and_then_offers_the_first():
    photo = photographed(TRUTH, Disk(9))[0]
    best, other = (process(photo, Recipe(foreground="auto", reading=x)) for x in ("auto", "depths"))
    assert (best.blur_field.mixed, other.blur_field.mixed) == (False, True)
    assert (list(best._plan.others), list(other._plan.others)) == (["depths"], ["lens"])
    assert best._plan.others["depths"].shape == (96, 96, 3)
    assert np.array_equal(deblur(photo, other.foreground, **other.keywords()).image, other.image)


@pytest.mark.parametrize("power", [0.8, 5])
@pytest.mark.parametrize("given", [True, False])
def test_a_lamp_gets_no_bullseye_and_no_halo(power, given):
    disk, light, distance = Disk(14, 0.03), 0.5 * decode(TRUTH), np.hypot(ROWS - 70, COLUMNS - 180)
    lamp = np.where(distance < 1.5, power / disk.kernel().max() / 9, 0)[..., None]
    seen = ndimage.convolve(light + lamp, disk.kernel()[..., None]).clip(0, 1)
    photo = np.rint(255 * encode(seen) + np.random.default_rng(0).normal(0, 0.5, seen.shape)).clip(0, 255).astype("u1")
    result = deblur(photo, None, disk if given else None).image
    assert np.array_equal(result[distance < 7], photo[distance < 7])
    assert gain(photo, result, encode(light), (distance > 12) & (distance < 35)) > 1
