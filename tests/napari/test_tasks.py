"""What the panel's buttons do, without a window."""

import dask.array
import numpy as np
import pytest
from panel_helpers import book, error, finish
from scipy import ndimage

from napari_deblur import Disk, Gaussian, Motion, deblur
from napari_deblur._napari import samples
from napari_deblur._napari.actions import files, masking, measuring, restoring
from napari_deblur._napari.session import BLUR_REGIONS, KEEP_SHARP, RECTANGLE, SCRIBBLES
from napari_deblur._napari.state import FIND, GAUSSIAN, NOTHING, REGIONS
from napari_deblur.files import read_pages, read_photo, write_mask, write_photo
from napari_deblur.files.settings import load_settings

QUICK = {"psf": samples.TEXT_BLUR, "noise": 1.0, "model_error": 0.03, "restorer": "wiener"}


@pytest.fixture
def masked(viewer, session, photo):
    return viewer.add_labels(book()[2].astype(np.uint8), name=KEEP_SHARP)


@pytest.mark.parametrize(("sample", "blur"), [(samples.text, samples.TEXT_BLUR), (samples.scene, samples.SCENE_BLUR)])
def test_one_click_improves_each_sample_and_leaves_its_subject(viewer, session, sample, blur):
    pixels, truth, subject = sample()
    viewer.add_image(pixels)
    finish(restoring.deblur(session))
    result, kept = restoring.result_layer(session).data, session.own(KEEP_SHARP).data != 0
    assert error(result, truth, ~subject) < 0.8 * error(pixels, truth, ~subject)
    assert kept[subject].mean() > 0.9
    np.testing.assert_array_equal(result[kept], pixels[kept])
    assert session.state.estimate.psf.diameter == pytest.approx(blur.diameter, rel=0.06)


def test_a_rerun_updates_its_layer_even_after_renaming(viewer, session, photo, masked):
    session.state.change(**QUICK)
    finish(restoring.deblur(session))
    layer = restoring.result_layer(session)
    first, layer.name, photo.name, masked.name = layer.data, "mine", "other", "cup"
    session.state.noise_gain = 8
    finish(restoring.deblur(session))
    assert [x.name for x in viewer.layers] == ["other", "mine", "cup"]
    assert not np.array_equal(layer.data, first)
    np.testing.assert_array_equal(layer.data, deblur(photo.data, masked.data, **QUICK | {"noise": 8.0}).image)


@pytest.mark.parametrize("kind", ["auto", "disk"])
def test_a_featureless_photo_gets_a_sentence_and_no_result(viewer, session, kind):
    viewer.add_image(np.full((96, 96), 100, np.uint8))
    session.state.choose_kind(kind)
    assert not finish(restoring.deblur(session))
    assert restoring.result_layer(session) is None
    assert "left as it is" in session.state.message


@pytest.mark.parametrize("name", masking.EDITS)
def test_every_edit_of_the_mask_can_be_undone(session, masked, name):
    masked.data[200:205, 260:265] = 0
    masked.data[80:100, 200:260] = 1
    before = masked.data.copy()
    finish(masking.edit(session, masking.EDITS[name]))
    assert not np.array_equal(masked.data, before)
    masked.undo()
    np.testing.assert_array_equal(masked.data, before)


def test_editing_a_mask_of_the_users_own_changes_a_copy(viewer, session, photo):
    session.state.mask = theirs = viewer.add_labels(5 * book()[2].astype(int), name="segmentation")
    finish(masking.edit(session, masking.EDITS["Invert"]))
    np.testing.assert_array_equal(theirs.data, 5 * book()[2])
    np.testing.assert_array_equal(session.state.mask.data, ~book()[2])


def test_scribbles_become_a_mask_once_there_are_both_kinds(session, photo):
    strokes = session.labels(SCRIBBLES).data
    strokes[120:250, 260:264] = strokes[230:234, 195:300] = 1
    finish(masking.from_scribbles(session))
    assert "background" in session.state.message
    strokes[20:240, 60:64] = strokes[40:44, 60:300] = 2
    finish(masking.from_scribbles(session))
    assert np.mean(session.state.mask.data == book()[2]) > 0.9


