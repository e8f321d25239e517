import struct
import sys
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from files.pictures import PROFILE, Tag, camera_exif, distance, ramps, write_dng
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageOps

from napari_deblur import read_photo
from napari_deblur.files import read_pages
from napari_deblur.files.formats import colour, profiles

HEIC = Path(__file__).parent / "data" / "ramps-10-bit-turned.heic"
FORMATS = ["jpg", "png", "tif", "webp", "avif"]


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("orientation", range(1, 9))
def test_every_orientation_comes_upright(tmp_path, suffix, orientation):
    path, stored = tmp_path / f"photo.{suffix}", Image.fromarray(ramps())
    stored.save(path, exif=camera_exif(orientation).tobytes())
    stored.getexif()[Tag.Orientation] = orientation
    assert distance(read_photo(path).pixels, np.asarray(ImageOps.exif_transpose(stored))) < 0.02


@pytest.mark.parametrize("name", ["PHOTO.JPG", "really a jpeg.png", "été 写真 [1].tif", "no suffix", "photo.nef"])
def test_the_name_does_not_matter(tmp_path, name):
    Image.fromarray(ramps()).save(tmp_path / name, "JPEG", progressive=True)
    assert distance(read_photo(str(tmp_path / name)).pixels, ramps()) < 0.02


@pytest.mark.parametrize("suffix", ["jpg", "tif"])
def test_cmyk_becomes_rgb(tmp_path, suffix):
    Image.fromarray(ramps()).convert("CMYK").save(path := tmp_path / f"inks.{suffix}")
    assert distance(read_photo(path).pixels, ramps()) < 0.02


@pytest.mark.parametrize("suffix", ["png", "tif"])
@pytest.mark.parametrize(("mode", "expected"), [("P", "RGB"), ("LA", "RGBA"), ("RGBA", "RGBA"), ("1", "L"), ("L", "L")])
def test_modes_become_grey_rgb_or_rgba(tmp_path, suffix, mode, expected):
    image = Image.fromarray(np.dstack([ramps(), ramps()[..., 0]]) if "A" in mode else ramps()).convert(mode)
    image.save(path := tmp_path / f"photo.{suffix}")
    np.testing.assert_array_equal(read_photo(path).pixels, np.asarray(image.convert(expected)), strict=True)


def test_a_palette_keeps_its_transparency(tmp_path):
    image = Image.fromarray(ramps(shape=(600, 8))).quantize(4)
    image.save(path := tmp_path / "photo.png", transparency=2)
    np.testing.assert_array_equal(read_photo(path).pixels[..., 3] == 0, np.asarray(image) == 2)


@pytest.mark.parametrize(
    "encode",
    [
        imagecodecs.png_encode,
        lambda deep: b"P6 64 48 65535\n" + deep.astype(">u2").tobytes(),
        lambda deep: imagecodecs.avif_encode(deep >> 6, 100, bitspersample=10),
        lambda deep: imagecodecs.avif_encode(deep >> 4, 100, bitspersample=12),
    ],
    ids=["png", "ppm", "avif-10", "avif-12"],
)
def test_deep_colour_fills_16_bits(tmp_path, encode):
    (path := tmp_path / "deep").write_bytes(encode(ramps(np.uint16)))
    photo = read_photo(path)
    assert distance(photo.pixels, ramps(np.uint16)) < 5e-4
    assert (photo.pixels.max(), photo.tone) == (65535, "srgb")


def test_heic_is_deep_and_turned_once():
    photo = read_photo(HEIC)
    assert distance(photo.pixels, ramps(np.uint16)) < 0.01
    assert len(np.unique(photo.pixels)) > 256


def test_a_coded_wide_gamut_gets_a_profile(tmp_path):
    (path := tmp_path / "p3.avif").write_bytes(imagecodecs.avif_encode(ramps(), primaries=12, transfer=13))
    red, grey = colour.to_srgb(np.uint8([[[200, 60, 60], [128, 128, 128]]] * 2), read_photo(path).icc_profile)[0]
    np.testing.assert_allclose(red, (217, 42, 52), atol=3)
    np.testing.assert_allclose(grey, 128, atol=1)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
