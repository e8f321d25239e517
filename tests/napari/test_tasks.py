"""What the panel's buttons do, without a window."""

from dataclasses import replace

import dask.array
import numpy as np
import pytest
from panel_helpers import QUICK, book, error, finish
from scipy import ndimage
from skimage import data

from napari_deblur import Disk, Gaussian, Motion, deblur
from napari_deblur._napari import samples
from napari_deblur._napari.actions import (
    choosing,
    history,
    kernels,
    masking,
    measuring,
    opening,
    restoring,
    saving,
    shoots,
    showing,
)
from napari_deblur._napari.easel import BLUR_MAP, RECTANGLE
from napari_deblur.engine import Recipe, process
from napari_deblur.engine.choices import (
    BACKGROUND,
    BLUR_REGIONS,
    CHOSEN,
    DRAWN_KERNEL,
    EVERYTHING,
    FIND,
    KEEP_SHARP,
    NOTHING,
    SCRIBBLES,
    SET_ASIDE,
    SUBJECT,
)
from napari_deblur.estimation import ESTIMATORS
from napari_deblur.files import read_pages, read_photo, write_mask, write_photo
from napari_deblur.files.settings import load_settings, save_settings
from napari_deblur.work import tools


@pytest.fixture
def masked(viewer, session, photo):
    return viewer.add_labels(book()[2].astype(np.uint8), name="Keep sharp")


@pytest.mark.parametrize(("sample", "blur"), [(samples.text, samples.TEXT_BLUR), (samples.scene, samples.SCENE_BLUR)])
def test_one_click_improves_each_sample_and_leaves_its_subject(viewer, session, sample, blur):
    pixels, truth, subject = sample()
    viewer.add_image(pixels)
    finish(restoring.deblur(session))
    result, kept = showing.result_layer(session).data, session.work.mask(0).read() != 0
    assert error(result, truth, ~subject) < 0.8 * error(pixels, truth, ~subject)
    assert kept[subject].mean() > 0.9
    np.testing.assert_array_equal(result[kept], pixels[kept])
    assert session.state.estimate.psf.diameter == pytest.approx(blur.diameter, rel=0.06)


def test_a_rerun_updates_its_layer_even_after_renaming(viewer, session, photo, masked):
    session.state.change(**QUICK)
    finish(restoring.deblur(session))
    layer = showing.result_layer(session)
    first, layer.name, photo.name, masked.name = layer.data, "mine", "other", "cup"
    session.state.change(noise_gain=8)
    finish(restoring.deblur(session))
    assert [x.name for x in viewer.layers] == ["other", "mine", "cup"]
    assert not np.array_equal(layer.data, first)
    np.testing.assert_array_equal(layer.data, deblur(photo.data, masked.data, **QUICK | {"noise": 8.0}).image)


@pytest.mark.parametrize("kind", ["auto", "disk"])
def test_a_featureless_photo_gets_a_sentence_and_no_result(viewer, session, kind):
    viewer.add_image(np.full((96, 96), 100, np.uint8))
    session.state.choose_kind(kind)
    finish(restoring.deblur(session))
    assert showing.result_layer(session) is None
    assert "left as it is" in session.state.message


@pytest.mark.parametrize("name", tools.EDITS)
def test_every_edit_of_the_mask_can_be_undone(session, masked, name):
    masked.data[200:205, 260:265] = 0
    masked.data[80:100, 200:260] = 1
    masked.refresh()
    session.work.remember()
    before = masked.data.copy()
    finish(masking.edit(session, tools.EDITS[name]))
    assert not np.array_equal(masked.data, before)
    history.travel(session, -1)
    np.testing.assert_array_equal(masked.data, before)


def test_editing_a_mask_of_the_users_own_changes_a_copy(viewer, session, photo):
    session.easel.use_mask(theirs := viewer.add_labels(5 * book()[2].astype(int), name="segmentation"))
    finish(masking.edit(session, tools.EDITS["Invert"]))
    np.testing.assert_array_equal(theirs.data, 5 * book()[2])
    np.testing.assert_array_equal(session.easel.own(KEEP_SHARP).data, ~book()[2])


