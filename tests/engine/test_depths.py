"""One click on photos whose blur changes with distance."""

from functools import cache
from importlib import import_module

import numpy as np
import pytest
from scenes import blob, blurred, gain, photographed, sharp
from scipy import ndimage

from napari_deblur import Disk, Gaussian, deblur
from napari_deblur.engine import Recipe, analyse, decide, render
from napari_deblur.engine.describe import describe_result
from napari_deblur.engine.mixing import mixings_for
from napari_deblur.engine.source import as_source
from napari_deblur.estimation.noise_level import noise_floor
from napari_deblur.model.blur_field import Blur, BlurField
from napari_deblur.restoration import depth_network

TRUTH = np.hstack([sharp(colour=True), sharp(colour=True)[::-1]])


def shot(diameter, truth=TRUTH):
    return photographed(truth, Disk(diameter, 0.05))[0]


@cache
def floor():
    """The blur grows from 3 px at the left to 14 px at the right."""
    place = np.linspace(0, 9, TRUTH.shape[1])[:, None]
    parts = (np.maximum(1 - abs(place - n), 0) * shot(d) for n, d in enumerate(np.geomspace(3, 14, 10)))
    return np.rint(sum(parts)).astype(np.uint8)


@cache
def clicked():
    return deblur(floor(), "auto")


def test_every_depth_of_a_floor_gains_and_more_than_by_one_blur():
    result = clicked()
    for columns in np.array_split(np.arange(TRUTH.shape[1]), 4):
        assert gain(floor(), result.image, TRUTH, np.s_[:, columns]) > 1
    assert gain(floor(), result.image, TRUTH) > gain(floor(), deblur(floor(), blur_field="uniform").image, TRUTH) + 1


def test_the_field_follows_the_floor_and_the_sentence_says_so():
    result = clicked()
    near, far = (np.median(result.blur_field.diameter[:, side]) for side in (np.s_[:60], np.s_[-60:]))
    assert near == pytest.approx(3.3, rel=0.3)
    assert far == pytest.approx(12.8, rel=0.3)
    assert "changes with distance" in describe_result(result)
    assert isinstance(result.psf, Disk)


def test_a_users_mask_is_neither_changed_nor_read():
    subject = blob(TRUTH.shape)
    first, second = (deblur(np.where(subject[..., None], fill, floor()), subject) for fill in np.uint8([20, 230]))
    assert first.blur_field.mixed
    assert (first.image[subject] == 20).all()
    assert np.array_equal(first.image[~subject], second.image[~subject])
    assert gain(floor(), first.image, TRUTH, ~subject) > 1


def test_a_sharp_wire_grows_no_rim():
    wire = np.zeros(TRUTH.shape[:2], bool)
    wire[:, 150::100] = wire[:, 151::100] = True
    photo, truth = np.where(wire[..., None], np.uint8(230), floor()), np.where(wire[..., None], 230 / 255, TRUTH)
    assert gain(photo, deblur(photo, "auto").image, truth, ndimage.binary_dilation(wire, iterations=6)) > 0


def test_a_blank_wall_grows_no_grain():
    photo = floor().copy()
    photo[:128] = np.rint(np.random.default_rng(0).normal(150, 2, photo[:128].shape))
    assert deblur(photo, "auto").image[:96].std() <= photo[:96].std()


def test_a_slight_blur_is_not_called_sharp():
    photo = photographed(TRUTH, Disk(2.8, 0.1))[0]
    assert gain(photo, deblur(photo, "auto").image, TRUTH) > 1


def test_one_true_disk_goes_the_papers_way():
    photo = photographed(TRUTH, Disk(9))[0]
    result = deblur(photo, "auto")
    assert result.blur_field.is_uniform
    assert np.array_equal(result.image, deblur(photo, "auto", blur_field="uniform").image)


