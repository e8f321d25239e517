"""Every format gives its true values, and a file that viewers open is not called damaged."""

import io
import os
import struct
import zlib

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from files.pictures import PROFILE, box, chunk, distance, encoded, png_with, ramps, read_bytes, write_dng
from PIL import Image, ImageOps

from napari_deblur import read_photo
from napari_deblur.files.formats import boxes, items, profiles

NOISE = np.random.default_rng(0).integers(0, 256, (48, 64, 3), np.uint8)
TRAILER = b"\0\0\0\x18ftypmp42" + np.random.default_rng(1).bytes(20000) + b"SEFT"
JPEGS = [{}, {"progressive": True}, {"restart_marker_blocks": 1}]


@pytest.mark.parametrize("options", JPEGS)
@pytest.mark.parametrize(
    "ending", [b"", bytes(500), TRAILER, b"\xff\xd9" + TRAILER], ids=["", "zeros", "open", "closed"]
)
def test_a_whole_jpeg_may_be_followed_by_anything(tmp_path, options, ending):
    whole = encoded(NOISE, "JPEG", **options)
    np.testing.assert_array_equal(read_bytes(tmp_path, whole[:-2] + ending).pixels, Image.open(io.BytesIO(whole)))


@pytest.mark.parametrize("options", JPEGS)
def test_a_jpeg_is_refused_wherever_it_is_cut(tmp_path, options):
    whole = encoded(NOISE[:16, :48], "JPEG", **options)
    for length in range(whole.index(b"\xff\xda"), len(whole) - 6):
        with pytest.raises(ValueError, match="truncated"):
            read_bytes(tmp_path, whole[:length])


def pnm(kind, samples, white):
    body = samples.astype(">u2").tobytes() if kind > 4 else " ".join(map(str, samples.ravel())).encode()
    return f"P{kind}\n# by hand\n64 48\n{white}\n".encode() + body


DEEP = ramps(np.uint16)
THOUSANDTHS = np.rint(ramps(float) * 1000).astype(np.uint16)


@pytest.mark.parametrize(
    ("data", "white"),
    [
        (imagecodecs.jpeg8_encode(DEEP, lossless=True, bitspersample=16), 65535),
        (imagecodecs.jpeg8_encode(DEEP >> 4, lossless=True, bitspersample=12), 4095),
        (imagecodecs.jpeg8_encode(DEEP >> 4, 100, bitspersample=12, subsampling="444"), 512),
        (imagecodecs.jpeg2k_encode(DEEP, codecformat="jp2", reversible=True), 65535),
        (imagecodecs.jpeg2k_encode(DEEP >> 4, codecformat="j2k", reversible=True, bitspersample=12), 4095),
        (pnm(6, THOUSANDTHS, 1000), 1000),
        (pnm(3, THOUSANDTHS, 1000), 1000),
    ],
    ids=["jpeg-16", "jpeg-12", "jpeg-12-lossy", "jp2-16", "j2k-12", "ppm", "ppm-text"],
)
def test_deep_samples_are_within_a_step_of_the_truth(tmp_path, data, white):
    assert abs(read_bytes(tmp_path, data).pixels.astype(int) - DEEP).max() < 65535 / white


def test_jpeg_2000_keeps_its_values_and_its_profile(tmp_path):
    plain, profile = imagecodecs.jpeg2k_encode(NOISE, codecformat="jp2", reversible=True), profiles.adobe_rgb()
    header = next(box for box in boxes.walk(plain) if box.kind == b"jp2h")
    content = plain[header.start :][:22] + box(b"colr", b"\2\0\0" + profile)
    photo = read_bytes(tmp_path, plain[: header.start - 8] + box(b"jp2h", content) + plain[header.end :])
    np.testing.assert_array_equal(photo.pixels, NOISE)
    assert photo.icc_profile == profile


def test_a_png_of_two_bits_with_a_transparent_value(tmp_path):
    chunks = {b"IHDR": struct.pack(">IIBB3x", 4, 1, 2, 0), b"tRNS": b"\0\1", b"IDAT": zlib.compress(b"\0\x1b")}
    pixels = read_bytes(tmp_path, b"\x89PNG\r\n\x1a\n" + b"".join(map(chunk, chunks, chunks.values()))).pixels
    assert pixels[0, :, 2:].tolist() == [[0, 255], [85, 0], [170, 255], [255, 255]]


