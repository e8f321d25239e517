import re
import subprocess
import sys

import numpy as np
import pytest
from scenes import blob, gain

from napari_deblur import Disk, deblur, deblur_regions, read_photo, write_photo
from napari_deblur.engine import Recipe
from napari_deblur.engine.choices import KEEP_SHARP, PAINTED_OUT, Choices, Marks
from napari_deblur.files import read_pages, write_mask, write_pages, write_regions
from napari_deblur.files.project import Project, original_of, save_project

QUICK = "--diameter 9 --noise 0.5 --model-error 0.02 --foreground none --restorer wiener --no-networks"
KEYWORDS = {"psf": Disk(9), "noise": 0.5, "model_error": 0.02, "restorer": "wiener", "networks": False}
SUBJECT = blob((256, 256))
HALVES = np.where(SUBJECT, 0, 1 + (np.indices(SUBJECT.shape)[1] > 128))
RAMP = np.tile(np.linspace(-100, 355, 256).clip(0, 255).astype(np.uint8), (256, 1))


def pixels(name):
    return read_photo(name).pixels


@pytest.mark.parametrize(
    ("flags", "in_python"),
    [
        ("--foreground mask.png --strength 0.7", lambda photo: deblur(photo, SUBJECT, strength=0.7)),
        ("--regions regions.png --max-blur 8", lambda photo: deblur_regions(photo, HALVES, max_blur=8)),
        ("--regions auto", lambda photo: deblur_regions(photo, foreground="auto")),
    ],
    ids=["one blur", "drawn regions", "found regions"],
)
def test_the_command_its_project_and_python_give_the_same_pixels(command, photo, flags, in_python):
    write_mask("mask.png", SUBJECT)
    write_regions("regions.png", HALVES)
    assert command(f"run photo.png -o first.png --save-project work.deblur {flags}").status == 0
    for name in ("mask.png", "regions.png"):
        photo.with_name(name).unlink()
    assert command("run work.deblur -o second.png")[::2] == (0, "")
    expected = in_python(read_photo(photo)).image
    assert (expected != pixels(photo)).mean() > 0.3
    np.testing.assert_array_equal(pixels("first.png"), expected)
    np.testing.assert_array_equal(pixels("second.png"), expected)


@pytest.mark.parametrize("picture", [RAMP, RAMP * np.uint16(257), np.dstack([RAMP] * 3), RAMP / 255])
def test_only_restores_white_and_leaves_black(command, photo, blurred, picture):
    write_photo("only.tif", picture)
    assert command(f"run photo.png -o out.png --only only.tif --strength 0.5 {QUICK}").status == 0
    np.testing.assert_array_equal(pixels("out.png"), deblur(blurred, strength=RAMP / 510, **KEYWORDS).image)
    assert np.array_equal(pixels("out.png")[RAMP == 0], blurred[RAMP == 0])


@pytest.mark.parametrize(
    ("picture", "cause"),
    [(RAMP[:100], r"\(--only\) is 256 x 100 px, but the image is 256 x 256"), (RAMP * np.nan, r"only\.tif.*NaN")],
)
def test_a_wrong_strength_map_is_refused_by_name(command, photo, picture, cause):
    write_photo("only.tif", picture)
    reply = command("run photo.png -o out.png --only only.tif")
    assert reply.status == 1
    assert re.search(cause, reply.err)
    assert not photo.with_name("out.png").exists()


def test_flags_override_a_project(command, photo, blurred):
    write_photo("only.png", RAMP)
    write_mask("mask.png", SUBJECT)
    command(f"run photo.png -o a.png --save-project a.deblur --only only.png {QUICK} --foreground mask.png")
    command("run a.deblur -o b.png --strength 0.5")
    np.testing.assert_array_equal(pixels("b.png"), deblur(blurred, SUBJECT, strength=RAMP / 510, **KEYWORDS).image)
    command("run a.deblur -o c.png --diameter 7 --foreground none")
    expected = deblur(blurred, strength=RAMP / 255, **KEYWORDS | {"psf": Disk(7)}).image
    np.testing.assert_array_equal(pixels("c.png"), expected)


def test_a_photo_that_moved_or_changed_is_told_in_one_line(command, photo, blurred):
    command(f"run photo.png -o a.png --save-project a.deblur {QUICK}")
    photo.rename("moved.png")
    moved = command("run a.deblur -o b.png")
    write_photo(photo, blurred // 2)
    changed = command("run a.deblur -o b.png")
    assert (moved.status, changed.status) == (1, 1)
    assert re.fullmatch(r"Error: .*moved.*--photo\.\n", moved.err)
    assert re.fullmatch(r"Error: .*has changed.*\n", changed.err)
    assert command("run a.deblur -o b.png --photo moved.png").status == 0


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("photo.png -o out.png --report old.html", "already exists"),
        ("photo.png -o out.png --report out.txt", r"must end in one of \.html"),
        ("photo.png -o out.png --save-project nowhere/a.deblur", "folder does not exist"),
        ("photo.png pages.tif -o out --report a.html", "one photo"),
        (f"pages.tif -o out.tif --report a.html {QUICK}", "holds several"),
        ("photo.png -o out.png --photo pages.tif", "needs a project"),
        ("old.html photo.png -o out", "no other photo"),
        ("old.html -o out.png", "not a report"),
        ("photo.png -o out.png --author Me", "need --report"),
        ("photo.png -o out.png --report a.html --crop 200 0 57 10", "does not lie in the photo, which is 256 x 256"),
        ("photo.png -o out.png --report a.html --crop 20 0 0 10", "does not lie in the photo"),
    ],
)
def test_what_cannot_be_recorded_is_refused_and_nothing_is_written(command, photo, blurred, line, cause):
    photo.with_name("old.html").write_text("mine")
    write_pages("pages.tif", [blurred[:64, :64]] * 2)
    before = {path: path.read_bytes() for path in photo.parent.iterdir()}
    reply = command(f"run {line}")
    assert reply.status == 1
    assert re.search(cause, reply.err)
    assert {path: path.read_bytes() for path in photo.parent.iterdir()} == before


def test_with_no_networks_onnxruntime_is_never_imported(photo, sharp, blurred):
    script = """
import sys
from napari_deblur.cli import main
assert not main("run photo.png -o out.png --report a.html --no-networks".split())
assert not main("estimate photo.png --no-networks".split())
assert "onnxruntime" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], cwd=photo.parent, check=True)
    assert gain(blurred, pixels(photo.with_name("out.png")), sharp / 255) > 2
    assert "No trained network was used" in photo.with_name("a.html").read_text("utf-8")


def test_flags_hold_on_each_plane_of_a_stacks_project(command, blurred):
    write_pages("stack.tif", [blurred] * 2)
    marks = {(KEEP_SHARP, 1): Marks.of(SUBJECT), (PAINTED_OUT, 1): Marks.of(RAMP / 255)}
    choices = Choices(Recipe(**KEYWORDS), mask=KEEP_SHARP, marks=marks)
    save_project("a.deblur", Project(original_of(read_pages("stack.tif")), choices))
    assert command("run a.deblur -o out.tif --foreground none --strength 0.5").status == 0
    for page, strength in zip(read_pages("out.tif"), (0.5, RAMP / 510), strict=True):
        np.testing.assert_array_equal(page.pixels, deblur(blurred, strength=strength, **KEYWORDS).image)