@pytest.mark.parametrize("choice", [{"restorer": "wiener"}, {"networks": False}], ids=str)
def test_a_choice_that_the_network_would_ignore_restores_disk_by_disk(choice):
    earlier = clicked()
    result = deblur(floor(), earlier.foreground, **earlier.keywords() | choice)
    assert not result.blur_field.mixed
    assert len(result.blur_field.blurs) > 3
    assert gain(floor(), result.image, TRUTH) > 0.5
    assert np.array_equal(deblur(floor(), result.foreground, **result.keywords()).image, result.image)


def change_under(**choice):
    earlier = clicked()
    result = deblur(floor(), earlier.foreground, **earlier.keywords() | choice)
    assert result.blur_field.mixed
    return result.image - floor().astype(float)


@pytest.mark.parametrize(("name", "large"), [("noise", 8), ("model_error", 3.5)])
def test_a_small_move_of_a_slider_makes_a_small_change_and_a_large_one_a_gentler_result(name, large):
    own = float(clicked().keywords()[name])
    before, nudged, moved = (change_under(**{name: own * times}) for times in (1, 1.1, large))
    assert 0 < np.std(nudged - before) < 0.05 * before.std()
    assert np.diff(moved, axis=1).std() < 0.95 * np.diff(before, axis=1).std()


def test_the_noise_slider_acts_alike_on_a_new_run_and_on_a_repeated_one():
    recipe = Recipe(foreground="auto", noise_gain=2)
    plan = decide(recipe, analyse(floor(), recipe))
    assert np.array_equal(render(as_source(floor()), plan), floor() + change_under(noise=plan.recipe.noise))
    assert float(plan.recipe.noise) == pytest.approx(2 * float(clicked().keywords()["noise"]))


def test_the_sharper_depths_are_not_taken_for_noise():
    noisy = floor()[..., 1] + np.random.default_rng(0).normal(0, 3, TRUTH.shape[:2])
    noisy[:, :100] = 255 * TRUTH[:, :100, 1]
    assert noise_floor(noisy[:, 60:]) == pytest.approx(3, rel=0.15)
    assert noise_floor(np.full((40, 40), np.nan)) == noise_floor(np.zeros((5, 5))) == 0


@pytest.mark.parametrize("foreground", [None, "auto"])
def test_max_blur_rescues_a_soft_subject_and_keeps_the_bokeh(foreground):
    scene, subject = sharp(colour=True, side=384), blob((384, 384), 0.28)
    truth = np.where(subject[..., None], scene, scene[::-1])
    photo = np.where(subject[..., None], shot(5, scene), shot(24, scene[::-1]))
    result = deblur(photo, foreground, max_blur=10).image
    assert gain(photo, result, truth, ndimage.binary_erosion(subject, iterations=4)) > 2
    assert np.std((result - photo.astype(float))[~ndimage.binary_dilation(subject, iterations=12)]) < 1.5


def test_tiles_leave_no_seam(monkeypatch):
    whole = clicked()
    monkeypatch.setattr(import_module("napari_deblur.engine.decide"), "_TILE", 200)
    tiled = deblur(floor(), whole.foreground, **whole.keywords())
    assert len(tiled._plan.tiles) > 2
    assert np.std(tiled.image - whole.image.astype(float)) < 1
    assert gain(floor(), tiled.image, TRUTH) > gain(floor(), whole.image, TRUTH) - 0.05


def test_the_views_share_each_blurred_place_among_them_and_leave_the_sharp_ones():
    sizes = np.tile(np.geomspace(1, 200, 100, dtype=np.float32), (100, 1))
    views = mixings_for(BlurField((800, 800), Blur(Disk(9), 1, 0.1), depths=sizes, step=8, mixed=True), 1)
    total = sum(view.weight for view in views)
    assert total[sizes > 3] == pytest.approx(1, abs=1e-5)
    assert not total[sizes < 1.4].any()
    assert views[-1].weight[0, -1] == 1


