import csv
from shlex import split

import numpy as np
import pytest
from PIL import Image
from skimage import data

from napari_deblur import Disk
from napari_deblur.cli import main
from napari_deblur.compare import blob, simulate
from napari_deblur.compare.lettering import caption
from napari_deblur.compare.papers import Pictures, liu_jia, portilla

SHARP = data.camera()[100:280:3, 180:360:3]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Small images under the papers' names."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "paper").mkdir()
    for name in ("cameraman", "house", "straw", "pirate", "hand"):
        Image.fromarray(SHARP).save(f"paper/{name}.png")
    Image.fromarray(blob(SHARP.shape)).save("paper/hand_foreground.png")
    return tmp_path


def rows(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def numbers(table, column):
    return np.array([float(row[column]) for row in table])


def reproduced(name, *flags):
    assert main(["reproduce", name, *flags]) == 0
    with Image.open(f"reproductions/{name}.png") as picture:
        assert np.std(picture) > 0
    return rows(f"reproductions/{name}.csv")


def test_a_simulation_writes_its_table_and_sheet_and_keeps_them(capsys):
    command = split("compare paper/house.png --simulate --foreground auto --diameter 5 --restorer wiener,tv -o out")
    assert main(command) == 0
    table = rows("out/house-comparison.csv")
    gains = {row["Extension"]: float(row["ISNR (dB)"]) for row in table if row["Restorer"] == "tv"}
    assert len(table) == 2 * len(gains)
    assert gains["oracle"] > gains["spa"] > max(gains["mirror"], 0)
    with Image.open("out/house-comparison.png") as sheet:
        assert sheet.width > 3 * SHARP.shape[1]
    assert main(command) == 1
    assert "already exists" in capsys.readouterr().err
    assert rows("out/house-comparison.csv") == table


def test_a_photo_is_scored_against_its_reference():
    case = simulate(SHARP, Disk(5), noise=0.5)
    Image.fromarray(np.rint(case.photo).astype(np.uint8)).save("photo.png")
    Image.fromarray(case.reference).save("truth.png")
    assert main(split("compare photo.png --reference truth.png --foreground none --diameter 5 --extension spa")) == 0
    assert numbers(rows("comparison/photo-comparison.csv"), "ISNR (dB)") > [2]


def test_a_shifted_reference_other_programs_and_a_broken_plugin(plugin, capsys):
    case = simulate(SHARP, Disk(5), noise=0.5)
    Image.fromarray(np.rint(case.photo).astype(np.uint8)).save("photo.png")
    Image.fromarray(SHARP[:-4, 3:-1]).save("truth.png")
    Image.fromarray(case.reference // 2 * 2).save("=rival.png")
    command = "compare photo.png --reference truth.png --foreground none --diameter 5 --extension spa --overwrite"
    assert main(split(f"{command} --restorer broken,theirs --result =rival.png --format pdf --zoom 5 5 20 9")) == 1
    assert "The restorer 'broken' failed" in capsys.readouterr().err
    broken, theirs, rival = rows("comparison/photo-comparison.csv")
    assert "ModuleNotFoundError" in broken["Error"]
    assert rival["Restorer"] == "'=rival"
    assert 2 < float(theirs["ISNR (dB)"]) < float(rival["ISNR (dB)"])
    assert numbers([rival], "Shift down (px)") == pytest.approx(-2, abs=0.05)
    with open("comparison/photo-comparison.pdf", "rb") as file:
        assert b"/Type3" not in file.read()
    assert main(split(f"{command} --restorer theirs --no-align")) == 0
    assert numbers(rows("comparison/photo-comparison.csv"), "ISNR (dB)") < 1


def test_a_sweep_over_a_folder_prints_and_writes_the_means(capsys, folder):
    for name in ("hand_foreground", "straw", "pirate", "hand"):
        (folder / f"paper/{name}.png").unlink()
    assert main(split("compare paper --simulate --extension spa --restorer wiener --sweep diameter=7,9")) == 0
    assert len(rows("comparison/paper-comparison.csv")) == 4
    wrong, right = rows("comparison/paper-comparison-means.csv")
    assert float(right["ISNR (dB)"]) > float(wrong["ISNR (dB)"])
    assert right["ISNR (dB)"] in capsys.readouterr().out
    assert (folder / "comparison/paper-comparison.png").exists()


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("compare paper/house.png --extension sap", "no extension called 'sap'"),
        ("compare paper/house.png --bsnr 30", "needs --simulate"),
        ("compare paper/house.png --simulate --bsnr 30 --noise 1", "either"),
        ("compare paper/house.png --simulate -o paper/hand.png", "not a folder"),
        ("compare paper/house.png --sweep noise", "such as diameter="),
        ("compare paper/house.png --sweep size=1,2", "no setting to sweep called 'size'"),
        ("compare paper/house.png --sweep iterations=2.5", "whole"),
        ("compare paper/house.png --format gif", "no format called 'gif'"),
        ("compare paper/house.png --simulate --restorer wiener --zoom 900 0 5 5", "outside the photo"),
        ("compare paper --reference paper/hand.png", "folders too"),
        ("compare missing.png", "missing.png"),
        ("reproduce 2015", "choose from 2014-table1"),
        ("reproduce 2017-figure3 --data .", "no image called comb"),
        ("reproduce 2014 --data nowhere", "no folder called nowhere"),
    ],
)
def test_a_mistake_gets_one_line_and_no_files(command, cause, capsys, folder):
    assert main(split(command)) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert [path.name for path in folder.iterdir()] == ["paper"]