def test_scribbles_become_a_mask_once_there_are_both_kinds(session, photo):
    strokes = session.easel.show(SCRIBBLES).data
    strokes[120:250, 260:264] = strokes[230:234, 195:300] = 1
    session.easel.look_again()
    finish(masking.from_scribbles(session))
    assert "background" in session.state.message
    strokes[20:240, 60:64] = strokes[40:44, 60:300] = 2
    session.easel.look_again()
    finish(masking.from_scribbles(session))
    assert np.mean(session.easel.own(KEEP_SHARP).data == book()[2]) > 0.9


def test_the_estimate_comes_from_the_rectangle(viewer, session):
    sharp = np.random.default_rng(0).random((64, 128)).repeat(3, 0).repeat(3, 1)
    halves = [ndimage.convolve(sharp, Disk(size).kernel()) for size in (7, 13)]
    pixels = np.hstack([halves[0][:, :192], halves[1][:, 192:]]) + np.random.default_rng(1).normal(0, 1e-3, sharp.shape)
    viewer.add_image(pixels, rotate=90, scale=(3, 3))
    for left, size in ((0, 7), (200, 13)):
        finish(measuring.draw_rectangle(session))
        session.easel.own(RECTANGLE).add_rectangles(np.array([(0, left), (191, left + 183)]))
        finish(measuring.estimate(session))
        assert session.state.estimate.psf.diameter == pytest.approx(size, rel=0.1)


def test_the_brush_is_put_down_before_the_wait_for_the_rectangle(session, masked):
    session.easel.take_brush(KEEP_SHARP, 1)
    next(measuring.draw_rectangle(session))
    assert session.easel.own(KEEP_SHARP).mode == "pan_zoom"


def test_a_gaussian_is_estimated_as_one(session, masked):
    session.state.choose_kind("gaussian")
    finish(measuring.estimate(session))
    assert isinstance(session.state.shown.psf, Gaussian)
    assert session.state.shown.psf.sigma == pytest.approx(samples.TEXT_BLUR.diameter / 4, rel=0.2)


def test_estimate_and_deblur_share_one_measurement_which_stays_automatic(session, masked, monkeypatch, tmp_path):
    calls, estimator = [], ESTIMATORS["disk"]
    monkeypatch.setitem(ESTIMATORS, "disk", lambda seen: calls.append(1) or estimator(seen))
    session.state.change(restorer="wiener", kind="disk")
    finish(measuring.estimate(session))
    for gain in (1, 2):
        session.state.change(noise_gain=gain)
        finish(restoring.deblur(session))
    assert (len(calls), session.state.shown.psf is None) == (1, False)
    finish(saving.save_choices(session, tmp_path / "settings.json"))
    stored = load_settings(tmp_path / "settings.json")
    assert (stored.psf, stored.noise, stored.model_error, stored.kind, stored.noise_gain) == (
        None,
        None,
        None,
        "disk",
        2,
    )


def test_a_settings_file_means_what_it_does_to_the_command(session, photo, tmp_path):
    save_settings(path := tmp_path / "a.json", Recipe(**QUICK, noise_gain=3, strength=0.6, max_blur=11))
    finish(opening.open_settings(session, path))
    finish(restoring.deblur(session))
    expected = process(photo.data, replace(load_settings(path), foreground="auto"))
    np.testing.assert_array_equal(showing.result_layer(session).data, expected.image)


def test_a_found_mask_means_auto_until_it_is_touched(session, photo):
    session.state.change(**QUICK)
    finish(restoring.deblur(session))
    mask = session.easel.show(KEEP_SHARP)
    assert mask.data.any()
    assert (session.order().settings.foreground, session.sharpen) == ("auto", EVERYTHING)
    mask.paint((20, 20), 1)
    painted = mask.data.copy()
    assert (session.order().settings.foreground, session.sharpen) == (None, BACKGROUND)
    finish(choosing.choose(session, EVERYTHING))
    session.state.change(noise_gain=2)
    finish(restoring.deblur(session))
    assert session.order().settings.foreground == "auto"
    finish(choosing.choose(session, BACKGROUND))
    np.testing.assert_array_equal(session.order().foreground(), painted)