def test_a_large_photos_slight_blur_is_told_from_its_sharp_part(monkeypatch):
    monkeypatch.setattr(import_module("napari_deblur.estimation.blur_odds"), "_WORKING_PIXELS", TRUTH[..., 0].size / 15)
    photo = np.where(np.arange(512)[:, None] < 256, np.rint(255 * TRUTH).astype(np.uint8), shot(4))
    local = analyse(photo, Recipe(foreground="auto")).depths
    assert local.step == 16
    assert np.median(local.diameter[:, :14]) < 2.2
    assert np.median(local.diameter[:, 18:]) == pytest.approx(4, rel=0.25)


@pytest.mark.parametrize("number", [2, 5])
def test_the_ladders_steps_add_up_to_each_disks_wiener_filter(number):
    truth = 255 * sharp()
    photo = blurred(truth, Disk(depth_network.DIAMETERS[number]), 0.5).astype(np.float32)
    errors = np.std(
        (photo + depth_network.restorations(photo, 0.5, 0.08).cumsum(0) - truth)[:, 30:-30, 30:-30], axis=(1, 2)
    )
    assert errors.argmin() == number


def test_a_faint_page_between_a_combs_teeth_keeps_its_one_disk():
    page = np.tile(0.9 - 0.3 * (1 - sharp()), (2, 2))
    photo, truth = photographed(page, Disk(20))[0], page.copy()
    teeth = np.broadcast_to(abs(np.arange(page.shape[1]) % 128 - 64) < 28, page.shape)
    photo = np.where(teeth, np.random.default_rng(0).integers(28, 32, page.shape), photo).astype(np.uint8)
    result = deblur(photo, "auto")
    assert result.foreground[teeth].all()
    assert not result.blur_field.mixed
    assert result.psf.diameter == pytest.approx(20, rel=0.05)
    assert gain(photo, result.image, truth, ~result.foreground) > 1


def test_the_shading_of_pipes_in_focus_gains_little_contrast():
    pipes = 128 + 60 * np.sin(np.arange(256) / 5) + 60 * (sharp() - ndimage.gaussian_filter(sharp(), 1))
    assert depth_network.sharpening(pipes.astype(np.float32), 0.5, 0.08).std() < 0.1 * pipes.std()


def test_a_lawn_that_runs_from_the_subject_to_a_true_disk_is_restored_too():
    scene, lawn = sharp(colour=True, side=512), slice(180, 400)
    place = np.interp(np.arange(512), (lawn.start, lawn.stop), (0, 5))[:, None, None]
    shots = (photographed(scene, Disk(d))[0] for d in (16, 13, 10, 7, 4, 1))
    photo = np.rint(sum(np.maximum(1 - abs(place - n), 0) * x for n, x in enumerate(shots))).astype(np.uint8)
    result = deblur(photo, "auto")
    assert result.psf.diameter == pytest.approx(16, rel=0.05)
    assert gain(photo, result.image, scene, lawn) > 2


def test_a_dark_subject_keeps_its_light_marks_and_leaves_dark_bokeh_out():
    rows, columns = np.indices((512, 512))
    corner, pole = (rows < 60) & (columns > 452), abs(columns - 200) < 90
    background = photographed(np.where(corner, 0, 0.6) + 0.3 * sharp(side=512), Disk(24))[0]
    marks = pole & (abs(columns - 200) < 60) & (rows % 32 < 12) & (columns % 32 < 12)
    paint = np.where(marks, 220, np.random.default_rng(0).integers(20, 40, pole.shape))
    subject = analyse(np.where(pole, paint, background).astype(np.uint8), Recipe(foreground="auto")).subject
    assert subject[marks].all()
    assert subject[corner].mean() < 0.1


def test_a_soft_lens_that_leaves_no_rings_gains():
    photo = photographed(TRUTH, Gaussian(1.3))[0]
    assert gain(photo, deblur(photo, "auto").image, TRUTH) > 4
