"""The colour's own restoration, and the last step that refines it together with the luminance."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from scenes import blurred, gain, photographed, sharp

from napari_deblur import Disk, deblur
from napari_deblur.engine import Recipe, analyse, decide, planes, render
from napari_deblur.imaging.arrays import whole

PHOTO, TRUTH = photographed(sharp(colour=True), Disk(9), jpeg=92)


def colour(picture):
    picture = picture / 255 if picture.dtype == np.uint8 else picture
    return picture - (picture @ [0.299, 0.587, 0.114])[..., None]


def with_and_without_the_last_step(photo):
    recipe = Recipe(Disk(9), tone="srgb")
    plan = decide(recipe, analysis := analyse(photo, recipe))
    plain = replace(plan, methods=(replace(plan.methods[0], joint=False),))
    return [render(analysis.source, x, whole(photo.shape)) for x in (plan, plain)]


def test_the_last_step_improves_the_picture_and_its_colour():
    joint, plain = with_and_without_the_last_step(PHOTO)
    assert gain(plain, joint, TRUTH) > 0.15
    assert gain(colour(plain), colour(joint), colour(TRUTH)) > 0.15


def test_it_improves_a_grey_photo_too():
    photo, truth = photographed(sharp(), Disk(9), jpeg=92)
    joint, plain = with_and_without_the_last_step(photo)
    assert gain(plain, joint, truth) > 0.05


def test_a_grey_photo_in_three_channels_gets_no_colour():
    photo = np.dstack(3 * [photographed(sharp(), Disk(9))[0]])
    assert np.ptp(deblur(photo, None, Disk(9)).image, axis=2).max() == 0


def test_the_stages_show_the_result_itself():
    result = deblur(PHOTO, None, Disk(9))
    stages = result.stages()
    shown = stages.background[stages.origin[0] :, stages.origin[1] :][: len(PHOTO), : PHOTO.shape[1]]
    assert np.mean(abs(shown - 1.0 * result.image) > 1) < 0.01


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(sys.modules["napari_deblur.engine.decide"], "is_large", lambda *_: True)


def test_in_a_large_photo_the_colour_follows_the_luminance(as_if_large, monkeypatch):
    guided = deblur(PHOTO, None, Disk(9)).image
    monkeypatch.setattr(planes, "_GUIDED", 0)
    assert gain(colour(deblur(PHOTO, None, Disk(9)).image), colour(guided), colour(TRUTH)) > 0.2


@pytest.mark.parametrize("large", [False, True])
def test_an_edge_that_only_the_colour_shows_is_sharpened(large, request):
    if large:
        request.getfixturevalue("as_if_large")
    stripes = (np.indices((160, 160)).sum(axis=0) // 24 % 2)[..., None]
    scene = 0.5 + (stripes - 0.5) * np.array([0.587, -0.299, 0])
    photo = blurred(scene, Disk(9), 0.002)
    assert gain(photo, deblur(photo, None, Disk(9), tone="linear", levels=(0, 1)).image, scene) > 0.5


def test_under_the_wiener_filter_the_colour_is_not_guided(monkeypatch):
    result = deblur(PHOTO, None, Disk(9), restorer="wiener").image
    monkeypatch.setattr(planes, "_GUIDED", 0)
    assert np.array_equal(deblur(PHOTO, None, Disk(9), restorer="wiener").image, result)
