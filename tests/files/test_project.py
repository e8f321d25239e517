import base64
import io
import json
import shutil
import zipfile
from dataclasses import fields, replace
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis.extra import numpy as arrays
from PIL import Image, PngImagePlugin
from scenes import blob, photographed, sharp

from napari_deblur import Disk, Gaussian, Motion, Noise, read_photo, write_photo
from napari_deblur.engine import Recipe, choices, process
from napari_deblur.engine.analyse import Part
from napari_deblur.engine.choices import Choices, Marks, same
from napari_deblur.files import archive, schema
from napari_deblur.files.archive import Archive, Packer
from napari_deblur.files.project import (
    DECISIONS,
    PhotoChanged,
    PhotoMoved,
    Project,
    load_project,
    project_link,
    save_project,
)
from napari_deblur.model.psf import Parametric

DATA = Path(__file__).parent / "data"
VERSION_1, ITS_PHOTO = DATA / "project-version-1.deblur", DATA / "project-photo.png"
VERSION_2, PANEL_1 = DATA / "project-version-2.deblur", DATA / "project-version-1-panel.deblur"
SHAPE = 256, 256
RAMP = np.linspace(0, 1.5, 256 * 256, dtype=np.float32).reshape(SHAPE)
HALVES = np.where(blob(SHAPE), 0, 1 + 300 * (np.indices(SHAPE)[1] > 128))


@pytest.fixture
def photo(tmp_path):
    (tmp_path / "photos").mkdir()
    write_photo(path := tmp_path / "photos" / "é.png", photographed(sharp(), Disk(7))[0])
    return path


@pytest.fixture(params=[VERSION_1, VERSION_2], ids=["version 1", "version 2"])
def saved(tmp_path, request):
    shutil.copy(ITS_PHOTO, tmp_path)
    return Path(shutil.copy(request.param, tmp_path / "work.deblur"))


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
        arrays.array_shapes(min_dims=2, max_dims=2),
    )
)
def test_any_array_comes_back_bit_for_bit(array):
    packer = Packer()
    packer.write(file := io.BytesIO(), packer.array(array.T))
    (packed := Archive(file)).belongs_to(1, array.T.shape)
    back = packed.map(packed.index)
    assert (back.shape, back.dtype.name) == (array.T.shape, array.dtype.name)
    assert back.astype(array.dtype).tobytes() == array.T.tobytes()


def test_the_schema_has_a_key_for_all_that_a_class_holds():
    records = [x for x in (*vars(schema).values(), *schema.PSFS.values(), DECISIONS) if isinstance(x, schema.Record)]
    assert {*get_args(Parametric), Recipe, Choices} < {record.model for record in records}
    for record in records:
        stored = {name for name, _ in record.keys.values()}
        assert {x.name for x in fields(record.model)} - stored <= {"lender", "put_away"}, record.model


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
    save_project(path := tmp_path / "work.deblur", Project.of(read_photo(photo), recipe, result))
    project = load_project(path)
    assert (project.recipe.psf, project.recipe.noise) == (None, None)
    for name in ("foreground", "regions", "strength"):
        np.testing.assert_array_equal(getattr(project.recipe, name), getattr(recipe, name))
    assert project.decisions.weights
    assert not project.caveats()
    monkeypatch.delattr(Part, "estimate")
    np.testing.assert_array_equal(project.process(read_photo(project.photo)).image, result.image)


def assert_same_choices(found, wanted):
    for name in (x.name for x in fields(Recipe)):
        assert same(getattr(found.settings, name), getattr(wanted.settings, name)), name
    for name in (x.name for x in fields(Choices)):
        assert same(getattr(found, name), getattr(wanted, name)), name


def marks(**arrays):
    return {(getattr(choices, role.upper()), 0): Marks.of(array) for role, array in arrays.items()}


SLOPE = np.tile(np.arange(64, dtype=np.float32) / 63, (64, 1))
LOW, HIGH = np.tri(64, k=-40, dtype=bool), np.tri(64, k=-30, dtype=bool).T
STROKES = np.tile(np.arange(64, dtype=np.uint8) * 4, (64, 1))
GIVEN = Recipe(
    Disk(5, 0.05), Noise(1.5, (1.25, 0.5)), 0.04, max_blur=20, networks=False, psfs={1: Motion(7, 30)}, corrects=True
)
UNUSUAL = Recipe(
    *(np.eye(3) / 3, np.float32(2.1), 0.02, "linear", (1, 250), 3, (2, 249), "ar1", "mirror", "mpe", "wiener"),
    blur_field="uniform",
    strength=0.7,
    max_blur=30.5,
    networks=False,
    last_check=False,
    psfs={1: Gaussian(1.5), 2: np.ones((1, 3))},
    kind="motion",
    noise_gain=1.25,
    corrects=True,
)
FROZEN = {
    VERSION_1: Choices(
        GIVEN, mask=choices.KEEP_SHARP, marks=marks(keep_sharp=LOW, blur_regions=HIGH, painted_out=SLOPE)
    ),
    PANEL_1: Choices(
        UNUSUAL,
        choices.SUBJECT,
        marks=marks(keep_sharp=LOW, chosen=~LOW.T, set_aside=np.eye(64, dtype=bool), blur_regions=2 * HIGH)
        | marks(painted_out=STROKES, painted_in=STROKES.T),
    ),
    VERSION_2: Choices(
        GIVEN,
        choices.BACKGROUND,
        choices.KEEP_SHARP,
        all_planes=True,
        marks=marks(keep_sharp=LOW, blur_regions=HIGH, painted_out=SLOPE, painted_in=STROKES, borrowed=LOW.T)
        | marks(chosen=~LOW, set_aside=LOW[::-1] & HIGH, scribbles=LOW + 2 * HIGH, drawn_kernel=STROKES.T),
        clicks={(choices.CHOSEN, 0): ((3, 4, 1), (50, 5, 2)), (choices.KEEP_SHARP, 0): ((60, 2, 1),)},
    ),
}


