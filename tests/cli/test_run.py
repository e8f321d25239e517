import inspect
import json
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scenes import hook
from scipy import ndimage
from skimage import data

from napari_deblur import Disk, Gaussian, Motion, deblur, deblur_regions, read_photo, write_photo
from napari_deblur.cli.run import run
from napari_deblur.engine import Recipe
from napari_deblur.files import read_kernel, read_pages, write_kernel, write_mask, write_pages, write_regions
from napari_deblur.files.settings import save_settings
from napari_deblur.imaging import threads

KERNEL = np.array([[1.0, 2, 0], [0, 3, 1]])


def pixels(path):
    return read_photo(path).pixels


def error(image, sharp):
    return np.std(image - sharp.astype(float))


@pytest.mark.usefixtures("photo")
def test_a_photo_and_nothing_else(command, blurred, sharp):
    reply = command("run photo.png -o new/out.png")
    assert (reply.status, reply.err) == (0, "")
    assert error(pixels("new/out.png"), sharp) < 0.85 * error(blurred, sharp)


def test_a_mask_file_keeps_the_subject(command, blurred, sharp):
    subject = np.zeros(blurred.shape, bool)
    subject[150:, 30:90] = True
    write_photo("photo.png", scene := np.where(subject, sharp.T, blurred))
    write_mask("mask.png", subject)
    assert command("run photo.png --foreground mask.png -o out.tif").status == 0
    np.testing.assert_array_equal(pixels("out.tif")[subject], scene[subject])
    assert error(pixels("out.tif")[~subject], sharp[~subject]) < 0.85 * error(blurred[~subject], sharp[~subject])


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("--diameter 9 --softness 0.1 --rim 0.5", {"psf": Disk(9, 0.1, 0.5)}),
        ("--motion 7 --angle -30 --noise 2 --model-error 0", {"psf": Motion(7, -30), "noise": 2, "model_error": 0}),
        ("--gaussian 2 --tone linear --levels -5 300", {"psf": Gaussian(2), "tone": "linear", "levels": (-5, 300)}),
        ("--kernel k.csv --value-range 40 200 --guard 0", {"psf": KERNEL, "value_range": (40, 200), "guard": 0}),
        ("--settings s.json --solver mpe", {"psf": Disk(5), "noise": 3, "restorer": "wiener", "solver": "mpe"}),
        ("--settings s.json --diameter 7 --restorer sparse", {"psf": Disk(7), "noise": 3}),
        ("--diameter 9 --extension mirror --prior ar1", {"psf": Disk(9), "extension": "mirror", "prior": "ar1"}),
    ],
)
def test_flags_do_what_the_keywords_do(command, blurred, flags, keywords):
    write_photo("photo.png", small := blurred[:80, 64:160])
    write_kernel("k.csv", KERNEL)
    save_settings("s.json", Recipe(Disk(5), 3, restorer="wiener"))
    assert command(f"run photo.png -o out.png --foreground none {flags}").status == 0
    np.testing.assert_array_equal(pixels("out.png"), deblur(small, **keywords).image)


def test_every_keyword_has_a_flag():
    assert set(Recipe().keywords()) - set(inspect.signature(run).parameters) == {"psf"}


@pytest.mark.usefixtures("photo")
def test_regions_take_their_blurs_from_settings_or_a_flag(command, blurred):
    regions = np.zeros(blurred.shape, np.uint8)
    regions[:200, :128], regions[:200, 128:] = 1, 2
    write_regions("regions.png", regions)
    save_settings("s.json", Recipe(psfs={1: Disk(9), 2: Motion(5)}))
    for flags, psfs in ("--settings s.json", {1: Disk(9), 2: Motion(5)}), ("--diameter 7", {1: Disk(7), 2: Disk(7)}):
        assert "region 2" in command(f"run photo.png -o out.png --overwrite --regions regions.png {flags}").out
        np.testing.assert_array_equal(pixels("out.png"), deblur_regions(blurred, regions, psfs).image)
    assert "--regions" in command("run photo.png -o other.png --settings s.json").err