@pytest.mark.parametrize("layout", [{"compression": "lzw"}, {"byteorder": ">"}, {"tile": (16, 16)}, {"bigtiff": True}])
@pytest.mark.parametrize("planar", [False, True])
def test_tiff_layouts(tmp_path, dtype, layout, planar):
    stored = np.moveaxis(ramps(dtype), 2, 0) if planar else ramps(dtype)
    tifffile.imwrite(path := tmp_path / "a.tif", stored, photometric="rgb", planarconfig=1 + planar, **layout)
    np.testing.assert_array_equal(read_photo(path).pixels, ramps(dtype), strict=True)


@pytest.mark.parametrize(
    ("stored", "options", "expected"),
    [
        (255 - ramps()[..., 0], {"photometric": "miniswhite"}, ramps()[..., 0]),
        (ramps(np.uint16)[..., 0] >> 4, {"bitspersample": 12}, ramps(np.uint16)[..., 0]),
        (ramps(), {"compression": "jpeg"}, ramps()),
        (np.asarray(Image.fromarray(ramps()).convert("YCbCr")), {"photometric": "ycbcr"}, ramps()),
        (
            np.full((4, 5, 4), [40, 20, 0, 51], np.uint8),
            {"extrasamples": [1]},
            np.full((4, 5, 4), [200, 100, 0, 51], "B"),
        ),
    ],
    ids=["white-is-zero", "12-bit", "jpeg", "ycbcr", "premultiplied"],
)
def test_tiff_samples_mean_what_their_tags_say(tmp_path, stored, options, expected):
    tifffile.imwrite(path := tmp_path / "a.tif", stored, **options)
    assert distance(read_photo(path).pixels, expected) < 0.01


def test_pages_leave_out_thumbnails(tmp_path):
    with tifffile.TiffWriter(path := tmp_path / "pages.tif") as writer:
        writer.write(ramps()[::4, ::4], subfiletype=1)
        writer.write(ramps())
        writer.write(ramps(np.uint16)[..., 0])
    assert [(page.pixels.shape, page.tone) for page in read_pages(path)] == [
        ((48, 64, 3), "srgb"),
        ((48, 64), "linear"),
    ]
    assert read_photo(path, page=1).pixels.ndim == 2
    with pytest.raises(ValueError, match="no page 2"):
        read_photo(path, page=2)


def test_a_stack_cut_between_pages_is_refused(tmp_path):
    tifffile.imwrite(path := tmp_path / "stack.tif", np.ones((5, 20, 20), np.uint8))
    with tifffile.TiffFile(path) as tiff:
        end = tiff.pages[3].offset
    path.write_bytes(path.read_bytes()[:end])
    with pytest.raises(ValueError, match="truncated"):
        read_pages(path)


@pytest.mark.parametrize(
    ("dtype", "profile", "tone"),
    [(np.uint16, profiles.linear(), "linear"), (np.float32, PROFILE, "srgb"), (np.float32, None, "linear")],
    ids=["linear", "srgb", "none"],
)
def test_the_profile_decides_the_tone(tmp_path, dtype, profile, tone):
    tifffile.imwrite(path := tmp_path / "a.tif", ramps(dtype), photometric="rgb", iccprofile=profile)
    assert read_photo(path).tone == tone


@pytest.mark.parametrize("name", ["photo.dng", "misnamed ä.tif"])
def test_raw_is_developed_upright_and_linear(tmp_path, name):
    write_dng(path := tmp_path / name, np.repeat([[0.1] * 48 + [0.4] * 48], 64, axis=0), orientation=6)
    photo = read_photo(path)
    assert (photo.pixels.shape, photo.tone) == ((96, 64, 3), "linear")
    np.testing.assert_allclose(photo.pixels[[20, 70], 30] / 65535, [[0.1] * 3, [0.4] * 3], atol=0.005)