@pytest.mark.parametrize("networks", [True, False])
def test_a_clicked_subject_is_sharpened_and_the_background_stays_soft(viewer, session, networks):
    texture = data.gravel()[:240, :320] / 200
    subject = np.hypot(*np.ogrid[-130:110, -160:160]) < 80
    sharp = (80 * texture[..., None] + np.where(subject[..., None], (160, 60, 40), (30, 90, 150))).astype(np.uint8)
    near, far = (ndimage.convolve(sharp, Disk(size).kernel()[..., None]) for size in (5, 15))
    pixels = np.where(subject[..., None], near, far)
    viewer.add_image(pixels)
    session.state.change(psf=Disk(5), tone="linear", networks=networks)
    finish(choosing.choose(session, SUBJECT))
    with pytest.raises(ValueError, match="Click the subject first"):
        finish(restoring.deblur(session))
    finish(choosing.click(session, (120, 150)))
    chosen = session.easel.own(CHOSEN).data != 0
    assert np.sum(chosen & subject) > 0.8 * np.sum(chosen | subject)
    finish(restoring.deblur(session))
    result, inner = showing.result_layer(session).data, ndimage.binary_erosion(subject, iterations=8)
    np.testing.assert_array_equal(result[~chosen], pixels[~chosen])
    assert error(result, sharp, inner) < 0.8 * error(pixels, sharp, inner)


def test_what_is_set_aside_is_said_and_can_be_overruled(viewer, session):
    pixels = np.pad(book()[0][:160, :200], ((30, 30), (0, 0), (0, 0)))
    viewer.add_image(pixels)
    session.state.work.choose(mask=NOTHING)
    session.state.change(**QUICK)
    finish(restoring.deblur(session))
    layer = session.easel.show(SET_ASIDE)
    assert "bars left as they are" in session.state.message
    assert (layer.data[:30].all(), layer.data[40:180].any(), showing.is_restored(session)) == (True, False, True)
    layer.paint_polygon([(60, 0), (60, 99), (99, 99), (99, 0)], 1)
    finish(restoring.deblur(session))
    np.testing.assert_array_equal(
        showing.result_layer(session).data, deblur(pixels, set_aside=layer.data, **QUICK).image
    )
    np.testing.assert_array_equal(showing.result_layer(session).data[60:99, :99], pixels[60:99, :99])


def test_a_kernel_is_retouched_or_traced_in_a_layer(session, photo):
    session.state.change(psf=Disk(9))
    finish(kernels.retouch(session))
    finish(kernels.use_drawn(session))
    assert np.abs(np.pad(session.state.settings.psf, 9)[9:18, 9:18].sum() - 1) < 1e-6
    assert session.state.settings.psf.max() == pytest.approx(Disk(9).kernel().max(), rel=0.01)
    finish(kernels.trace(session))
    layer = session.easel.own(DRAWN_KERNEL)
    for place in ((50, 60), (50, 61), (50, 62), (51, 62), (52, 62)):
        layer.paint(place, layer.selected_label)
    finish(kernels.use_drawn(session))
    np.testing.assert_allclose(5 * session.state.settings.psf, [[1, 1, 1], [0, 0, 1], [0, 0, 1]])


def test_undo_never_wipes_a_mask_that_the_user_brought(viewer, session, photo):
    session.state.change(noise_gain=2)
    session.work.remember()
    theirs = viewer.add_labels(book()[2].astype(np.uint8), name="Keep sharp")
    for _ in range(3):
        history.travel(session, -1)
    assert session.state.settings.noise_gain == 1
    np.testing.assert_array_equal(theirs.data, book()[2])


def test_a_huge_lazy_stack_is_read_a_plane_at_a_time(viewer, session):
    read = []

    def plane(block_id=None):
        read.append(block_id[0])
        return np.broadcast_to(np.uint8(7), (1, 1000, 1000))

    viewer.add_image(dask.array.map_blocks(plane, chunks=((1,) * 10_000, 1000, 1000), meta=np.uint8([[[]]])))
    session.state.work.choose(all_planes=True)
    session.easel.show(KEEP_SHARP)
    task = restoring.deblur(session)
    assert next(task).doing == "Deblurring plane 1 of 10000"
    assert len(set(read)) < 5