@pytest.mark.usefixtures("photo")
@pytest.mark.parametrize("flags", ["--regions auto", "--kind disk"])
def test_other_ways_to_estimate(command, blurred, sharp, flags):
    assert command(f"run photo.png -o out.png {flags}").status == 0
    assert error(pixels("out.png"), sharp) < 0.9 * error(blurred, sharp)


def test_every_page_is_restored(command, blurred):
    write_pages("pages.tif", pages := [blurred[:64, 64:128], blurred[100:170, :90]])
    assert command("run pages.tif -o out.tif --diameter 9 --foreground none").status == 0
    for saved, page in zip(read_pages("out.tif"), pages, strict=True):
        np.testing.assert_array_equal(saved.pixels, deblur(page, psf=Disk(9)).image)
    assert "only TIFF holds 2 pages" in command("run pages.tif -o out.png").err


@pytest.mark.parametrize("flags", ["", "--kind disk"])
def test_a_featureless_photo_is_reported_and_saved_as_it_was(command, flags):
    write_photo("flat.png", flat := np.full((96, 96), 90, np.uint8))
    reply = command(f"run flat.png -o out.png {flags}")
    assert (reply.status, reply.err) == (0, "")
    assert "left as it is" in reply.out
    np.testing.assert_array_equal(pixels("out.png"), flat)
    assert json.loads(command("estimate flat.png --json").out)["psf"] is None


@pytest.mark.parametrize("first", [True, False])
@pytest.mark.usefixtures("folder")
def test_the_first_run_says_once_that_it_compiles(command, monkeypatch, first):
    monkeypatch.setattr(threads, "nothing_kept", lambda: first)
    assert command("run in -o out --diameter 5 --foreground none").out.count("Compiling") == first


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run gone.png -o new/out.png", "gone.png: there is no such file"),
        ("run notes.txt -o out.png", "notes.txt: it is not an image"),
        ("run photo.png -o out.gif", "must end in"),
        ("run photo.png -o small.png", "already exists"),
        ("run photo.png -o photo.png --overwrite", "is an input"),
        ("run photo.png -o . --overwrite", "is an input"),
        ("run photo.png -o full.png --foreground full.png --overwrite", "is an input"),
        ("run photo.png -o notes.txt/out.png", "Cannot make the folder"),
        ("run photo.png small.png -o out.png", "go in a folder"),
        ("run . -o .", "folder of their own"),
        ("run photo.png -o out.png --format jpg", "--format"),
        ("run photo.png -o out.png --foreground small.png", "30 x 20 px, but the image is 256 x 256"),
        ("run photo.png -o out.png --regions small.png", "30 x 20 px"),
        ("run photo.png -o out.png --foreground full.png", "covers the whole"),
        ("run photo.png -o out.png --foreground none --diameter 100000", "larger than the image"),
        ("run photo.png -o out.png --diameter nan", "diameter"),
        ("run photo.png -o out.png --diameter wide", "--diameter"),
        ("run photo.png -o out.png --diameter 3 --motion 3", "one way only"),
        ("run photo.png -o out.png --angle 3", "--angle needs --motion"),
        ("run photo.png -o out.png --diameter 3 --regions auto", "Automatic regions"),
        ("run photo.png -o out.png --noise -1", "negative"),
        ("run photo.png -o out.png --restorer magic", "choose from sparse"),
        ("run photo.png -o out.png --max-megapixels 0.01", "over the limit"),
        ("run photo.png -o out.png --settings notes.txt", "not valid JSON"),
        ("run photo.png", "--output"),
        ("estimate photo.png --kind star", "no kind of blur"),
        ("open gone.png", "no such file"),
    ],
)
@pytest.mark.usefixtures("photo")
def test_bad_input_gets_one_line_and_changes_nothing(command, tmp_path, line, cause):
    Path("notes.txt").write_text("Not a picture.")
    write_mask("small.png", np.eye(20, 30))
    write_mask("full.png", np.ones((256, 256)))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    reply = command(line)
    assert reply.status != 0
    assert cause in reply.err
    assert len(reply.err.splitlines()) == 1
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.usefixtures("photo")
def test_estimate_prints_the_blur_and_saves_its_kernel(command):
    found = json.loads(command("estimate photo.png --json --save-kernel k.npy").out)
    assert found["psf"]["diameter"] == found["diameter"] == pytest.approx(9, abs=0.7)
    assert read_kernel("k.npy").sum() == pytest.approx(1, abs=1e-3)
    assert f"disk of {found['diameter']:.1f} px" in command("estimate photo.png").out


