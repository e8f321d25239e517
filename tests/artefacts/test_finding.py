import dask.array as da
import numpy as np
import odd_pictures as odd
import pytest
from scenes import blurred, photographed, sharp
from scipy import ndimage
from skimage import data

from napari_deblur import Disk
from napari_deblur.artefacts import find_artefacts

KINDS = {
    "letterbox": (lambda: odd.framed(30, 0, 0), "black bars"),
    "a video's grey pillars": (lambda: odd.framed(0, 37, 16, 1), "black bars"),
    "cream paper": (lambda: odd.framed(14, 20, (240, 232, 215), 2), "margins"),
    "keyline": (lambda: odd.framed(2, 2, 255), "margins"),
    "bed": (lambda: odd.crooked(3, 235, True), "crooked borders"),
    "corners": (lambda: odd.crooked(-9, 0, False), "crooked borders"),
    "subtitle": (lambda: odd.lettered("Where is my dinner?", (160, 225), 20, "white", 2), "captions"),
    "two lines": (lambda: odd.lettered("Where is\nmy dinner?", (160, 205), 20, "yellow", 1), "captions"),
    "large words": (lambda: odd.lettered("I   AM", (160, 128), 60, "white", 0), "captions"),
    "date": (lambda: odd.lettered("2004/07/14", (265, 238), 16, (255, 140, 0), 0), "captions"),
    "cut-out": (odd.cut_out, "transparent pixels"),
    "no data": (lambda: odd.no_data((255, 0, 255)), "pixels with no data"),
    "dead column": (odd.dead_column, "pixels with no data"),
    "stuck": (odd.stuck, "stuck pixels"),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_found_and_named(kind):
    make, name = KINDS[kind]
    photo, _, added = make()
    found = find_artefacts(photo)
    assert found.names == (name,)
    assert found.pattern is None
    assert found.mask[added].mean() > 0.99
    assert not found.mask[ndimage.distance_transform_edt(~added) > 30].any()


@pytest.mark.parametrize("kind", ["letterbox", "bed", "subtitle"])
def test_jpeg_does_not_hide_it(kind):
    photo, _, added = KINDS[kind][0]()
    assert find_artefacts(odd.jpeg(photo)).mask[added].mean() > 0.98


def test_stuck_photosites_that_were_demosaiced():
    photo, _, added = odd.blotted()
    found = find_artefacts(photo)
    assert found.names == ("stuck pixels",)
    assert found.mask[added].mean() > 0.9  # one on a steep edge is not told from the edge
    assert not found.mask[~ndimage.binary_dilation(added, iterations=2)].any()


@pytest.mark.parametrize("encode", [lambda x: x / 255, lambda x: x * np.uint16(16), lambda x: da.from_array(x, 100)])
def test_the_type_makes_no_difference(encode):
    photo = odd.framed(30, 0, 0)[0]
    photo[100, 100, 2] = 255
    found, expected = find_artefacts(encode(photo)), find_artefacts(photo)
    assert found.names == expected.names == ("black bars", "stuck pixels")
    assert np.array_equal(found.mask, expected.mask)


@pytest.mark.parametrize("value", [-9999, np.finfo(np.float32).min, 0])
def test_a_stand_in_among_floats(value):
    photo, _, missing = odd.no_data(0)
    photo = np.where(missing, value, 1000.0 + photo[..., 1]).astype(np.float32)
    assert np.array_equal(find_artefacts(photo).mask, missing)


def test_a_margin_inside_a_bed():
    photo, _, frame = odd.framed(12, 12, 245)
    found = find_artefacts(np.pad(photo, ((20, 9), (15, 30), (0, 0)), constant_values=20))
    assert found.describe() == ["black bars and margins left as they are"]
    assert np.array_equal(found.mask, np.pad(frame, ((20, 9), (15, 30)), constant_values=True))


def railings():
    photo = odd.plain()[0]
    photo[100:, :150][:, np.arange(150) % 7 < 2] = 30
    return np.rint(blurred(photo.astype(float), Disk(2))).astype(np.uint8)


ORDINARY = {
    "blurred": lambda: odd.plain()[0],
    "heavy JPEG": lambda: odd.jpeg(odd.plain(15)[0], 30),
    "blown sky": lambda: photographed(sharp(), Disk(5), exposure=3)[0],
    "black shadows": lambda: np.maximum(photographed(sharp(True), Disk(5))[0], 40) - 40,
    "a blurred frame": lambda: photographed(odd.framed(30, 30, 0)[0] / 255, Disk(5))[0],
    "a blurred page": lambda: photographed(data.page() / 255, Disk(5), exposure=2)[0],
    "a blurred chessboard": lambda: photographed(data.checkerboard() / 255, Disk(7))[0],
    "railings": railings,
    "a stain's puncta": lambda: odd.blotted(channels=1)[0],
    "bricks": data.brick,
    "coins": data.coins,
    "stars": lambda: data.hubble_deep_field()[:400, :400],
    "noise": lambda: np.random.default_rng(0).normal(size=(200, 200)),
    "flat": lambda: np.zeros((100, 100), np.uint8),
    "all NaN": lambda: np.full((100, 100), np.nan),
}


@pytest.mark.parametrize("kind", ORDINARY)
def test_no_false_alarm(kind):
    assert find_artefacts(ORDINARY[kind]()).describe() == []