def test_a_missing_extra_names_its_command(tmp_path, monkeypatch):
    write_dng(raw := tmp_path / "photo.dng", np.ones((64, 64)))
    for path, module, package in (raw, "rawpy", "rawpy"), (HEIC, "pillow_heif", "pillow-heif"):
        monkeypatch.setitem(sys.modules, module, None)
        with pytest.raises(ValueError, match=f"pip install {package}"):
            read_photo(path)


def sample_file(folder, kind):
    path, noise = folder / f"bad.{kind}", np.random.default_rng(0).random((64, 64, 3))
    if kind == "dng":
        write_dng(path, noise[..., 0])
    elif kind == "heic":
        path.write_bytes(HEIC.read_bytes())
    elif kind == "deep.png":
        path.write_bytes(imagecodecs.png_encode((noise * 65535).astype(np.uint16)))
    else:
        Image.fromarray((noise * 255).astype(np.uint8)).save(path)
    return path


@pytest.mark.parametrize("kind", [*FORMATS, "deep.png", "dng", "heic"])
@given(kept=st.floats(0.05, 0.95))
def test_a_truncated_file_is_refused(tmp_path_factory, kind, kept):
    path = sample_file(tmp_path_factory.mktemp("cut"), kind)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(ValueError, match=rf"bad\.{kind}: it is truncated"):
        read_photo(path)


def test_a_heic_that_ends_early_is_refused_though_part_of_it_decodes(tmp_path):
    data = bytearray(HEIC.read_bytes())
    start = data.index(b"mdat") - 4
    data[start : start + 4] = (len(data) - start + 100).to_bytes(4)
    (path := tmp_path / "cut.heic").write_bytes(data)
    with pytest.raises(ValueError, match="truncated"):
        read_photo(path)


@pytest.mark.parametrize(("content", "cause"), [(b"", "empty"), (b"<html>404</html>", "not an image")])
def test_other_content_is_refused(tmp_path, content, cause):
    (path := tmp_path / "photo.jpg").write_bytes(content)
    with pytest.raises(ValueError, match=rf"photo\.jpg: it is {cause}"):
        read_photo(path)


def test_what_is_not_a_file_is_refused(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"gone\.jpg: there is no such file"):
        read_photo(tmp_path / "gone.jpg")
    with pytest.raises(IsADirectoryError, match="folder"):
        read_photo(tmp_path)


@pytest.mark.parametrize("kind", [*FORMATS, "dng", "heic"])
def test_the_size_limit_can_be_moved(tmp_path, monkeypatch, kind):
    path = sample_file(tmp_path, kind)
    monkeypatch.setenv("NAPARI_DEBLUR_MAX_MEGAPIXELS", "0.001")
    with pytest.raises(ValueError, match=r"over the limit of 0\.001 megapixels"):
        read_photo(path)
    assert read_photo(path, max_megapixels=1).pixels.shape[1] == 64


def test_a_huge_image_is_refused_from_its_header(tmp_path):
    data = bytearray(imagecodecs.png_encode(ramps()))
    data[16:24] = struct.pack(">II", 30000, 20000)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    (path := tmp_path / "huge.png").write_bytes(data)
    with pytest.raises(ValueError, match="30000 x 20000 px is over the limit of 500"):
        read_photo(path)


def test_pillows_own_lower_limit_does_not_apply(tmp_path, monkeypatch):
    Image.fromarray(ramps(shape=(4000, 8))).save(path := tmp_path / "long.jpg")
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 4000)
    assert read_photo(path).pixels.shape == (4000, 8, 3)


@pytest.mark.filterwarnings("ignore::UserWarning:PIL")
@given(st.binary(max_size=60))
def test_damaged_exif_does_not_lose_the_photo(tmp_path_factory, junk):
    path = tmp_path_factory.mktemp("exif") / "photo.jpg"
    Image.fromarray(ramps()).save(path, exif=b"Exif\0\0II*\0\x08\0\0\0" + junk)
    assert distance(read_photo(path).pixels, ramps()) < 0.02