def test_a_lazy_stack_is_restored_a_plane_or_all_at_a_time(viewer, session):
    grey = book()[0][:90, :120, 1]
    planes = np.stack([grey, grey[::-1], grey[:, ::-1]])
    viewer.add_image(dask.array.from_array(planes, chunks=(1, 50, 50)), name="stack")
    session.state.work.choose(mask=NOTHING)
    session.state.change(**QUICK)
    expected = np.stack([deblur(plane, **QUICK).image for plane in planes])
    for index in (2, 0):
        viewer.dims.set_point(0, index)
        finish(restoring.deblur(session))
        np.testing.assert_array_equal(viewer.layers[f"stack deblurred (plane {index})"].data[0], expected[index])
    session.state.work.choose(all_planes=True)
    finish(restoring.deblur(session))
    np.testing.assert_array_equal(viewer.layers["stack deblurred"].data, expected)


def test_each_plane_of_a_stack_has_its_own_mask(viewer, session):
    viewer.add_image(np.stack([book()[0]] * 2), rgb=True)
    viewer.dims.set_point(0, 1)
    finish(masking.threshold(session, 90, dark=True))
    assert session.easel.own(KEEP_SHARP).data.any(axis=(1, 2)).tolist() == [False, True]
    assert [session.work.choices.finds(page) for page in (0, 1)] == [True, False]


def test_a_multiscale_layer_is_restored_at_full_resolution(viewer, session):
    pixels = np.tile(book()[0][:64, :, 1], 4)
    viewer.add_image([pixels, pixels[::2, ::2]])
    session.state.work.choose(mask=NOTHING)
    session.state.change(**QUICK)
    for _ in range(2):
        finish(restoring.deblur(session))
    assert len(viewer.layers) == 2
    np.testing.assert_array_equal(showing.result_layer(session).data[0], deblur(pixels, **QUICK).image)


def test_regions_have_their_own_blurs_and_a_tiny_one_is_reported(session, photo):
    pixels, truth, subject = book()
    regions = session.easel.show(BLUR_REGIONS).data
    regions[~subject], regions[:4, :4] = 1, 2
    session.state.change(psfs={1: samples.TEXT_BLUR})
    finish(restoring.deblur(session))
    result = showing.result_layer(session).data
    assert error(result, truth, regions == 1) < 0.8 * error(pixels, truth, regions == 1)
    np.testing.assert_array_equal(result[regions != 1], pixels[regions != 1])
    assert "Region 2 is too small" in session.state.message


def test_the_stages_line_up_with_the_photo(viewer, session, photo, masked):
    session.state.change(**QUICK | {"model_error": 0, "guard": 0, "tone": "linear"})
    finish(restoring.show_stages(session))
    canvas = viewer.layers["Extended canvas (book)"]
    row, column = np.rint(canvas.world_to_data((30, 40))).astype(int)
    np.testing.assert_allclose(canvas.data[row : row + 9, column : column + 9], photo.data[30:39, 40:49], atol=1)
    assert viewer.layers["Restored background (book)"].data.shape == canvas.data.shape


def test_the_blur_map_shows_what_was_undone_and_a_region_corrects_it(session, photo, masked):
    session.state.change(**QUICK)
    finish(restoring.deblur(session))
    first = showing.result_layer(session).data
    assert session.easel.own(BLUR_MAP) is None
    finish(restoring.show_blur_map(session))
    blur = session.easel.own(BLUR_MAP)
    assert (blur.get_value((40, 60), world=True), blur.colorbar.visible) == (13, True)
    session.easel.show(BLUR_REGIONS).data[:80, :100] = 1
    session.state.change(psfs={1: Disk(7)}, corrects=True)
    finish(restoring.deblur(session))
    assert (blur.data[40, 60], blur.data[200, 60], blur.visible) == (7, 13, False)
    result = showing.result_layer(session).data
    assert error(result, first, np.s_[:80, :100]) > 5 * error(result, first, np.s_[160:, :150])
    assert error(result, photo.data, np.s_[160:, :150]) > 5


