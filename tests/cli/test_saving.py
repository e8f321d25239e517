"""What a saved result holds: its depth, its quality, and the record of what made it."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import odd_pictures as odd
import pytest
from files.pictures import write_dng
from scenes import blob

from napari_deblur import Disk, deblur, read_photo, write_photo
from napari_deblur.batch.jobs import plan_jobs
from napari_deblur.batch.results import place
from napari_deblur.batch.running import Request, run_job
from napari_deblur.engine import Recipe, process
from napari_deblur.engine.result import pixels_to_save
from napari_deblur.files import atomic_write, read_pages, remove_leftovers, write_mask, write_pages
from napari_deblur.files.results import read_record, recorded_settings, write_result

FLAGS = "--diameter 9 --foreground none --restorer wiener"
RECIPE = Recipe(Disk(9), restorer="wiener")


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.parametrize("tone", ["srgb", "linear"])
@pytest.mark.parametrize("strength", [1, 0.6, 1.4])
def test_sixteen_bits_are_what_was_shown_without_its_rounding(blurred, strength, tone):
    photo = np.dstack([blurred, blurred.T, blurred[::-1], np.full_like(blurred, 200)])
    recipe = replace(RECIPE, foreground=(subject := blob(blurred.shape)), strength=strength, tone=tone)
    shown = process(photo, recipe)
    deep = pixels_to_save(shown, 16)
    assert deep.dtype == np.uint16
    assert abs(deep / 257 - shown.image).max() < (0.51 if strength == 1 else 0.51 + strength / 2)
    assert (deep[~subject, :3] % 257 != 0).mean() > 0.9
    assert np.array_equal(deep[subject], photo[subject] * np.uint16(257))
    assert (deep[..., 3] == 200 * 257).all()
    assert np.array_equal(pixels_to_save(process(photo, recipe, bits=16), 16), deep)


@pytest.mark.parametrize("make", [odd.stuck, lambda: odd.framed(30, 0, 0)])
def test_what_is_set_aside_is_exact_in_sixteen_bits(make):
    shown = process(photo := make()[0], RECIPE)
    deep = pixels_to_save(shown, 16)
    assert shown.set_aside.any()
    assert np.array_equal(deep[shown.set_aside], photo[shown.set_aside] * np.uint16(257))
    assert abs(deep / 257 - shown.image).mean() < 0.3


def test_bits_and_quality_are_obeyed_in_a_mixed_folder(command, folder):
    assert command(f"run in -o deep {FLAGS} --bits 16").status == 0
    assert sorted(os.listdir("deep")) == ["B.tif", "a.png", "c [red]é.tif"]
    for path in Path("deep").iterdir():
        assert (read_photo(path).pixels % 257 != 0).mean() > 0.9
    assert command(f"run deep -o flat {FLAGS} --bits 8").status == 0
    assert {read_photo(path).pixels.dtype.name for path in Path("flat").iterdir()} == {"uint8"}
    assert [command(f"run in -o {quality} {FLAGS} --quality {quality}").status for quality in (30, 90)] == [0, 0]
    assert os.path.getsize("30/B.JPG") < 0.7 * os.path.getsize("90/B.JPG")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("photo.png -o out.jpg --bits 16", "cannot hold 16 bits"),
        ("in -o out --format jpg --bits 16", "cannot hold 16 bits"),
        ("in -o out --bits 12", "8 or 16"),
        ("in -o out --quality 0", "1 to 100"),
        ("in -o out --format tif --quality 80", "only a JPEG has a quality"),
    ],
)
@pytest.mark.usefixtures("photo", "folder")
def test_bits_or_a_quality_that_cannot_be_obeyed_are_refused_at_once(command, flags, cause):
    reply = command(f"run {flags}")
    assert (reply.status, cause in reply.err, reply.err.count("\n")) == (1, True, 1)
    assert sorted(os.listdir()) == ["in", "photo.png"]


@pytest.mark.parametrize(("suffix", "how"), [("jpg", {"quality": 70}), ("png", {}), ("tif", {"bits": 16})])
def test_one_result_is_saved_byte_for_byte_as_the_command_saves_it(command, photo, suffix, how):
    command(f"run photo.png -o theirs.{suffix} {FLAGS}", *(f"--{name}={value}" for name, value in how.items()))
    write_result(f"ours.{suffix}", read := read_photo(photo), RECIPE, process(read, RECIPE), **how)
    assert Path(f"ours.{suffix}").read_bytes() == Path(f"theirs.{suffix}").read_bytes()


@pytest.mark.parametrize(
    ("flags", "named"),
    [("--diameter 7", "blur"), ("--foreground mask.png", "kept sharp"), ("--strength 0.5", "strength")],
)
@pytest.mark.usefixtures("folder")
def test_a_result_of_other_settings_is_not_done_and_an_overwrite_resumes(command, flags, named):
    write_mask("mask.png", np.eye(64, 80))
    command(f"run in -o out {FLAGS}")
    before = contents("out")
    reply = command(f"run in -o out {FLAGS} {flags}")
    assert (reply.status, contents("out")) == (1, before)
    assert f"other settings ({named})" in reply.err
    assert "3 outdated" in reply.out
    command(f"run in/a.png -o out {FLAGS} {flags} --overwrite")  # as far as an interrupted run got
    assert "2 deblurred, 1 skipped" in command(f"run in -o out {FLAGS} {flags} --overwrite").out
    command(f"run in -o fresh {FLAGS} {flags}")
    assert contents("out") == contents("fresh")


@pytest.mark.usefixtures("folder")
def test_overwrite_redoes_a_result_that_is_damaged_or_of_another_release(command, monkeypatch):
    command(f"run in -o out {FLAGS}")
    whole = contents("out")
    Path("out/a.png").write_bytes(whole["a.png"][:-500])
    assert "1 deblurred, 2 skipped" in command(f"run in -o out {FLAGS} --overwrite").out
    assert contents("out") == whole
    monkeypatch.setattr("napari_deblur.files.results._program", lambda: "0" * 16)
    assert "3 skipped" in command(f"run in -o out {FLAGS}").out
    assert "3 deblurred" in command(f"run in -o out {FLAGS} --overwrite").out


def test_a_result_that_records_no_settings_is_kept_with_a_word(command, photo, blurred):
    command(f"run photo.png -o out {FLAGS}")
    record = read_record("out/photo.png")
    mark = f"napari-deblur result of {record.name}:{record.sha256}".encode()
    write_pages("out/photo.png", [blurred], mark=mark, overwrite=True)
    reply = command(f"run photo.png -o out {FLAGS}")
    assert (reply.status, "not recorded" in reply.out) == (0, True)
    command(f"run photo.png -o out {FLAGS} --overwrite")
    assert read_record("out/photo.png") == record


def test_the_record_goes_by_values_and_stays_short():
    def told(**settings):
        return recorded_settings(Recipe(**settings), None, None)

    mask = np.eye(300, dtype=bool)
    assert told(psf=Disk(9), foreground=mask) == told(psf=Disk(np.float32(9)), foreground=mask.astype(int), strength=1)
    assert told(foreground=mask) != told(foreground=mask[::-1])
    assert len(str(told(psfs={label: Disk(label) for label in range(1, 5000)}))) < 100


def test_each_photo_and_each_plane_may_have_its_own_recipe(tmp_path, blurred):
    write_pages(tmp_path / "stack.tif", [blurred] * 2)
    (tmp_path / "out").mkdir()
    (job,) = place(plan_jobs([tmp_path / "stack.tif"], tmp_path / "out"), overwrite=False)
    strokes = blob(blurred.shape) * 1.0
    recipes = [RECIPE, replace(RECIPE, strength=strokes)]
    assert "for 3 planes" in run_job(job, Request([RECIPE] * 3)).message
    assert run_job(job, Request(recipes)).status == "deblurred"
    for page, strength in zip(read_pages(job.destination), (1, strokes), strict=True):
        assert np.array_equal(page.pixels, deblur(blurred, psf=Disk(9), restorer="wiener", strength=strength).image)
    assert [run_job(job, Request(x)).status for x in (recipes, recipes[::-1])] == ["skipped", "outdated"]


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("same_photo", [True, False])
def test_two_runs_that_reach_one_name_together_both_succeed(tmp_path, blurred, same_photo, overwrite):
    for card, picture in ("1", blurred), ("2", blurred if same_photo else ~blurred):
        (tmp_path / card).mkdir()
        write_photo(tmp_path / card / "a.png", picture[:64, :64])
    (out := tmp_path / "out").mkdir()
    first, second = (place(plan_jobs([tmp_path / card / "a.png"], out), overwrite=overwrite)[0] for card in "12")
    request, overtaking = Request(RECIPE, overwrite=overwrite), []
    slower = run_job(first, request, lambda _: overtaking or overtaking.append(run_job(second, request)))
    assert (overtaking[0].status, slower.status) == ("deblurred", "skipped" if same_photo else "deblurred")
    assert len(set(contents(out).values())) == len(os.listdir(out)) == 2 - same_photo


def test_a_file_that_is_being_written_is_no_leftover(tmp_path):
    with atomic_write(tmp_path / "a.png") as file:
        remove_leftovers(tmp_path / "a.png")
        file.write(b"whole")
    assert contents(tmp_path) == {"a.png": b"whole"}


def test_overwrite_redoes_a_raw_file_whose_sidecar_is_newer(command, blurred):
    write_dng("a.dng", blurred[:64, :64] / 400)
    line = f"run a.dng -o out {FLAGS} --overwrite"
    assert ["Skipped" in command(line).out for _ in range(2)] == [False, True]
    os.utime("out/a.tif", (0, 0))
    Path("a.xmp").write_text('<x:xmpmeta xmlns:x="adobe:ns:meta/"/>')
    assert "Removed" in command(line).out