@pytest.mark.parametrize("path", FROZEN, ids=lambda path: path.stem)
def test_every_choice_of_a_frozen_project_opens_for_ever_and_is_saved_again(path, tmp_path):
    project = load_project(path)
    assert project.photo.samefile(ITS_PHOTO)
    assert_same_choices(project.choices, FROZEN[path])
    save_project(tmp_path / "again.deblur", project)
    again = load_project(tmp_path / "again.deblur")
    assert_same_choices(again.choices, FROZEN[path])
    assert type(again.recipe.noise) is type(FROZEN[path].settings.noise)


def test_a_frozen_project_gives_its_result(saved):
    project, pixels = load_project(saved), read_photo(ITS_PHOTO).pixels
    blurs = project.decisions.recipe.blur_field.blurs
    assert [(blur.psf, blur.label) for blur in blurs] == [(Disk(5, 0.05), None), (Motion(7, 30), 1)]
    changed = project.process(pixels).image != pixels
    assert changed[:, 32:].mean() > 0.5
    assert not changed[LOW | (SLOPE == 0)].any()


def test_only_the_strength_and_the_widest_blur_leave_the_decisions_standing():
    project = load_project(VERSION_2)
    assert project.changed(strength=0.5).decisions is project.decisions
    assert project.changed(strength=0.5).process(read_photo(ITS_PHOTO)).strength == 0.5
    assert project.changed(psf=Disk(3)).decisions is None


def test_another_release_and_other_weights_are_told():
    first, second = replace(load_project(VERSION_2).decisions, release="0.0.1", weights={"blur.onnx": "0"}).caveats()
    assert "0.0.1" in first
    assert "networks" in second


def test_a_project_and_its_photo_move_together(tmp_path, photo):
    (tmp_path / "work").mkdir()
    save_project(tmp_path / "work" / "a.deblur", Project.of(read_photo(photo), Recipe()))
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


def test_a_photo_that_was_only_given_a_keyword_still_opens(tmp_path):
    (keyword := PngImagePlugin.PngInfo()).add_text("Keywords", "tripod")
    Image.fromarray(read_photo(ITS_PHOTO).pixels).save(tagged := tmp_path / "tagged.png", pnginfo=keyword)
    assert load_project(VERSION_2, photo=tagged).decisions is not None


def test_the_project_in_a_report_names_no_folder(photo):
    packed = base64.b64decode(project_link(Project.of(read_photo(photo), Recipe())).partition(",")[2])
    assert Archive(io.BytesIO(packed)).index["photo"]["file"] == photo.name


def test_what_cannot_be_stored_leaves_the_old_project(saved):
    with pytest.raises(ValueError, match="only a restorer's name"):
        save_project(saved, replace(load_project(saved), choices=Choices(Recipe(restorer=len))), overwrite=True)
    with pytest.raises(FileExistsError):
        save_project(saved, load_project(saved))
    assert saved.read_bytes() in (VERSION_1.read_bytes(), VERSION_2.read_bytes())


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": ', '"version": 3', "version 3.*upgrade"),
        ("napari-deblur project", "other", "not a project"),
        ('"solver"', '"magic"', "'magic', which this release does not know"),
        ('otion"', 'agic"', "agic', which this release does not know"),
        ('"sparse"', '"magic"', "no restorer called 'magic'"),
        ('"float32"', '"object"', "damaged"),
        ('"project-photo.png"', "7", "damaged"),
        (" 64,", " 640000000,", "but its photo is 64 x 64 px"),
        (" 64,", " 32,", "but its photo is 64 x 64 px"),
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
    with zipfile.ZipFile(VERSION_2) as packed:
        assert {Path(name).suffix for name in packed.namelist()} == {".json", ".png"}
        assert json.loads(packed.read("project.json"))["photo"]["file"] == ITS_PHOTO.name


def test_more_arrays_than_such_a_photo_can_have_are_refused(saved, monkeypatch):
    monkeypatch.setattr(archive, "_SPARE_BYTES", 0)
    project = load_project(saved)
    field = project.decisions.recipe.blur_field
    many = replace(field, blurs=(replace(field.main, weight=np.zeros((64, 64), np.float32)),) * 100)
    decisions = replace(project.decisions, recipe=replace(project.decisions.recipe, blur_field=many))
    save_project(saved, replace(project, decisions=decisions), overwrite=True)
    with pytest.raises(ValueError, match="too large when unpacked"):
        load_project(saved)
