"""Every setting changes the result, or is remarked on by name."""

import numpy as np
import pytest
from scenes import photographed, sharp

from napari_deblur import Disk
from napari_deblur.engine import Recipe, process

TRUTH = sharp()
ONE_BLUR = photographed(TRUTH, Disk(7))[0]
HALVES = 1 + (np.indices(TRUTH.shape)[1] > TRUTH.shape[1] // 2)
PLACE = np.linspace(0, 9, TRUTH.shape[1])
SHOTS = (photographed(TRUTH, Disk(diameter, 0.05))[0] for diameter in np.geomspace(3, 14, 10))
MANY_DEPTHS = np.rint(sum(np.maximum(1 - abs(PLACE - n), 0) * shot for n, shot in enumerate(SHOTS))).astype(np.uint8)


@pytest.fixture(scope="module")
def one_click():
    result = process(MANY_DEPTHS, Recipe(foreground="auto"))
    assert not result.blur_field.is_uniform
    assert not result.remarks
    return result


@pytest.mark.parametrize(("name", "value"), [("guard", 12), ("prior", "ar1"), ("solver", "neumann")])
def test_no_method_is_passed_over_at_many_depths(one_click, name, value):
    result = process(MANY_DEPTHS, Recipe(foreground="auto", **{name: value}))
    assert name in " ".join(result.remarks) or not np.array_equal(result.image, one_click.image)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"regions": "auto", "networks": False}, "without trained networks"),
        ({"regions": "auto", "model_error": 0}, "model error of 0"),
        ({"regions": "auto", "blur_field": "uniform"}, "uniform"),
        ({"psf": Disk(7), "extension": "mirror", "solver": "mpe"}, "solver"),
        ({"psf": Disk(7), "extension": "mirror", "restorer": "ubc-admm"}, "extension"),
        ({"psf": Disk(7), "regions": HALVES, "noise": 300}, "The noise is set to 300"),
        ({"psf": Disk(7), "guard": 3}, "guard band"),
        ({"psf": Disk(7), "levels": (0, 65535)}, "Black and white are set to 0 to 65535"),
        ({"psf": Disk(7), "value_range": (0, 1)}, "The value range is set to 0 to 1"),
    ],
)
def test_what_cannot_be_obeyed_or_meant_is_named(settings, words):
    (remark,) = process(ONE_BLUR, Recipe(**{"restorer": "wiener"} | settings)).remarks
    assert words in remark


def test_noise_of_another_depth_is_remarked_on_at_many_depths():
    assert "another bit depth" in " ".join(process(MANY_DEPTHS, Recipe(foreground="auto", noise=300)).remarks)


def test_sound_settings_get_no_remark():
    recipe = Recipe(Disk(7), 1, levels=(16, 235), value_range=(40, 200), guard=0, solver="mpe", last_check=True)
    assert not process(ONE_BLUR, recipe).remarks
