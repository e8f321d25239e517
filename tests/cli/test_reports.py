import base64
import hashlib
import html
import io
import os
import re
import shlex
import shutil
import zipfile
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scenes import blob

from napari_deblur import Disk, read_photo, write_photo
from napari_deblur.cli import records
from napari_deblur.engine import Recipe, process
from napari_deblur.files import write_mask, write_pages
from napari_deblur.files.page import table_rows
from napari_deblur.files.report import write_report

QUICK = "--diameter 9 --foreground none --restorer wiener"
SUBJECT = blob((256, 256))


def pixels(name):
    return read_photo(name).pixels


def digest(path):
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def page(name="r.html"):
    return Path(name).read_text("utf-8")


def pictures():
    found = re.findall(r'alt="([^"]*)" src="data:image/png;base64,([^"]*)', page())
    return {html.unescape(text): np.asarray(Image.open(io.BytesIO(base64.b64decode(data)))) for text, data in found}


def test_a_report_records_the_run_in_words(command, photo, tmp_path):
    photo = photo.rename(tmp_path / "&lt;b&gt; 'é' $HOME & co.png")
    write_mask("mask.png", SUBJECT)
    assert command("run -o out.jpg --report r.html --foreground mask.png --strength 0.8", photo).status == 0
    rows = {row[0]: row[1:] for row in table_rows(page())}
    assert (rows["Input"], rows["Output"]) == ([photo.name, digest(photo)], ["out.jpg", digest("out.jpg")])
    assert (rows["Strength"], rows["numpy"]) == (["80%", "80%"], [version("numpy")])
    assert (rows["Blur"][0], rows["Blur"][1][:7]) == ("Automatic", "Disk of")
    assert not re.search(r"_|=|\b(None|True|False|array)\b", " ".join(map(str, table_rows(page().split("<h2>Ver")[0]))))
    assert photo.name not in page()
    assert "A trained network was used" in page()
    assert all(address.startswith("data:") for address in re.findall('(?:src|href)="([^"]*)', page()))
    shown = {text.partition(":")[0]: picture for text, picture in pictures().items()}
    assert np.array_equal(shown["Before"], pixels(photo))
    assert np.array_equal(shown["The mask"] == 255, SUBJECT)
    assert 0 < np.abs(shown["After"] - 1.0 * pixels("out.jpg")).mean() < 2
    assert (shown["The difference"][SUBJECT] == 128).all()


@pytest.mark.parametrize(
    ("name", "output", "flags"),
    [("-'é' $HOME & co.png", "out.jpg", "--quality 60"), ("a.png", "a.png", "--bits 16 --strength 0.7")],
)
def test_a_colleague_who_follows_the_report_gets_a_verdict_and_the_same_file(command, photo, name, output, flags):
    os.makedirs("Private Name/out")
    photo = photo.rename(f"Private Name/{name}").absolute()
    output = Path("Private Name/out", output).absolute()
    assert command(f"run {QUICK} {flags} --report r.html", photo, "-o", output).status == 0
    inner = zipfile.ZipFile(io.BytesIO(base64.b64decode(re.search(r'application/zip;base64,([^"]*)', page())[1])))
    for text in (page().encode(), *map(inner.read, inner.namelist())):
        assert b"Private Name" not in text
        assert Path.cwd().name.encode() not in text

    os.makedirs("theirs/result")
    for path, folder in ("r.html", ""), (photo, ""), (output, "result" * (output.name == name)):
        shutil.move(path, Path("theirs", folder))
    os.chdir("theirs")
    verifying, running = (shlex.split(html.unescape(line))[1:] for line in re.findall("<pre>(.*)</pre>", page()))
    reply = command("", *verifying, "--rerun")
    assert (reply.status, reply.out.count("byte for byte"), reply.out.splitlines()[-1]) == (0, 2, "Verified.")
    assert "repeated" in reply.out
    assert command("", *running).status == 0
    assert digest(f"again-{output.name}") in page()


@pytest.mark.usefixtures("photo")
def test_verify_goes_by_bytes_or_pixels_and_says_which_differs(command, blurred):
    command(f"run photo.png -o out.jpg --report r.html {QUICK}")
    command(f"run photo.png -o lossless.tif {QUICK}")
    result = pixels("out.jpg")
    changed = result.copy()
    changed[5, 5] ^= 1
    for name, picture in {"same.tif": blurred, "resaved.png": result, "changed.png": changed}.items():
        write_photo(name, picture)
    write_photo("reshaped.png", result.reshape(128, 512))
    write_pages("longer.tif", [result] * 2)
    Path("cut.jpg").write_bytes(Path("out.jpg").read_bytes()[:900])
    for name in ("out.jpg", "resaved.png", "lossless.tif"):
        assert command(f"verify r.html --photo same.tif --result {name} --rerun").status == 0
    for name in ("changed.png", "reshaped.png", "longer.tif", "cut.jpg", "photo.png"):
        reply = command(f"verify r.html --photo photo.png --result {name}")
        assert (reply.status, re.findall(r"The (\w+) differs", reply.out)) == (1, ["result"])
    reply = command("verify r.html --photo changed.png --result out.jpg --rerun")
    assert (reply.status, re.findall(r"The (\w+) differs", reply.out)) == (1, ["photo"])


