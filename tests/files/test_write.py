import errno
import hashlib
import os
import subprocess
import sys

import numpy as np
import pytest
from files.pictures import PROFILE, Tag, camera_exif, distance, ramps, write_dng
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from PIL import ExifTags, Image

from napari_deblur import Photo, read_photo, write_photo
from napari_deblur.files import atomic_write, read_mark, read_pages, remove_leftovers, write_pages
from napari_deblur.files.formats import profiles

SUFFIXES = ["jpg", "png", "tif"]
shapes = st.builds(
    lambda rows, columns, rest: (rows, columns, *rest),
    st.integers(1, 6),
    st.integers(1, 6),
    st.sampled_from([(), (3,), (4,)]),
)


@pytest.mark.parametrize(
    ("suffix", "dtype"),
    [("png", "u1"), ("png", "u2"), ("png", ">u2"), *(("tif", t) for t in ("u1", ">u2", "i2", "f4", "f8"))],
)
@given(data=st.data())
def test_lossless_formats_return_every_value(tmp_path_factory, suffix, dtype, data):
    pixels = data.draw(arrays(dtype, shapes))[::-1]
    write_photo(path := tmp_path_factory.mktemp("exact") / f"a.{suffix}", pixels)
    np.testing.assert_array_equal(read_photo(path).pixels, pixels)


@pytest.mark.parametrize("source", SUFFIXES)
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_profile_exif_and_resolution_are_kept_and_the_orientation_is_reset(tmp_path, source, suffix):
    turned = tmp_path / f"in.{source}"
    Image.fromarray(np.rot90(ramps())).save(turned, exif=camera_exif(6).tobytes(), icc_profile=PROFILE, dpi=(300, 150))
    photo = read_photo(turned)
    write_photo(path := tmp_path / f"out.{suffix}", photo.pixels, like=photo)
    with Image.open(path) as saved:
        exif = saved.getexif()
        camera = exif.get_ifd(Tag.ExifOffset)
        assert (exif[Tag.Model], exif.get(Tag.Orientation, 1)) == ("Model 7", 1)
        assert camera == {Tag.DateTimeOriginal: "2020:01:02 03:04:05", Tag.ExifImageWidth: 64, Tag.FNumber: 2.5}
        assert exif.get_ifd(Tag.GPSInfo)[ExifTags.GPS.GPSLatitudeRef] == "N"
        assert saved.info["icc_profile"] == PROFILE
        assert saved.info["dpi"] == pytest.approx((150, 300), abs=0.1)
        assert distance(np.asarray(saved), ramps()) < 0.01


def test_metadata_larger_than_a_jpeg_segment(tmp_path):
    exif = camera_exif()
    exif[Tag.ExifOffset][Tag.MakerNote] = bytes(70_000)
    profile = PROFILE + bytes(range(256)) * 600
    with pytest.warns(UserWarning, match="without the camera maker's notes"):
        write_photo(path := tmp_path / "a.jpg", Photo(ramps(), icc_profile=profile, exif=exif.tobytes()))
    with Image.open(path) as saved:
        assert (saved.info["icc_profile"], saved.getexif()[Tag.Model]) == (profile, "Model 7")


@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_grey_with_alpha_keeps_its_grey_profile(tmp_path, suffix):
    profile = profiles.linear(grey=True)
    Image.fromarray(ramps()[..., :2]).save(tmp_path / "in.png", icc_profile=profile)
    write_photo(path := tmp_path / f"out.{suffix}", read_photo(tmp_path / "in.png"))
    with Image.open(path) as saved:
        assert saved.info["icc_profile"] == profile
        np.testing.assert_array_equal(saved, ramps()[..., :2])


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_raw_files_mid_grey_looks_mid_grey(tmp_path, suffix):
    write_dng(tmp_path / "in.dng", np.full((64, 64), 0.18))
    photo = read_photo(tmp_path / "in.dng")
    write_photo(path := tmp_path / f"out.{suffix}", photo.pixels, like=photo)
    with Image.open(path) as saved:
        assert saved.getexif()[Tag.Model] == "Model 7"
        np.testing.assert_allclose(saved.getpixel((30, 30)), 118, atol=1)
    assert read_photo(path).tone == "srgb"