def test_what_estimate_prints_makes_run_do_what_it_would_have_chosen(command):
    write_photo("shaken.png", np.rint(ndimage.convolve(data.camera()[64:384, 96:416] * 1.0, hook(13))).astype(np.uint8))
    told = command("estimate shaken.png --json").out
    assert (json.loads(told)["psf"]["kind"], json.loads(told)["tone"]) == ("kernel", "linear")
    Path("found.json").write_text(told)
    assert command("run shaken.png -o chosen.png").status == 0
    assert command("run shaken.png -o given.png --settings found.json").status == 0
    assert abs(pixels("given.png").astype(int) - pixels("chosen.png")).max() <= 1


@pytest.mark.parametrize(("line", "paths"), [("", []), ("open", []), ("open photo.png", [Path("photo.png")])])
@pytest.mark.usefixtures("photo")
def test_the_window_gets_the_photos(command, monkeypatch, line, paths):
    launched = []
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    monkeypatch.setitem(sys.modules, "napari_deblur._qt.launch", SimpleNamespace(launch=launched.append))
    assert (command(line).status, launched) == (0, [paths])


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a screen")
def test_the_window_says_what_it_lacks(command, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert "no screen" in command("").err
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    with monkeypatch.context() as patch:
        for binding in ("PyQt6", "PySide6", "PyQt5"):
            patch.setitem(sys.modules, binding, None)
        assert 'pip install "napari[pyqt6]"' in command("open").err


def test_what_is_set_aside_is_said_and_can_be_overruled(command, blurred):
    write_photo("photo.png", np.pad(blurred, ((20, 20), (0, 0)), constant_values=255))
    write_mask("mask.png", np.tri(296, 256, -200, dtype=bool))
    line = "run photo.png -o out.png --overwrite --diameter 9 --restorer wiener --foreground none"
    assert "margins left as they are" in command(line).out
    assert "the marked pixels left as they are" in command(line, "--set-aside", "mask.png").out
    assert command(line, "--set-aside", "none").out.endswith("blur of 9.0 px.\n")


@pytest.mark.parametrize(
    ("stored", "flags"),
    [
        (Recipe(noise=3, noise_gain=4), "--diameter 9 --noise 2"),
        (Recipe(Disk(13), last_check=False), "--kind motion"),
        (Recipe(psfs={1: Disk(13)}), "--kind disk"),
        (Recipe(kind="motion"), "--diameter 9"),
        (Recipe(Disk(13), kind="disk"), "--regions auto"),
        (Recipe(blur_field="uniform"), "--regions auto"),
        (Recipe(psfs={1: Disk(13)}), "--regions none"),
    ],
)
def test_a_flag_overrides_all_that_settings_say_on_its_subject(command, blurred, stored, flags):
    write_photo("photo.png", blurred[:128, :128])
    save_settings("s.json", stored)
    line = f"run photo.png --foreground none --restorer wiener {flags}"
    assert command(f"{line} -o alone.png").status == command(f"{line} -o over.png --settings s.json").status == 0
    assert Path("over.png").read_bytes() == Path("alone.png").read_bytes()