def test_the_estimate_comes_from_the_rectangle(viewer, session):
    sharp = np.random.default_rng(0).random((64, 128)).repeat(3, 0).repeat(3, 1)
    halves = [ndimage.convolve(sharp, Disk(size).kernel()) for size in (7, 13)]
    pixels = np.hstack([halves[0][:, :192], halves[1][:, 192:]]) + np.random.default_rng(1).normal(0, 1e-3, sharp.shape)
    viewer.add_image(pixels, rotate=90, scale=(3, 3))
    for left, size in ((0, 7), (200, 13)):
        measuring.draw_rectangle(session)
        session.own(RECTANGLE).add_rectangles(np.array([(0, left), (191, left + 183)]))
        finish(measuring.estimate(session))
        assert session.state.estimate.psf.diameter == pytest.approx(size, rel=0.1)


def test_a_gaussian_is_estimated_as_one(session, masked):
    session.state.choose_kind(GAUSSIAN)
    finish(measuring.estimate(session))
    assert isinstance(session.state.recipe().psf, Gaussian)
    assert session.state.shown.psf.sigma == pytest.approx(samples.TEXT_BLUR.diameter / 4, rel=0.2)


def test_one_click_measures_again_but_estimate_is_kept(session, masked):
    session.state.change(restorer="wiener")
    finish(restoring.deblur(session))
    assert session.state.shown.psf is not None
    assert session.state.recipe().psf is None
    finish(measuring.estimate(session))
    assert session.state.recipe().psf is not None


def test_a_lazy_stack_is_restored_a_plane_or_all_at_a_time(viewer, session):
    grey = book()[0][:90, :120, 1]
    planes = np.stack([grey, grey[::-1], grey[:, ::-1]])
    viewer.add_image(dask.array.from_array(planes, chunks=(1, 50, 50)), name="stack")
    session.state.mask = NOTHING
    session.state.change(**QUICK)
    expected = np.stack([deblur(plane, **QUICK).image for plane in planes])
    for index in (2, 0):
        viewer.dims.set_point(0, index)
        finish(restoring.deblur(session))
        np.testing.assert_array_equal(viewer.layers[f"stack deblurred (plane {index})"].data[0], expected[index])
    session.state.all_planes = True
    finish(restoring.deblur(session))
    np.testing.assert_array_equal(viewer.layers["stack deblurred"].data, expected)


def test_each_plane_of_a_stack_has_its_own_mask(viewer, session):
    viewer.add_image(np.stack([book()[0]] * 2), rgb=True)
    viewer.dims.set_point(0, 1)
    finish(masking.threshold(session, 90, dark=True))
    assert session.state.mask.data.any(axis=(1, 2)).tolist() == [False, True]
    assert [session.needs_finding(plane) for plane in session.plane.siblings()] == [True, False]


def test_a_multiscale_layer_is_restored_at_full_resolution(viewer, session):
    pixels = np.tile(book()[0][:64, :, 1], 4)
    viewer.add_image([pixels, pixels[::2, ::2]])
    session.state.mask = NOTHING
    session.state.change(**QUICK)
    for _ in range(2):
        finish(restoring.deblur(session))
    assert len(viewer.layers) == 2
    np.testing.assert_array_equal(restoring.result_layer(session).data[0], deblur(pixels, **QUICK).image)


def test_regions_have_their_own_blurs_and_a_tiny_one_is_reported(session, photo):
    pixels, truth, subject = book()
    regions = session.labels(BLUR_REGIONS).data
    regions[~subject], regions[:4, :4] = 1, 2
    session.state.choose_kind(REGIONS)
    session.state.region_psfs = {1: samples.TEXT_BLUR}
    finish(restoring.deblur(session))
    result = restoring.result_layer(session).data
    assert error(result, truth, regions == 1) < 0.8 * error(pixels, truth, regions == 1)
    np.testing.assert_array_equal(result[regions != 1], pixels[regions != 1])
    assert "Region 2 is sharp or too small" in session.state.message