def test_linear_light_gets_a_curve_only_where_it_must(tmp_path):
    tagged = Photo(np.full((8, 8, 3), 11796, np.uint16), "linear", icc_profile=profiles.linear())
    for name, photo, value, tone in (
        ("tagged.jpg", tagged, 118, "srgb"),
        ("tagged.png", tagged, 11796, "linear"),
        ("measured.jpg", Photo(tagged.pixels, "linear"), 46, "srgb"),
        ("raw.tif", Photo(np.full((8, 8, 3), 2, np.float32), "linear", is_raw=True), 2, "linear"),
    ):
        write_photo(tmp_path / name, photo)
        saved = read_photo(tmp_path / name)
        assert (saved.pixels[4, 4, 1], saved.tone) == (value, tone)


@pytest.mark.parametrize("suffix", ["jpg", "png"])
@pytest.mark.parametrize(
    "pixels",
    [ramps(float), ramps(np.float32) * 255, ramps().astype(int), ramps(float) * 900 - 400, ramps(np.uint16)],
    ids=["0-1", "0-255", "int64", "offset", "uint16"],
)
def test_any_range_looks_the_same(tmp_path, suffix, pixels):
    write_photo(path := tmp_path / f"a.{suffix}", pixels)
    assert distance(read_photo(path).pixels, ramps()) < 0.01


def test_overshoot_is_clipped_and_not_wrapped(tmp_path):
    pixels = np.full((40, 40), 0.5)
    pixels[0, :4] = -0.2, 1.3, np.nan, np.inf
    write_photo(path := tmp_path / "a.png", pixels)
    assert read_photo(path).pixels[0, :5].tolist() == [0, 65535, 0, 65535, 32768]


def test_jpeg_lays_transparency_on_white(tmp_path):
    write_photo(path := tmp_path / "a.jpg", np.full((8, 8, 4), [0, 0, 0, 51], np.uint8))
    assert read_photo(path).pixels[4, 4].tolist() == [204] * 3


def test_only_tiff_holds_pages(tmp_path):
    pages = [ramps(), ramps(np.float32)[..., 0]]
    write_pages(path := tmp_path / "a.tif", pages)
    for saved, page in zip(read_pages(path), pages, strict=True):
        np.testing.assert_array_equal(saved.pixels, page)
    with pytest.raises(ValueError, match="only TIFF holds 2 pages"):
        write_pages(tmp_path / "a.png", pages)


@pytest.mark.parametrize(
    ("name", "pixels", "cause"),
    [
        ("a.gif", ramps(), "must end in"),
        ("a.png", np.ones((3, 8, 8)), "shape"),
        ("a.jpg", np.ones((1, 70000)), "cannot hold"),
    ],
)
def test_what_cannot_be_written_leaves_no_file(tmp_path, name, pixels, cause):
    with pytest.raises(ValueError, match=cause):
        write_photo(tmp_path / name, pixels)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_the_source_is_never_overwritten(tmp_path, monkeypatch, link):
    write_photo(source := tmp_path / "a.png", ramps())
    monkeypatch.chdir(tmp_path)
    photo, target = read_photo("a.png"), tmp_path / "link.png" if link else source
    monkeypatch.chdir(tmp_path.parent)
    if link:
        link(source, target)
    with pytest.raises(FileExistsError, match="is an input"):
        write_photo(target, ~photo.pixels, like=photo, overwrite=True)
    np.testing.assert_array_equal(read_photo(source).pixels, ramps())


def test_a_drive_that_numbers_no_file_still_tells_them_apart(tmp_path, monkeypatch):
    for name in "a.png", "b.png":
        write_photo(tmp_path / name, ramps())
    photo, stat = read_photo(tmp_path / "a.png"), os.stat
    monkeypatch.setattr(os, "stat", lambda *a, **k: os.stat_result(((status := stat(*a, **k))[0], 0, *status[2:])))
    write_photo(tmp_path / "b.png", photo, overwrite=True)
    with pytest.raises(FileExistsError, match="is an input"):
        write_photo(tmp_path / "a.png", photo, overwrite=True)