@pytest.mark.parametrize(
    "data",
    [
        png_with(chunk(b"tEXt", b"Comment\0hello")[:-1] + b"?"),
        png_with(chunk(b"zTXt", b"Comment\0\0" + zlib.compress(bytes(3_000_000)))),
        png_with(chunk(b"iCCP", b"name\0\0" + zlib.compress(PROFILE + bytes(3_000_000)))),
        png_with(chunk(b"iCCP", b"name\0\0junk"), chunk(b"pHYs", b"\1"), chunk(b"iTXt", b"cut")),
        png_with() + TRAILER,
        png_with()[:-12],
    ],
    ids=["checksum", "long-text", "long-profile", "broken-chunks", "trailer", "no-end"],
)
def test_a_png_opens_whatever_surrounds_its_pixels(tmp_path, data):
    np.testing.assert_array_equal(read_bytes(tmp_path, data).pixels, ramps())


def test_an_avif_is_cropped_as_its_container_says(tmp_path):
    data = imagecodecs.avif_encode(NOISE, 100)
    aperture = box(b"clap", struct.pack(">4IiIiI", 40, 1, 30, 1, -2, 1, 3, 1))
    number = len(items.main(data).properties) + 1
    head, tail = bytearray(data[: (split := data.index(b"mdat") - 4)] + bytes([0x80 | number])), data[split:]
    table = head.index(b"ipma") - 4
    head[table + 18] += 1
    head[table:table] = aperture
    for kind, more in (b"meta", 41), (b"iprp", 41), (b"ipco", 40), (b"ipma", 1):
        struct.pack_into(">I", head, start := head.index(kind) - 4, int.from_bytes(head[start : start + 4]) + more)
    head = head.replace((split + 8).to_bytes(4), (split + 49).to_bytes(4))  # where the pixels start
    np.testing.assert_array_equal(read_bytes(tmp_path, bytes(head) + tail).pixels, NOISE[12:42, 10:50])


