from typing import NamedTuple

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

from napari_deblur import Disk, write_photo
from napari_deblur.cli import main


class Reply(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run the command in the test's folder."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        return Reply(main([*line.split(), *map(str, more)]), *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def sharp():
    return data.camera()[64:320, 128:384]


@pytest.fixture(scope="session")
def blurred():
    """`sharp` under a disk of 9 px."""
    light = ndimage.convolve((data.camera() / 255) ** 2.2, Disk(9).kernel())[64:320, 128:384]
    noisy = 255 * light ** (1 / 2.2) + np.random.default_rng(0).normal(0, 0.4, light.shape)
    return np.rint(noisy).clip(0, 255).astype(np.uint8)


@pytest.fixture
def photo(tmp_path, blurred):
    write_photo(tmp_path / "photo.png", blurred)
    return tmp_path / "photo.png"


@pytest.fixture
def folder(tmp_path, blurred):
    """Three small photos, each different, in ``in``."""
    (tmp_path / "in").mkdir()
    for number, name in enumerate(["a.png", "B.JPG", "c [red]é.tif"]):
        write_photo(tmp_path / "in" / name, blurred[60 * number :][:64, 64:144])
    return tmp_path / "in"