def test_another_file_is_replaced_only_on_request_and_stays_private(tmp_path):
    (path := tmp_path / "a.png").write_bytes(b"mine")
    path.chmod(0o600)
    mode = path.stat().st_mode
    with pytest.raises(FileExistsError, match="already exists"):
        write_photo(path, ramps())
    assert path.read_bytes() == b"mine"
    write_photo(path, ramps(), overwrite=True)
    assert (read_photo(path).pixels.shape, path.stat().st_mode) == (ramps().shape, mode)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (OSError(errno.ENOSPC, ""), r"a\.png: the disk is full"),
        (OSError(errno.EROFS, ""), "read-only"),
        (KeyboardInterrupt(), None),
    ],
)
def test_a_failure_part_way_leaves_what_was_there(tmp_path, fault, message):
    (path := tmp_path / "a.png").write_bytes(b"mine")

    def write_half():
        with atomic_write(path, overwrite=True) as file:
            file.write(b"half")
            raise fault

    with pytest.raises(type(fault), match=message):
        write_half()
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"mine"]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_no_encoder_hides_a_write_that_the_system_cuts_short(tmp_path, suffix):
    resource = pytest.importorskip("resource")
    pixels = np.random.default_rng(0).integers(0, 256, (900, 900, 3), np.uint8)
    write_photo(path := tmp_path / f"a.{suffix}", pixels)
    before, limits = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) - 10, limits[1]))
    try:
        with pytest.raises(OSError, match="Cannot write"):
            write_photo(path, pixels, overwrite=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


def test_a_killed_writers_leftovers_are_hidden_and_can_be_removed(tmp_path):
    script = "import os, sys; from napari_deblur.files import atomic_write\nwith atomic_write(sys.argv[1]): os._exit(0)"
    subprocess.run([sys.executable, "-c", script, tmp_path / "a.png"], check=True)
    remove_leftovers(tmp_path / "another.png")
    assert [file.name[0] for file in tmp_path.iterdir()] == ["."]
    remove_leftovers(tmp_path / "a.png")
    assert not list(tmp_path.iterdir())


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match="its folder does not exist"):
        write_photo(tmp_path / "nowhere" / "a.png", ramps())


def test_a_file_that_is_open_elsewhere_is_not_blamed_on_its_folder(tmp_path, monkeypatch):
    def as_on_windows(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    write_photo(path := tmp_path / "a.png", ramps())
    monkeypatch.setattr(os, "replace", as_on_windows)
    with pytest.raises(PermissionError, match="open in another program"):
        write_photo(path, ramps(), overwrite=True)


def test_what_a_mask_hides_is_saved_as_unknown(tmp_path):
    write_photo(path := tmp_path / "a.tif", np.ma.masked_equal([[0.5, -9999]], -9999))
    np.testing.assert_array_equal(read_photo(path).pixels, [[0.5, np.nan]])


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_photo_knows_its_files_checksum_and_a_result_its_mark(tmp_path, suffix):
    mark, like = 'napari-deblur {"name": "港"}'.encode(), Photo(ramps(), icc_profile=PROFILE + bytes(200_000))
    write_pages(path := tmp_path / f"a.{suffix}", [ramps()], like=[like], mark=mark)
    assert (read_mark(path), read_photo(path).sha256) == (mark, hashlib.sha256(path.read_bytes()).hexdigest())
    write_photo(again := tmp_path / f"b.{suffix}", read_photo(path))
    assert (read_mark(again), read_mark(tmp_path / "none.jpg")) == (None, None)


@pytest.mark.parametrize("suffix", ["png", "tif"])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float64])
@pytest.mark.parametrize("bits", [8, 16])
def test_bits_choose_the_depth_and_round_once(tmp_path, suffix, dtype, bits):
    write_photo(path := tmp_path / f"a.{suffix}", ramps(dtype), bits=bits)
    fractions = ramps(dtype) / ramps(dtype).max()
    saved = read_photo(path).pixels
    assert saved.dtype == f"uint{bits}"
    assert abs(saved - fractions * (2**bits - 1)).max() <= 0.5 + 1e-9


def test_quality_trades_size_for_error(tmp_path):
    for quality in 30, 100:
        write_photo(tmp_path / f"{quality}.jpg", ramps(), quality=quality)
    low, high = (read_photo(tmp_path / f"{quality}.jpg") for quality in (30, 100))
    assert low.path.stat().st_size < high.path.stat().st_size / 2
    assert distance(low.pixels, ramps()) > 2 * distance(high.pixels, ramps())


@pytest.mark.parametrize(
    ("name", "option"),
    [("a.jpg", {"bits": 16}), ("a.png", {"bits": 12}), ("a.png", {"quality": 90}), ("a.jpg", {"quality": 0})],
)
def test_an_option_that_cannot_be_obeyed_is_refused_by_name(tmp_path, name, option):
    with pytest.raises(ValueError, match=next(iter(option))):
        write_photo(tmp_path / name, ramps(), **option)