def test_a_heic_of_odd_size_is_cropped_from_its_coded_size(tmp_path):
    pillow_heif.from_pillow(Image.fromarray(ramps(shape=(37, 51)))).save(path := tmp_path / "a.heic", quality=95)
    assert b"clap" in path.read_bytes()
    assert distance(read_photo(path).pixels, ramps(shape=(37, 51))) < 0.02


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (imagecodecs.jpegxl_encode(NOISE), "JPEG XL"),
        (imagecodecs.jpegls_encode(ramps()), "JPEG-LS"),
        (encoded(NOISE, "JPEG").replace(b"\xff\xc0", b"\xff\xc5"), "hierarchical JPEG"),
        (encoded(NOISE, "PDF"), "PDF"),
        (encoded(NOISE, "BMP")[:30] + b"\4" + encoded(NOISE, "BMP")[31:], "BMP compression"),
        (encoded(NOISE, "TIFF").replace(b"\3\1\3\0\1\0\0\0\1\0", b"\3\1\3\0\1\0\0\0\x29\x80"), "THUNDERSCAN"),
        (encoded(NOISE, "TIFF").replace(b"\6\1\3\0\1\0\0\0\2\0", b"\6\1\3\0\1\0\0\0\x08\0"), "CIELAB"),
        (TRAILER, "video"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_decoded_is_called_unsupported_by_name(tmp_path, data, name):
    with pytest.raises(ValueError, match=f"{name}.* is not supported"):
        read_bytes(tmp_path, data)


def test_what_is_left_unread_is_told(tmp_path):
    with pytest.warns(UserWarning, match="2 pictures"):
        read_bytes(tmp_path, encoded(NOISE, "GIF", save_all=True, append_images=[Image.fromarray(~NOISE)]))
    tifffile.imwrite(
        path := tmp_path / "a.tif", np.dstack([NOISE, NOISE[..., :2]]), photometric="rgb", extrasamples=[0, 0]
    )
    with pytest.warns(UserWarning, match="2 spare channels"):
        np.testing.assert_array_equal(read_photo(path).pixels, NOISE)


PALETTE = np.random.default_rng(0).integers(0, 65536, (3, 256), np.uint16)


@pytest.mark.parametrize(
    ("stored", "options", "expected"),
    [
        (NOISE[..., 0], {"photometric": "palette", "colormap": PALETTE}, PALETTE.T[NOISE[..., 0]]),
        (np.full((4, 5), 0.25, np.float32), {"photometric": "miniswhite"}, 0.75),
    ],
    ids=["deep-palette", "float-white-is-zero"],
)
def test_tiff_samples_are_exact(tmp_path, stored, options, expected):
    tifffile.imwrite(path := tmp_path / "a.tif", stored, **options)
    np.testing.assert_array_equal(read_photo(path).pixels, expected)


@pytest.mark.parametrize(("dtype", "scale"), [(np.uint8, 1), (np.uint16, 256)])
def test_tiff_luma_runs_between_its_references(tmp_path, dtype, scale):
    stored = np.array([[[16, 128, 128], [235, 128, 128]]], dtype) * scale
    tifffile.imwrite(path := tmp_path / "a.tif", stored, photometric="ycbcr")
    with tifffile.TiffFile(path, mode="r+") as tiff:
        fractions = [term for value in (16, 235, 128, 240, 128, 240) for term in (value * scale, 1)]
        tiff.pages.first.tags["ReferenceBlackWhite"].overwrite(fractions)
    assert read_photo(path).pixels.tolist() == [[[0] * 3, [np.iinfo(dtype).max] * 3]]


@pytest.mark.parametrize("orientation", range(1, 9))
def test_tiff_with_coarse_chroma(tmp_path, orientation):
    options = {"photometric": "ycbcr", "metadata": None, "extratags": [(274, "H", 1, orientation)]}
    tifffile.imwrite(path := tmp_path / "a.tif", np.zeros((4, 4, 3), np.uint8), **options)
    with tifffile.TiffFile(path, mode="r+") as tiff:
        tiff.pages.first.tags["YCbCrSubSampling"].overwrite((2, 2))
        tiff.filehandle.seek(tiff.pages.first.dataoffsets[0])
        tiff.filehandle.write(bytes([10, 20, 30, 40, 128, 128] * 4))
    (stored := Image.fromarray(np.tile(np.uint8([[10, 20], [30, 40]]), (2, 2)))).getexif()[274] = orientation
    np.testing.assert_array_equal(read_photo(path).pixels[..., 1], ImageOps.exif_transpose(stored))


def test_a_raw_files_brightness_is_its_makers(tmp_path):
    def grey(spot, stops=0):
        light = np.full((64, 96), 0.2)
        light[:16, :16] = spot
        write_dng(path := tmp_path / "a.dng", light, camera=[(50730, "2i", 1, (stops, 1), False)])
        return read_photo(path).pixels[40, 60, 1] / 65535

    assert [grey(0.5), grey(0.8), grey(0.8, 1), grey(0.8, -1)] == pytest.approx([0.2, 0.2, 0.4, 0.1], abs=0.002)


@pytest.mark.parametrize(
    ("orientation", "turned"), [(1, np.array), (2, np.fliplr), (7, lambda x: x[::-1, ::-1].T), (8, np.rot90)]
)
def test_a_raw_file_is_cropped_and_then_turned(tmp_path, orientation, turned):
    light = ramps(float, (64, 96)) @ [0.5, 0.3, 0]
    crop = [(50719, "H", 2, (6, 10), False), (50720, "H", 2, (80, 48), False)]
    write_dng(path := tmp_path / "a.dng", light, orientation, sensor=crop)
    np.testing.assert_allclose(read_photo(path).pixels[..., 1] / 65535, turned(light[10:58, 6:86]), atol=0.003)


@pytest.mark.skipif(os.name == "nt", reason="needs a named pipe")
def test_a_pipe_is_refused_without_waiting_for_it(tmp_path):
    os.mkfifo(path := tmp_path / "a.png")
    with pytest.raises(OSError, match="pipe"):
        read_photo(path)
