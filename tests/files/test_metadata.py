"""What a photographer typed, and the colour space, reach the result."""

import io
import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from files.pictures import Tag, camera_exif, chunk, encoded, packet, png_with, ramps, read_bytes, write_dng
from PIL import Image, IptcImagePlugin

from napari_deblur import Photo, read_photo, write_photo
from napari_deblur.files.formats import colour, directories, exif

SUFFIXES = ["jpg", "png", "tif"]
IPTC = b"\x1c\x02\x74\x00\x07Studio7"


def through(folder, photo, *suffixes):
    for number, suffix in enumerate(suffixes):
        write_photo(path := folder / f"{number}.{suffix}", photo)
        photo = read_photo(path)
    return photo


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_xmp_and_iptc_pass_through_every_format(tmp_path, suffix):
    resources = b"Photoshop 3.0\0" + b"8BIM\3\xed\1a\0\0\0\1x\0" + b"8BIM\4\4\0\0" + len(IPTC).to_bytes(4) + IPTC
    extra = b"\xff\xed" + (len(resources) + 2).to_bytes(2) + resources
    photo = read_bytes(tmp_path, encoded(ramps(), "JPEG", xmp=packet(), extra=extra))
    last = through(tmp_path, photo, suffix, "jpg").path
    with Image.open(tmp_path / f"0.{suffix}") as first, Image.open(last) as second:
        assert first.info["xmp"] == second.info["xmp"] == packet()
        assert IptcImagePlugin.getiptcinfo(second) == {(2, 116): b"Studio7"}


@pytest.mark.parametrize("form", ["WEBP", "AVIF", "PNG", "TIFF"])
def test_xmp_loses_only_what_is_no_longer_true(tmp_path, form):
    old = packet('hdrgm:Version="1.0" dc:source="me"', "<tiff:Orientation>6</tiff:Orientation>")
    if form == "PNG":
        data = png_with(chunk(b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + old))
    else:
        data = encoded(ramps(), form, xmp=old, tiffinfo={700: old})
    new = read_bytes(tmp_path, data).xmp.decode()
    assert [word in new for word in ("港 Zoë", 'source="me"', "Orientation", "Version")] == [True, True, False, False]


def test_a_long_packet_keeps_its_keywords_where_every_program_looks(tmp_path):
    history = "".join(f"step {n} " for n in range(20000))
    saved = through(tmp_path, Photo(ramps(), xmp=packet(elements=f"<dc:source>{history}</dc:source>")), "jpg")
    assert history in saved.xmp.decode()
    with Image.open(saved.path) as image:
        assert "港 Zoë" in image.info["xmp"].decode()


def test_a_raw_files_sidecar_is_read_without_its_development(tmp_path):
    write_dng(path := tmp_path / "a.dng", np.full((64, 64), 0.2))
    (tmp_path / "a.xmp").write_bytes(packet('crs:Exposure2012="+1"'))
    text = read_photo(path).xmp.decode()
    assert ("港 Zoë" in text, "Exposure" in text) == (True, False)


def big_endian_exif(entries):
    """One directory of (tag, type, count, bytes) behind the camera's pointer."""
    table, values = struct.pack(">H", len(entries)), b""
    for tag, kind, count, data in entries:
        table += struct.pack(">HHII", tag, kind, count, 26 + 2 + 12 * len(entries) + 4 + len(values))
        values += data
    return b"MM\0*" + struct.pack(">IHHHIII", 8, 1, 0x8769, 4, 1, 26, 0) + table + bytes(4) + values


def test_exif_keeps_its_scripts_and_types_in_a_tiff(tmp_path):
    comment, lens = "héllo 港", "Voigtländer\0".encode()
    entries = [
        (Tag.ShutterSpeedValue, 10, 1, struct.pack(">ii", 8, 1)),
        (Tag.UserComment, 7, 22, b"UNICODE\0" + comment.encode("utf-16-be")),
        (Tag.LensModel, 2, len(lens), lens),
    ]
    saved = through(tmp_path, Photo(ramps(), exif=big_endian_exif(entries)), "tif")
    assert exif.parse(saved.exif)[directories.CAMERA] == {
        Tag.ShutterSpeedValue: (10, struct.pack("<ii", 8, 1)),
        Tag.UserComment: (7, b"UNICODE\0" + comment.encode("utf-16-le")),
        Tag.LensModel: (2, lens),
    }
    with tifffile.TiffFile(saved.path) as tiff:
        assert tiff.pages.first.tags["ExifTag"].value["LensModel"] == "Voigtländer"


