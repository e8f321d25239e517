import io
import json
import shutil
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis.extra import numpy as arrays
from PIL import Image
from scenes import blob, photographed, sharp

from napari_deblur import Disk, Motion, Noise, read_photo, write_photo
from napari_deblur.engine import Recipe, process
from napari_deblur.engine.analyse import Part
from napari_deblur.files.archive import Archive, write_archive
from napari_deblur.files.project import PhotoChanged, PhotoMoved, Project, load_project, save_project

DATA = Path(__file__).parent / "data"
VERSION_1, ITS_PHOTO = DATA / "project-version-1.deblur", DATA / "project-photo.png"
SHAPE = 256, 256
RAMP = np.linspace(0, 1.5, 256 * 256, dtype=np.float32).reshape(SHAPE)
HALVES = np.where(blob(SHAPE), 0, 1 + 300 * (np.indices(SHAPE)[1] > 128))


@pytest.fixture
def photo(tmp_path):
    (tmp_path / "photos").mkdir()
    write_photo(path := tmp_path / "photos" / "é.png", photographed(sharp(), Disk(7))[0])
    return path


@pytest.fixture
def saved(tmp_path):
    shutil.copy(ITS_PHOTO, tmp_path)
    return Path(shutil.copy(VERSION_1, tmp_path / "work.deblur"))


def through_archive(value, classes=()):
    write_archive(file := io.BytesIO(), {"value": value}, classes)
    archive = Archive(file, classes)
    return archive.value(archive.index["value"])


def repack(path, change, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path) as old:
        members = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile(path, "w", method, compresslevel=1) as new:
        for name, content in members.items():
            if (content := change(name, content)) is not None:
                new.writestr(name, content)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    arrays.arrays(
        arrays.boolean_dtypes() | arrays.integer_dtypes() | arrays.unsigned_integer_dtypes() | arrays.floating_dtypes(),
        arrays.array_shapes(max_dims=3),
    )
)
def test_any_array_comes_back_bit_for_bit(array):
    back = through_archive(array.T)
    assert (back.shape, back.dtype.name) == (array.T.shape, array.dtype.name)
    assert back.astype(array.dtype).tobytes() == array.T.tobytes()


def test_a_dataclass_is_stored_whatever_its_fields():
    @dataclass
    class Later:
        number: np.float32
        by_label: dict

    back = through_archive(Later(np.float32(0.1), {3: (Disk(2.5), "x", None)}), [Later, Disk])
    assert back == Later(np.float32(0.1), {3: (Disk(2.5), "x", None)})
    assert type(back.number) is np.float32


@pytest.mark.parametrize(
    "recipe",
    [
        Recipe(foreground="auto", strength=RAMP, noise_gain=1.3),
        Recipe(regions=HALVES, psfs={1: Disk(7).kernel()}, max_blur=6.5),
        Recipe(regions="auto", strength=0.7),
    ],
    ids=["painted", "drawn regions", "found regions"],
)
def test_a_project_gives_its_pixels_again_and_measures_nothing(tmp_path, photo, recipe, monkeypatch):
    result = process(read_photo(photo), recipe)
    assert result.outcome != "unchanged"
    save_project(path := tmp_path / "work.deblur", Project.of(photo, recipe, result, notes={"tool": "brush"}))
    project = load_project(path)
    assert (project.recipe.psf, project.recipe.noise, project.notes) == (None, None, {"tool": "brush"})
    for name in ("foreground", "regions", "strength"):
        np.testing.assert_array_equal(getattr(project.recipe, name), getattr(recipe, name), strict=True)
    assert project.weights
    assert not project.caveats()
    monkeypatch.delattr(Part, "estimate")
    np.testing.assert_array_equal(project.process(read_photo(project.photo)).image, result.image)


def test_version_1_opens_for_ever():
    project = load_project(VERSION_1)
    recipe, frozen = project.recipe, project.frozen
    assert project.photo.samefile(ITS_PHOTO)
    assert (recipe.psf, recipe.psfs[1], recipe.max_blur, recipe.corrects) == (Disk(5, 0.05), Motion(7, 30), 20, True)
    assert recipe.noise == Noise(1.5, (1.25, 0.5))
    assert np.array_equal(recipe.foreground, np.tri(64, k=-40, dtype=bool))
    assert np.array_equal(recipe.strength, np.tile(np.arange(64, dtype=np.float32) / 63, (64, 1)))
    assert np.array_equal(recipe.regions, np.tri(64, k=-30, dtype=int).T)
    assert [(blur.psf, blur.label) for blur in frozen.blur_field.blurs] == [(Disk(5, 0.05), None), (Motion(7, 30), 1)]
    pixels = read_photo(ITS_PHOTO).pixels
    changed = project.process(pixels).image != pixels
    assert changed[:, 32:].mean() > 0.5
    assert not changed[recipe.foreground | (recipe.strength == 0)].any()