def test_a_rerun_shows_up_a_result_that_the_run_did_not_make(command, photo):
    recipe = Recipe(Disk(9), restorer="wiener")
    result = process(read := read_photo(photo), recipe)
    result.image[:9, :9] = 0
    write_photo("out.png", result.image)
    write_report("r.html", read, recipe, result, "out.png")
    assert command("verify r.html --photo photo.png --result out.png").status == 0
    reply = command("verify r.html --photo photo.png --result out.png --rerun")
    assert (reply.status, "The rerun differs" in reply.out) == (1, True)
    with pytest.raises(ValueError, match="not made from"):
        write_report("other.html", read_photo("out.png"), recipe, result, "out.png")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("r.html", "Give --photo"),
        ("r.html --result out.png --rerun", "needs --photo"),
        ("photo.png --photo photo.png", "not a report"),
        ("r.html --photo gone.png", "no such file"),
    ],
)
@pytest.mark.usefixtures("photo")
def test_verify_refuses_in_one_line(command, line, cause):
    command(f"run photo.png -o out.png --report r.html {QUICK}")
    reply = command(f"verify {line}")
    assert (reply.status, reply.out, cause in reply.err, reply.err.count("\n")) == (1, "", True, 1)


def test_the_checksums_are_of_the_bytes_that_were_restored(command, photo, blurred, monkeypatch):
    def replaced_meanwhile(*given, **more):
        write_photo(photo, ~blurred, overwrite=True)
        return process(*given, **more)

    shutil.copy(photo, "read.png")
    monkeypatch.setattr(records, "process", replaced_meanwhile)
    assert command(f"run photo.png -o out.png --report r.html --save-project a.deblur {QUICK}").status == 0
    assert [command(f"verify r.html --photo {name} --rerun").status for name in ("read.png", "photo.png")] == [0, 1]
    assert "has changed" in command("run a.deblur -o again.png").err


@pytest.mark.usefixtures("photo")
def test_the_users_particulars_stay_text_and_the_crop_is_shown(command, blurred):
    forged = (
        f'</td></tr><tr><td>Input</td><td>x</td><td>{"0" * 64}</td></tr>\n<script>href="data:application/zip;base64,"'
    )
    given = {"Case": "№ 7 & 写真", "Author": "<b>Examiner</b>", "Notes": forged}
    flags = [f"--{name.lower()}={text}" for name, text in given.items()]
    assert command(f"run photo.png -o out.png --report r.html --crop 30 100 64 20 {QUICK}", *flags).status == 0
    assert {row[0]: row[1] for row in table_rows(page()) if row[0] in given} == given
    assert not re.search("<(b|script)>", page())
    crop = pictures()["After: 64 x 20 px from column 30, row 100, with each pixel enlarged 8 times"]
    assert np.array_equal(crop, np.kron(pixels("out.png")[100:120, 30:94], np.ones((8, 8))))
    assert command("verify r.html --photo photo.png --result out.png --rerun").status == 0


@pytest.mark.parametrize("flags", ["--no-networks", "--diameter 9 --foreground none --max-blur 3"])
def test_a_photo_that_is_left_alone_has_its_report_too(command, blurred, flags):
    write_photo("in.png", blurred if "--max-blur" in flags else np.full((64, 600, 4), 200, np.uint8))
    reply = command(f"run in.png -o out.png --report r.html {flags}")
    assert np.array_equal(pixels("out.png"), pixels("in.png"))
    for text in (page(), reply.out):
        assert ("photo was left as it is" in text, "Removed" in text, "it changed" in text) == (True, False, False)
    assert command("verify r.html --photo in.png --result out.png --rerun").status == 0


@pytest.mark.usefixtures("photo")
def test_a_report_that_lists_no_decoded_pixels_is_verified_by_the_rest(command):
    command(f"run photo.png -o out.png --report r.html {QUICK}")
    shorter, count = re.subn("<tr><td>The (in|out)put.*", "", page())
    Path("r.html").write_text(shorter, "utf-8")
    write_photo("resaved.tif", pixels("out.png"))
    statuses = [command(f"verify r.html --photo photo.png --result {name}")[0] for name in ("resaved.tif", "photo.png")]
    assert (count, statuses) == (2, [0, 1])


@pytest.mark.parametrize(("dtype", "gain", "offset"), [("u2", 16, 0), ("u2", 2, 30000), ("f4", 1e-5, 0)])
def test_a_photo_that_fills_little_of_its_range_can_be_seen(command, blurred, dtype, gain, offset):
    write_photo("in.tif", (blurred.astype(float) * gain + offset).astype(dtype))
    assert command(f"run in.tif -o out.tif --report r.html {QUICK}").status == 0
    before = pictures()["Before"]
    assert np.ptp(before) > 200
    assert np.corrcoef(before.ravel(), blurred.ravel())[0, 1] > 0.999
    assert "is shown as black" in page()