def test_regions_are_found_if_none_were_painted(session, photo):
    session.state.choose_kind(REGIONS)
    finish(restoring.deblur(session))
    assert set(np.unique(session.own(BLUR_REGIONS).data)) - {0} == set(session.state.region_estimates) != set()


def test_the_stages_and_the_blur_map_line_up_with_the_photo(viewer, session, photo, masked):
    session.state.change(**QUICK | {"model_error": 0, "guard": 0, "tone": "linear"})
    finish(restoring.show_stages(session))
    canvas = viewer.layers["Extended canvas"]
    row, column = np.rint(canvas.world_to_data((30, 40))).astype(int)
    np.testing.assert_allclose(canvas.data[row : row + 9, column : column + 9], photo.data[30:39, 40:49], atol=1)
    assert viewer.layers["Restored background"].data.shape == canvas.data.shape
    finish(measuring.show_blur_map(session))
    blur = viewer.layers["Blur map"]
    assert blur.get_value((40, 60), world=True) > 2 * blur.get_value((150, 290), world=True)


def test_each_photo_remembers_its_choices(viewer, session, photo, masked):
    session.state.choose_psf(Motion(9, 30))
    other = viewer.add_image(np.zeros((20, 20)))
    assert (session.state.photo, session.state.mask, session.state.settings.psf) == (other, FIND, None)
    viewer.layers.remove(other)
    assert (session.state.photo, session.state.mask, session.state.kind) == (photo, masked, "motion")
    viewer.layers.remove(masked)
    assert session.state.mask == FIND


def test_saved_settings_mask_and_kernel_repeat_a_run(session, photo, masked, tmp_path):
    session.state.change(restorer="wiener")
    session.state.noise_gain = 2
    finish(measuring.estimate(session))
    for task, name in (
        (files.save_result, "out.png"),
        (files.save_choices, "settings.json"),
        (files.save_mask, "mask.png"),
        (files.save_kernel, "kernel.tif"),
    ):
        finish(task(session, tmp_path / name))
    again = deblur(
        photo.data, read_photo(tmp_path / "mask.png").pixels, **load_settings(tmp_path / "settings.json").keywords()
    )
    np.testing.assert_allclose(read_photo(tmp_path / "out.png").pixels, again.image, atol=1)
    finish(files.open_kernel(session, tmp_path / "kernel.tif"))
    np.testing.assert_allclose(session.state.settings.psf, again.kernel, atol=1e-6)
    finish(files.open_settings(session, tmp_path / "settings.json"))
    assert float(session.state.recipe().keywords()["noise"]) == float(again.noise)


def test_a_whole_stack_is_saved_as_pages(viewer, session, tmp_path):
    viewer.add_image(np.stack([book()[0][:60, :60, 0]] * 2))
    session.state.mask, session.state.all_planes = NOTHING, True
    session.state.change(**QUICK)
    finish(files.save_result(session, tmp_path / "stack.tif"))
    pages = [page.pixels for page in read_pages(tmp_path / "stack.tif")]
    np.testing.assert_array_equal(pages, restoring.result_layer(session).data)


def test_opening_goes_on_past_a_bad_file_and_the_photo_is_never_overwritten(session, tmp_path):
    good, bad = tmp_path / "good.png", tmp_path / "bad.png"
    write_photo(good, book()[0])
    bad.write_bytes(b"")
    finish(files.open_photos(session, [bad, good]))
    assert session.state.photo.name == "good"
    assert session.state.problem
    assert "bad.png" in session.state.message
    finish(masking.threshold(session, 90, dark=True))
    for task in (files.save_result, files.save_mask):
        with pytest.raises(OSError, match="never overwritten"):
            finish(task(session, good))


def test_a_mask_file_of_another_size_is_refused_and_adds_no_layer(viewer, session, photo, tmp_path):
    write_mask(tmp_path / "mask.png", np.eye(10, dtype=bool))
    with pytest.raises(ValueError, match=r"10 x 10.*320 x 256"):
        finish(files.open_mask(session, tmp_path / "mask.png"))
    assert len(viewer.layers) == 1
