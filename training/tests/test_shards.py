"""The cache of examples."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import napari_deblur
import training
from training.examples.depths import depths
from training.examples.misfits import misfits
from training.examples.shards import Shards, fingerprint
from training.simulator.stock import sharp_parts

SQUARES = np.random.default_rng(0).integers(0, 256, (60, 60), np.uint8).repeat(8, 0).repeat(8, 1)


@pytest.mark.parametrize(
    ("package", "file", "changes"),
    [
        (training, "simulator/tone.py", [True, True]),
        (training, "loop.py", [False, False]),
        (napari_deblur, "restoration/shrinkage.py", [True, True]),
        (napari_deblur, "files/report.py", [False, False]),
    ],
)
def test_examples_are_made_again_when_code_that_made_them_changes(package, file, changes, tmp_path, monkeypatch):
    before = [fingerprint(make, None) for make in (depths, misfits)]
    copy = shutil.copytree(package.__path__[0], tmp_path / "copy")
    monkeypatch.setattr(package, "__path__", [str(copy)])
    Path(copy, file).write_bytes(Path(copy, file).read_bytes() + b"\nCHANGED = 1\n")
    assert [fingerprint(make, None) != old for make, old in zip((depths, misfits), before, strict=True)] == changes


def test_examples_are_kept_for_the_same_photos_and_made_again_for_others(tmp_path):
    (photos := tmp_path / "photos").mkdir()
    files = []
    for picture in (SQUARES, SQUARES, SQUARES.T):
        Image.fromarray(picture).save(photos / "one.jpg")
        Shards(depths, 1, tmp_path / "cache", photos)
        files.append({path: path.stat().st_mtime_ns for path in (tmp_path / "cache").rglob("*.npy")})
    assert files[0] == files[1]
    assert len(files[2]) == 2 * len(files[0]) == 4


def test_only_the_sharp_parts_of_photos_are_used(tmp_path):
    Image.fromarray(ndimage.gaussian_filter(SQUARES, 3)).save(tmp_path / "soft.jpg")
    with pytest.raises(ValueError, match="no sharp"):
        Shards(depths, 1, tmp_path / "cache", tmp_path)
    Image.fromarray(SQUARES).save(tmp_path / "sharp.jpg")
    assert len(sharp_parts(tmp_path / "sharp.jpg")) > 0