def test_2014_table_1():
    table = reproduced("2014-table1", "--data", ".")
    assert len(table) == 48
    assert [table[-2][name] for name in ("Image", "PSF", "Restorer", "spa (paper)")] == ["straw", "4", "wiener", "3.15"]
    assert numbers(table, "spa").mean() > numbers(table, "edgetaper").mean()


def test_2014_figure_1():
    table = reproduced("2014-figure1", "--data", "paper")
    assert numbers(table, "mirror").mean() < numbers(table, "mirror-tile").mean() < numbers(table, "spa").mean()


def test_2014_figure_2(monkeypatch):
    monkeypatch.setattr(portilla, "_IMAGES", ["house"])
    monkeypatch.setattr(portilla, "_STEPS", (0, 2, 5, 26))
    table = reproduced("2014-figure2", "--data", ".")
    assert numbers(table, "cg")[2] > numbers(table, "neumann")[2] > numbers(table, "neumann")[0]
    assert numbers(table, "mpe")[-1] > numbers(table, "neumann")[-1]


def test_2017_figure_1():
    assert numbers(reproduced("2017-figure1", "--data", "."), "PSNR (dB)").min() > 15


def test_2017_figure_2():
    assert np.ptp(numbers(reproduced("2017-figure2", "--data", "."), "SNR (dB)")) < 2


def test_stand_ins_are_announced(capsys):
    diameter, _ = reproduced("2017-figure4")
    assert "numbers will differ" in capsys.readouterr().out
    assert float(diameter["Estimated"]) == pytest.approx(14.5, rel=0.05)


@pytest.mark.parametrize(("name", "side"), [("house", 256), ("straw", 256), ("pirate", 512), ("hand", 512)])
def test_stand_ins_have_the_papers_size_and_scale(name, side):
    picture = Pictures().grey(name)
    assert picture.shape == (side, side)
    assert 150 < picture.max() <= 255


def test_liu_and_jia(monkeypatch):
    monkeypatch.setattr(liu_jia, "_SNRS", [60])
    table = reproduced("liu-jia", "--data", ".")
    assert numbers(table, "liu-jia")[-1] > numbers(table, "mirror-tile")[-1]


def test_bishop_and_hopgood():
    table = reproduced("bishop-hopgood")
    assert abs(numbers(table, "Coefficient") - numbers(table, "True coefficient")).max() < 0.08


@pytest.mark.parametrize("format", ["png", "pdf"])
def test_names_in_any_script_are_drawn_without_complaint(capsys, format):
    names = ["写真.png", "фото ⌚\U000f0041.png"]
    for name in names:
        Image.fromarray(SHARP).save(name)
    line = (
        f"compare paper/house.png --diameter 3 --foreground none --extension mirror --restorer wiener --format {format}"
    )
    assert main([*split(line), "--reference", names[0], *(f"--result={name}" for name in names)]) == 0
    assert not capsys.readouterr().err
    assert caption("фото") == "фото"
    assert caption("写") != caption("真")
