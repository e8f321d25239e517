import json
from pathlib import Path

import numpy as np
import pytest

from napari_deblur import Disk, Gaussian, Motion, Noise, deblur
from napari_deblur.engine import Recipe
from napari_deblur.files.settings import load_settings, save_settings

VERSION_1 = Path(__file__).parent / "data" / "settings-version-1.json"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_version_1_opens_for_ever(tmp_path, encoding):
    (path := tmp_path / "settings.json").write_text(VERSION_1.read_text(), encoding, newline="\r\n")
    stored = load_settings(path)
    expected = Recipe(
        Disk(12.5, 0.05, -0.25),
        Noise(1.5, (1.25, 1, 0.5), (0.5, 2)),
        0.04,
        "srgb",
        (16, 235),
        3,
        (0, 255),
        "ar1",
        "mirror",
        "mpe",
        "wiener",
    )
    assert stored.keywords() == expected.keywords()
    assert stored.psfs.pop(7).tolist() == [[0, 1, 0], [2, 4, 0.5]]
    assert stored.psfs == {1: Motion(21, 30), 2: Gaussian(1.5)}


@pytest.mark.parametrize("settings", [Recipe(), Recipe(Disk(np.float32(7)), np.float32(0), guard=np.int64(2))])
def test_what_was_left_open_stays_open(tmp_path, settings):
    save_settings(path := tmp_path / "settings.json", settings)
    assert load_settings(path).keywords() == settings.keywords()


def test_a_saved_result_repeats_its_run(tmp_path):
    rng = np.random.default_rng(0)
    photo = rng.random((64, 64)).cumsum(axis=0)
    first = deblur(photo, None, rng.random((4, 3)).astype(np.float32))
    save_settings(path := tmp_path / "settings.json", first)
    np.testing.assert_allclose(deblur(photo, **load_settings(path).keywords()).image, first.image, atol=1e-3)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2, "future": 1}, "version 2.*upgrade"),
        ({"version": None}, '"version"'),
        ({"format": "other"}, "not a settings file"),
        ({"modelerror": 1}, 'no field called "modelerror"'),
        ({"guard": "wide"}, '"guard" is wrong'),
        ({"guard": True}, '"guard" is wrong'),
        ({"noise": {"sigma": "x"}}, r'"noise\.sigma" is wrong'),
        ({"noise": -1}, "noise.*negative"),
        ({"model_error": float("nan")}, "model error"),
        ({"psf": {"kind": "disk"}}, r'"psf\.diameter" is missing'),
        ({"psf": {"kind": "star"}}, r'"psf\.kind" must be one of'),
        ({"psfs": {"1": {"kind": "kernel", "values": [[1], [1, 2]]}}}, "rows of the kernel"),
        ({"restorer": "magic"}, "no restorer called 'magic'"),
    ],
)
def test_a_wrong_field_is_refused_by_name(tmp_path, change, cause):
    (path := tmp_path / "settings.json").write_text(json.dumps(json.loads(VERSION_1.read_text()) | change))
    with pytest.raises(ValueError, match=rf"settings\.json: .*{cause}"):
        load_settings(path)


@pytest.mark.parametrize(
    ("content", "cause"), [(b'{\n"a": }', "line 2"), (b"\xff\xd8\xff", "not JSON"), (b'{"a": 1, "a": 2}', "twice")]
)
def test_what_is_not_settings_is_refused(tmp_path, content, cause):
    (path := tmp_path / "settings.json").write_bytes(content)
    with pytest.raises(ValueError, match=cause):
        load_settings(path)


def test_null_is_the_default(tmp_path):
    empty = dict.fromkeys(["tone", "prior", "restorer", "strength", "networks"])
    blurs = {"psf": {"kind": "disk", "diameter": 5, "rim": None}, "psfs": {"1": None}}
    (path := tmp_path / "s.json").write_text(
        json.dumps({"format": "napari-deblur settings", "version": 1} | empty | blurs)
    )
    assert (load_settings(path).keywords(), load_settings(path).psfs) == (Recipe(Disk(5)).keywords(), {})


def test_huge_settings_are_refused_unread(tmp_path):
    with (path := tmp_path / "s.json").open("wb") as file:
        file.truncate(2**26)
    with pytest.raises(ValueError, match="too large for settings"):
        load_settings(path)