def test_titles_and_ratings_from_windows_reach_a_tiff(tmp_path):
    typed = camera_exif()
    typed.update({Tag.XPTitle: "港\0".encode("utf-16-le"), Tag.Rating: 4})
    with Image.open(through(tmp_path, Photo(ramps(), exif=typed.tobytes()), "tif").path) as saved:
        assert (saved.tag_v2[Tag.XPTitle], saved.tag_v2[Tag.Rating]) == (typed[Tag.XPTitle], 4)


def test_comments_go_where_each_format_has_a_place_and_the_rest_is_told(tmp_path):
    texts = chunk(b"tEXt", b"Author\0Zo\xeb"), chunk(b"iTXt", b"Comment" + bytes(5) + "港".encode())
    photo = read_bytes(tmp_path, png_with(*texts, chunk(b"tEXt", b"Mood\0calm")))
    with Image.open(through(tmp_path, photo, "png").path) as saved:
        assert saved.text == {"Author": "Zoë", "Comment": "港", "Mood": "calm"}
    for suffix in "jpg", "tif":
        with pytest.warns(UserWarning, match="without the text called 'Mood', which"):
            tags = exif.parse(through(tmp_path, photo, suffix).exif)
        assert tags[Tag.Artist].data == "Zoë\0".encode()
    assert tags[directories.CAMERA][Tag.UserComment].data[8:].decode("utf-16-le") == "港"
    assert read_photo(tmp_path / "0.jpg").comments == {"Comment": "港"}


def marked_exif(first=(), camera=()):
    data = Image.Exif()
    data.update(dict(first) | {Tag.ExifOffset: {Tag.ColorSpace: 65535} | dict(camera)})
    return data.tobytes()


ADOBE = (0.3127, 0.329, 0.64, 0.33, 0.21, 0.71, 0.15, 0.06)
OPTION_FILE = marked_exif(camera={Tag.ExifInteroperabilityOffset: {1: "R03"}})
POINTS = {Tag.WhitePoint: ADOBE[:2], Tag.PrimaryChromaticities: ADOBE[2:]}
# What (200, 60, 60) is in sRGB.
FROM_ADOBE, FROM_P3 = (231, 57, 57), (217, 42, 52)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (encoded(ramps(), "JPEG", exif=OPTION_FILE), FROM_ADOBE),
        (encoded(ramps(), "JPEG", exif=marked_exif(POINTS, {Tag.Gamma: 2.2})), FROM_ADOBE),
        (encoded(ramps(), "TIFF", tiffinfo=POINTS), FROM_ADOBE),
        (png_with(chunk(b"cHRM", np.rint(np.multiply(ADOBE, 1e5)).astype(">u4").tobytes())), FROM_ADOBE),
        (png_with(chunk(b"gAMA", (55556).to_bytes(4))), (210, 77, 77)),
        (png_with(chunk(b"cICP", bytes([12, 13, 0, 1]))), FROM_P3),
        (imagecodecs.avif_encode(ramps(), primaries=12, transfer=13), FROM_P3),
    ],
    ids=["option-file", "exif-points", "tiff-points", "cHRM", "gAMA", "cICP", "nclx"],
)
def test_a_colour_space_however_marked_becomes_a_profile(tmp_path, data, expected, suffix):
    with Image.open(through(tmp_path, read_bytes(tmp_path, data), suffix).path) as saved:
        red = colour.to_srgb(np.full((2, 2, 3), (200, 60, 60), np.uint8), saved.info["icc_profile"])[0, 0]
    np.testing.assert_allclose(red, expected, atol=4)


def test_srgb_stays_untagged(tmp_path):
    assert read_bytes(tmp_path, png_with(chunk(b"gAMA", (45455).to_bytes(4)))).icc_profile is None
    assert read_bytes(tmp_path, imagecodecs.avif_encode(ramps(), primaries=1, transfer=13)).icc_profile is None


def test_hdr_keeps_its_code(tmp_path):
    data = imagecodecs.avif_encode(ramps(np.uint16) >> 6, bitspersample=10, primaries=9, transfer=16)
    saved = through(tmp_path, read_bytes(tmp_path, data), "tif", "png")
    assert chunk(b"cICP", bytes([9, 16, 0, 1])) in saved.path.read_bytes()
    assert saved.tone == "pq"


def test_converted_colours_lose_their_old_mark(tmp_path):
    Image.fromarray(ramps()).convert("CMYK").save(data := io.BytesIO(), "JPEG", exif=OPTION_FILE)
    saved = through(tmp_path, read_bytes(tmp_path, data.getvalue()), "jpg")
    assert (saved.icc_profile, b"R03" in saved.exif) == (None, False)