def test_each_photo_remembers_its_choices(viewer, session, photo, masked):
    session.work.change(psf=Motion(9, 30))
    other = viewer.add_image(np.zeros((20, 20)))
    assert (session.state.photo, session.work.choices.mask, session.state.settings.psf) == (other, FIND, None)
    viewer.layers.remove(other)
    assert (session.state.photo, session.work.choices.mask, session.state.kind) == (photo, KEEP_SHARP, "motion")
    viewer.layers.remove(masked)
    np.testing.assert_array_equal(session.order().foreground(), book()[2])


def test_saved_settings_mask_and_kernel_repeat_a_run(session, photo, masked, tmp_path):
    session.state.change(restorer="wiener")
    session.state.change(noise_gain=2)
    for task, name in (
        (saving.save_result, "out.png"),
        (saving.save_measured, "settings.json"),
        (saving.save_mask, "mask.png"),
        (saving.save_kernel, "kernel.tif"),
    ):
        finish(task(session, tmp_path / name))
    again = deblur(
        photo.data, read_photo(tmp_path / "mask.png").pixels, **load_settings(tmp_path / "settings.json").keywords()
    )
    np.testing.assert_allclose(read_photo(tmp_path / "out.png").pixels, again.image)
    finish(opening.open_kernel(session, tmp_path / "kernel.tif"))
    np.testing.assert_allclose(session.state.settings.psf, again.kernel, atol=1e-6)
    finish(opening.open_settings(session, tmp_path / "settings.json"))
    assert float(session.state.settings.keywords()["noise"]) == float(again.noise)


def test_a_whole_stack_is_saved_as_pages(viewer, session, tmp_path):
    viewer.add_image(np.stack([book()[0][:60, :60, 0]] * 2))
    session.work.choose(mask=NOTHING, all_planes=True)
    session.state.change(**QUICK)
    finish(saving.save_result(session, tmp_path / "stack.tif"))
    pages = [page.pixels for page in read_pages(tmp_path / "stack.tif")]
    np.testing.assert_array_equal(pages, showing.result_layer(session).data)


def test_opening_goes_on_past_a_bad_file_and_the_photo_is_never_overwritten(session, tmp_path):
    good, bad = tmp_path / "good.png", tmp_path / "bad.png"
    write_photo(good, book()[0])
    bad.write_bytes(b"")
    finish(shoots.open_photos(session, [bad, good]))
    assert session.state.photo.name == "good"
    assert session.state.problem
    assert "bad.png" in session.state.message
    finish(masking.threshold(session, 90, dark=True))
    for task in (saving.save_result, saving.save_mask):
        with pytest.raises(OSError, match="never overwritten"):
            finish(task(session, good))


def test_a_strength_map_says_where_and_one_of_another_size_is_refused(session, photo, masked, tmp_path):
    ramp = np.tile(np.arange(320).clip(0, 255).astype(np.uint8), (256, 1))
    write_photo(tmp_path / "ramp.png", ramp)
    write_photo(tmp_path / "small.png", ramp[:99])
    session.state.change(**QUICK, strength=0.5)
    finish(opening.open_strength(session, tmp_path / "ramp.png"))
    with pytest.raises(ValueError, match=r"small\.png is 320 . 99 px"):
        finish(opening.open_strength(session, tmp_path / "small.png"))
    finish(restoring.deblur(session))
    expected = deblur(photo.data, masked.data, strength=ramp / 510, **QUICK).image
    np.testing.assert_allclose(showing.result_layer(session).data, expected, atol=1)


def test_a_mask_file_of_another_size_is_refused_and_adds_no_layer(viewer, session, photo, tmp_path):
    write_mask(tmp_path / "mask.png", np.eye(10, dtype=bool))
    with pytest.raises(ValueError, match=r"10 x 10.*320 x 256"):
        finish(opening.open_mask(session, tmp_path / "mask.png"))
    assert len(viewer.layers) == 1