def test_only_the_strength_and_the_widest_blur_leave_the_decisions_standing():
    project = load_project(VERSION_1)
    assert project.changed(strength=0.5).frozen.strength == 0.5
    assert project.changed(psf=Disk(3)).frozen is None


def test_another_release_and_other_weights_are_told():
    first, second = replace(load_project(VERSION_1), release="0.0.1", weights={"blur.onnx": "0"}).caveats()
    assert "0.0.1" in first
    assert "networks" in second


def test_a_project_and_its_photo_move_together(tmp_path, photo):
    (tmp_path / "work").mkdir()
    save_project(tmp_path / "work" / "a.deblur", Project.of(photo, Recipe()))
    (moved := tmp_path / "elsewhere").mkdir()
    for folder in ("work", "photos"):
        shutil.move(tmp_path / folder, moved)
    assert load_project(moved / "work" / "a.deblur").photo.samefile(moved / "photos" / photo.name)


def test_a_photo_that_has_moved_is_asked_for(saved):
    moved = saved.with_name(ITS_PHOTO.name).rename(saved.with_name("moved.png"))
    with pytest.raises(PhotoMoved, match=ITS_PHOTO.name):
        load_project(saved)
    assert load_project(saved, photo=moved).photo == moved


def test_a_photo_that_has_changed_is_reported(saved):
    write_photo(saved.with_name(ITS_PHOTO.name), read_photo(ITS_PHOTO).pixels // 2, overwrite=True)
    with pytest.raises(PhotoChanged, match="has changed"):
        load_project(saved)
    project = load_project(saved, allow_changed=True)
    assert (project.frozen, project.recipe.max_blur) == (None, 20)


def test_what_cannot_be_stored_leaves_the_old_project(saved):
    with pytest.raises(ValueError, match="foreground is a function"):
        save_project(saved, replace(load_project(saved), frozen=Recipe(foreground=len)), overwrite=True)
    with pytest.raises(FileExistsError):
        save_project(saved, load_project(saved))
    assert saved.read_bytes() == VERSION_1.read_bytes()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 2', "version 2.*upgrade"),
        ("napari-deblur project", "other", "not a project"),
        ('"solver"', '"magic"', "'magic', which this release does not know"),
        ('"Motion"', '"Popen"', "'Popen', which this release does not know"),
        ('"sparse"', '"magic"', "no restorer called 'magic'"),
        ('"float32"', '"object"', "damaged"),
        ('"project-photo.png"', "7", "damaged"),
        (" 64,", " 640000000,", "too large when unpacked"),
        (" 64,", " 32,", "not of the size"),
        ("{", "[" * 10_000, "damaged"),
    ],
    ids=lambda text: text[:20],
)
def test_a_wrong_index_is_refused_by_cause(saved, old, new, cause):
    repack(saved, lambda name, data: data.replace(old.encode(), new.encode()) if name.endswith(".json") else data)
    with pytest.raises(ValueError, match=rf"work\.deblur: .*{cause}"):
        load_project(saved)


def large_png():
    Image.new("1", (4000, 4000)).save(file := io.BytesIO(), "PNG")
    return file.getvalue()


@pytest.mark.parametrize(
    ("suffix", "change", "cause"),
    [
        (".json", lambda data: data + b" " * 2**24, "too large when unpacked"),
        (".png", lambda data: data + bytes(2**20), "too large when unpacked"),
        (".png", lambda data: large_png(), "not of the size"),
        (".png", lambda data: data[: len(data) // 2], "damaged"),
        (".png", lambda data: None, "lacks"),
    ],
)
def test_a_wrong_member_is_refused_by_cause(saved, suffix, change, cause):
    repack(saved, lambda name, data: change(data) if name.endswith(suffix) else data)
    with pytest.raises(ValueError, match=rf"work\.deblur: .*{cause}"):
        load_project(saved)


def test_a_packing_that_cannot_be_stopped_short_is_refused(saved):
    repack(saved, lambda name, data: data, zipfile.ZIP_BZIP2)
    with pytest.raises(ValueError, match="other than deflate"):
        load_project(saved)


@pytest.mark.parametrize("share", [0.001, 0.5, 0.99])
def test_a_project_that_is_cut_short_says_so(saved, share):
    saved.write_bytes(saved.read_bytes()[: int(share * saved.stat().st_size)])
    with pytest.raises(ValueError, match=r"work\.deblur: it is truncated"):
        load_project(saved)


def test_the_file_is_json_and_png_only():
    with zipfile.ZipFile(VERSION_1) as archive:
        assert {Path(name).suffix for name in archive.namelist()} == {".json", ".png"}
        assert json.loads(archive.read("project.json"))["project"]["fields"]["photo"] == ITS_PHOTO.name
