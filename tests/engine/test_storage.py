"""A picture gains the same however its values are stored."""

import numpy as np
import pytest
from scenes import decode, gain, photographed, sharp

from napari_deblur import Disk, deblur
from napari_deblur.engine.source import Source

TRUTH = sharp(colour=True)
PHOTO = photographed(TRUTH, Disk(7))[0]


@pytest.mark.parametrize(("kind", "white"), [("f4", 1), ("f8", 255), ("u2", 4095), ("i4", 4095), ("u2", 65535)])
def test_bytes_in_another_type_gain_what_the_bytes_do(kind, white):
    stored = PHOTO * (white / 255)
    result = deblur((stored if kind[0] == "f" else np.rint(stored)).astype(kind), "auto")
    assert gain(PHOTO, result.image / white, TRUTH) == pytest.approx(
        gain(PHOTO, deblur(PHOTO, "auto").image, TRUTH), abs=0.2
    )
    assert result.image.max() <= white


def test_floats_that_never_were_bytes_are_light_on_no_known_scale():
    light = Source(200 * decode(TRUTH))
    assert (light.tone, light.type_levels) == ("linear", (0, 1))


@pytest.mark.parametrize("diameter", [7, 12])
def test_linear_light_in_a_type_that_suggests_srgb_gives_the_same_disk(diameter):
    light = decode(photographed(TRUTH, Disk(diameter))[0] / 255)
    floats, wide = (deblur(x, "auto") for x in (light, np.rint(65535 * light).astype(np.uint16)))
    assert wide.tone == floats.tone == "linear"
    assert wide.psf.diameter == pytest.approx(floats.psf.diameter, rel=0.01)
