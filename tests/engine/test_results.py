"""Every kind of result repeats from its own keywords, and takes a strength."""

import subprocess
import sys
from collections import Counter
from functools import cache

import numpy as np
import pytest
from scenes import blob, blurred, gain, sharp

from napari_deblur import Disk, Motion, deblur, deblur_regions, networks
from napari_deblur.engine import Recipe, process
from napari_deblur.engine.result import refinished

TRUTH, SUBJECT = sharp(), blob((256, 256), 0.15)
LABELS = np.where(SUBJECT, 0, np.where(np.arange(256) < 128, 1, 4))
ONE = np.where(SUBJECT, TRUTH, blurred(TRUTH, Disk(9), 0.002))
TWO = np.select([LABELS == 1, LABELS == 4], [blurred(TRUTH, Disk(d), 0.002) for d in (5, 12)], TRUTH)
RUNS = {
    "one blur": (ONE, Recipe(foreground=SUBJECT)),
    "drawn regions": (TWO, Recipe(regions=LABELS, psfs={1: Disk(5)})),
    "found regions": (TWO, Recipe(regions="auto")),
    "one click": (TWO, Recipe(foreground="auto", strength=0.8, max_blur=9)),
    "corrected": (TWO, Recipe(regions=LABELS == 4, psfs={1: Disk(12)}, corrects=True, foreground="auto")),
    "all sharp": (TRUTH, Recipe(foreground="auto")),
}


@cache
def run(name):
    return process(*RUNS[name])


@pytest.mark.filterwarnings("ignore:The photo is sharp")
@pytest.mark.parametrize("name", RUNS)
def test_the_keywords_repeat_every_pixel(name):
    photo, result = RUNS[name][0], run(name)
    assert np.array_equal(deblur(photo, result.foreground, **result.keywords()).image, result.image)
    assert np.array_equal(result.image[result.foreground], photo[result.foreground])
    assert result.blur_field.diameter.shape == photo.shape
    assert (result.outcome == "unchanged") == (name == "all sharp")


def test_the_field_gives_each_regions_diameter_and_the_psf_is_the_largest_regions():
    result = run("drawn regions")
    assert [np.unique(result.blur_field.diameter[n == LABELS]).round().tolist() for n in (0, 1, 4)] == [[0], [5], [12]]
    assert result.psf == Disk(5)
    assert result.stages().canvas.ndim == 2


def test_a_result_of_one_blur_puts_no_field_in_its_keywords():
    assert "blur_field" not in run("one blur").keywords()


@pytest.mark.parametrize(("photo", "change"), [(TWO, {"psf": Motion(7)}), (TWO[:200], {})], ids=["psf", "size"])
def test_a_field_that_does_not_fit_gives_way_to_the_psf(photo, change):
    keywords = run("drawn regions").keywords() | change
    with pytest.warns(UserWarning, match="blur field"):
        result = deblur(photo, **keywords)
    del keywords["blur_field"]
    assert np.array_equal(result.image, deblur(photo, **keywords).image)


def test_a_blur_for_a_missing_label_is_remarked_on():
    with pytest.warns(UserWarning, match="Region 9 is given a blur"):
        deblur_regions(TWO, LABELS, {1: Disk(5), 4: Disk(12), 9: Disk(3)})


def test_thousands_of_tiny_regions_make_one_remark():
    result = process(TWO, Recipe(regions=np.arange(1, 4097).reshape(64, 64).repeat(4, 0).repeat(4, 1)))
    (remark,) = result.remarks
    assert "Regions 1, 2, 3, 4, 5 and 4091 more are too small" in remark


def test_strength_blends_linearly_and_zero_keeps_the_photo():
    full, painted = run("one blur"), np.where(LABELS == 1, 0, 1.5)
    assert np.allclose(deblur(ONE, SUBJECT, strength=0.3).image, ONE + 0.3 * (full.image - ONE))
    result = refinished(full, painted, None).image
    assert np.array_equal(result[LABELS == 1], ONE[LABELS == 1])
    assert np.allclose(result, ONE + painted * (full.image - ONE))


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [({"strength": 2}, "0 to 1.5"), ({"strength": np.ones((3, 4))}, "4 x 3 px"), ({"max_blur": 0}, "above 0")],
)
def test_a_bad_strength_is_refused(keywords, cause):
    with pytest.raises(ValueError, match=cause):
        deblur(ONE, **keywords)


def test_one_click_shows_the_blur_network_each_scale_once(monkeypatch):
    shown, real = Counter(), networks.run

    def counting(name, first, *others):
        shown[name, first.shape] += 1
        return real(name, first, *others)

    monkeypatch.setattr(networks, "run", counting)
    deblur(TWO, "auto")
    assert shown["blur", (4, 256, 256)] == 1


def test_without_networks_the_runtime_is_not_loaded_and_a_plain_blur_is_undone(tmp_path):
    np.save(tmp_path / "in.npy", ONE)
    program = """
import sys, numpy as np, napari_deblur
np.save("out.npy", napari_deblur.deblur(np.load("in.npy"), "auto", networks=False).image)
assert sys.modules.get("onnxruntime") is None
"""
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
    assert gain(ONE, np.load(tmp_path / "out.npy"), TRUTH, ~SUBJECT) > 2
