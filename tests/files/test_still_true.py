"""Places, sizes, look-up tables and light mean in a result what they meant in its photo."""

import io
import re
import struct

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from files.pictures import (
    Tag,
    box,
    camera_exif,
    chunk,
    distance,
    encoded,
    packet,
    png_with,
    ramps,
    read_bytes,
    write_dng,
)
from PIL import Image, ImageOps
from scipy import signal
from skimage import data as samples

from napari_deblur import Disk, Photo, deblur, read_photo, write_photo
from napari_deblur._napari.reader import photo_layer_data
from napari_deblur.files import read_pages, write_pages
from napari_deblur.files.formats import directories, exif, profiles, raw
from napari_deblur.model.tone import hdr_light

SUFFIXES = ["jpg", "png", "tif"]
NOISE = np.random.default_rng(0).integers(0, 256, (37, 51, 3), np.uint8)
FACE = np.zeros((100, 200, 3), np.uint8)
FACE[10:30, 20:60] = 255
BOXES = (
    '<dc:a xmlns:a="http://ns.adobe.com/xmp/sType/Area#" a:x="0.2" a:y="0.2" a:w="0.2" a:h="0.2"/>'
    '<dc:b xmlns:d="http://ns.adobe.com/xap/1.0/sType/Dimensions#"><d:w>200</d:w><d:h>100</d:h></dc:b>'
    '<dc:c xmlns:m="http://ns.microsoft.com/photo/1.2/t/Region#" m:Rectangle="0.1, 0.1, 0.2, 0.2"/>'
    '<dc:d xmlns:i="http://iptc.org/std/Iptc4xmpExt/2008-02-29/" i:rbUnit="pixel">'
    "<i:rbX>20</i:rbX><i:rbY>10</i:rbY><i:rbW>40</i:rbW><i:rbH>20</i:rbH></dc:d>"
)


def copied(folder, name="out.tif", source="photo", change=lambda pixels: pixels):
    pages = read_pages(folder / source)
    write_pages(folder / name, [change(page.pixels) for page in pages], like=pages)
    return folder / name


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize(("form", "name"), [("JPEG", "a.jpg"), ("JPEG", "a.png"), ("AVIF", "a.png"), ("HEIF", "a.png")])
def test_boxes_turn_with_the_pixels(tmp_path, orientation, form, name):
    tags = camera_exif(orientation)
    tags[Tag.ExifOffset][37396] = 40, 20, 40, 20
    options = {"exif": tags.tobytes(), "xmp": packet(elements=BOXES)}
    if form == "HEIF":
        pillow_heif.encode("RGB", (200, 100), FACE.tobytes(), tmp_path / "photo", **options)
    else:
        Image.fromarray(FACE).save(tmp_path / "photo", form, **options)
    with Image.open(copied(tmp_path, name)) as saved:
        rows, columns = np.nonzero(np.asarray(saved)[..., 1] > 128)
        text, size = saved.info["xmp"].decode(), np.tile(saved.size, 2)
        subject = saved.getexif().get_ifd(Tag.ExifOffset)[37396]
        assert ImageOps.exif_transpose(saved).size == ((100, 200) if orientation > 4 else (200, 100))
    corner = np.array([columns.min(), rows.min(), np.ptp(columns) + 1, np.ptp(rows) + 1])
    centre = corner + np.r_[corner[2:] / 2, 0, 0]
    numbers = np.array(re.findall(r'(?<=[">, ])[\d.]+(?=["<,])', text[text.index("<dc:a") :]), float)
    np.testing.assert_allclose(
        [*numbers, *subject], np.r_[centre / size, size[:2], corner / size, corner, centre], 1e-6
    )


@pytest.mark.parametrize(("tag", "shape"), [(None, (64, 48, 3)), (1, (48, 64, 3))])
def test_xmp_turns_a_photo_whose_exif_does_not_say(tmp_path, tag, shape):
    options = {"exif": camera_exif(tag).tobytes()} if tag else {}
    assert (
        read_bytes(tmp_path, encoded(ramps(), "JPEG", xmp=packet('tiff:Orientation="6"'), **options)).pixels.shape
        == shape
    )


def test_line_breaks_in_an_xmp_attribute_stay(tmp_path):
    photo = read_bytes(tmp_path, encoded(ramps(), "JPEG", xmp=packet('tiff:Orientation="1" dc:title="a&#xA;b"')))
    assert b"a&#10;b" in photo.xmp


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("text", ["Zoë 港 😀".encode(), "Zoë".encode("latin-1"), "港".encode("shift-jis")])
def test_a_comment_in_any_coding_stays(tmp_path, suffix, text):
    read_bytes(tmp_path, encoded(ramps(), "JPEG", comment=text))
    written = copied(tmp_path, f"a.{suffix}").read_bytes()
    assert text in written or text.decode().encode("utf-16-le") in written


def test_a_turned_avif_keeps_its_exif_text(tmp_path):
    tags = camera_exif(6)
    tags[Tag.Artist] = "x" * 6
    photo = read_bytes(tmp_path, encoded(ramps(), "AVIF", exif=tags).replace(b"x" * 6, "山田".encode()))
    assert (photo.pixels.shape, "山田".encode() in photo.exif) == ((64, 48, 3), True)


GEO = [
    (33550, "d", 3, (0.5, 0.5, 0)),
    (33922, "d", 6, (0, 0, 0, 5e5, 41e5, 0)),
    (34735, "H", 8, (1, 1, 0, 1, 1024, 0, 1, 1)),
]


@pytest.mark.parametrize("order", "<>")
def test_georeferencing_stays_until_the_pixels_move(tmp_path, order):
    tifffile.imwrite(tmp_path / "photo", ramps(), extratags=[*GEO, (42113, "s", 0, "0")], byteorder=order)
    with tifffile.TiffFile(tmp_path / "photo") as source, tifffile.TiffFile(copied(tmp_path)) as saved:
        assert saved.geotiff_metadata == source.geotiff_metadata
        assert (saved.geotiff_metadata["ModelTiepoint"][3], saved.pages.first.tags[42113].value) == (5e5, "0")
    with pytest.warns(UserWarning, match="without the georeferencing"):
        path = copied(tmp_path, "cut.tif", change=lambda pixels: pixels[5:])
    with tifffile.TiffFile(path) as saved:
        assert 33922 not in saved.pages.first.tags


def wide_tiff(**options):
    tifffile.imwrite(data := io.BytesIO(), ramps(), **options)
    return data.getvalue()


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    "data",
    [
        png_with(chunk(b"pHYs", struct.pack(">IIB", 45, 64, 0))),
        encoded(ramps(), "JPEG").replace(b"\0\0\1\0\1\0\0", b"\0\0\x2d\0\x40\0\0", 1),
        wide_tiff(resolution=(45, 64), resolutionunit="none"),
        wide_tiff(resolution=(64, 45), resolutionunit="none", extratags=[(274, "H", 1, 6)]),
    ],
    ids=["png", "jpeg", "tiff", "turned"],
)
def test_the_shape_of_a_pixel_stays(tmp_path, suffix, data):
    read_bytes(tmp_path, data)
    saved = read_photo(copied(tmp_path, f"a.{suffix}"))
    assert (saved.aspect, saved.dpi) == (pytest.approx(64 / 45), None)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("dpi", [(235186, 117593), (25.4, 25.4), (300, 300)])
def test_any_resolution_stays(tmp_path, suffix, dpi):
    write_photo(path := tmp_path / f"a.{suffix}", Photo(ramps(), dpi=dpi))
    assert read_photo(path).dpi == pytest.approx(dpi, rel=1e-3)


def test_jpeg_2000_has_a_resolution(tmp_path):
    plain = encoded(ramps(), "JPEG2000")
    start, end = (plain.index(kind) - 4 for kind in (b"jp2h", b"jp2c"))
    said = box(b"res ", box(b"resc", struct.pack(">4H2B", 30000, 254, 15000, 254, 2, 2)))
    photo = read_bytes(tmp_path, plain[:start] + box(b"jp2h", plain[start + 8 : end] + said) + plain[end:])
    assert photo.dpi == pytest.approx((150, 300))


RED = np.outer([1, 0, 0], np.arange(256)).astype(np.uint8)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
@pytest.mark.parametrize("look", [{"photometric": "miniswhite"}, {"colormap": RED.astype(np.uint16) << 8}])
def test_imagej_shows_a_result_as_it_showed_the_photo(tmp_path, dtype, look):
    planes = np.stack([NOISE[..., 0]] * 6).reshape(3, 2, 37, 51).astype(dtype)
    tifffile.imwrite(tmp_path / "photo", planes, imagej=True, metadata={"LUTs": [RED, RED[::-1]]}, **look)
    tifffile.tiffcomment(
        tmp_path / "photo", "ImageJ=1.54f\nimages=6\nchannels=2\nslices=3\nhyperstack=true\nmode=composite\n"
    )
    with tifffile.TiffFile(tmp_path / "photo") as source, tifffile.TiffFile(copied(tmp_path)) as saved:
        np.testing.assert_equal(
            *((x.imagej_metadata, x.asarray(), x.pages[0].photometric, x.pages[0].colormap) for x in (saved, source))
        )
    with pytest.warns(UserWarning, match="the look-up table"):
        write_photo(tmp_path / "a.png", read_photo(tmp_path / "photo"))


def test_ome_with_broken_xml_keeps_its_calibration(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.ome.tif", NOISE[..., 0], metadata={"Name": "H+E", "PhysicalSizeX": 0.2})
    path.write_bytes(path.read_bytes().replace(b"H+E", b"H&E"))
    with pytest.warns(UserWarning, match="describes other planes"):
        photo = read_photo(path)
    assert (photo.pixels.tolist(), photo.stack.steps["X"]) == (NOISE[..., 0].tolist(), (0.2, "µm"))


@pytest.mark.parametrize(
    ("mode", "options"),
    [
        ("RGB", {"quality": 30}),
        ("L", {"progressive": True}),
        ("RGB", {"keep_rgb": True}),
        ("CMYK", {"dpi": (300, 300)}),
    ],
)
@pytest.mark.parametrize("orientation", [1, 6, 7])
def test_an_unchanged_jpeg_is_not_compressed_again(tmp_path, mode, options, orientation):
    Image.fromarray(NOISE).convert(mode).save(
        tmp_path / "photo", "JPEG", exif=camera_exif(orientation).tobytes(), **options
    )
    photo, saved = read_photo(tmp_path / "photo"), read_photo(copied(tmp_path, "a.jpg", change=np.copy))
    np.testing.assert_array_equal(saved.pixels, photo.pixels)
    assert (exif.parse(saved.exif), saved.dpi) == (exif.parse(photo.exif), photo.dpi)


def test_a_jpeg_is_compressed_again_if_it_was_painted_on_or_a_quality_is_given(tmp_path):
    photo = read_bytes(tmp_path, encoded(NOISE, "JPEG", quality=100))
    write_photo(tmp_path / "same.jpg", photo)
    write_photo(tmp_path / "small.jpg", photo, quality=20)
    photo.pixels[:16] = 0
    write_photo(tmp_path / "painted.jpg", photo)
    assert (tmp_path / "same.jpg").read_bytes() == photo.path.read_bytes()
    assert (tmp_path / "small.jpg").stat().st_size < photo.path.stat().st_size / 2
    assert read_photo(tmp_path / "painted.jpg").pixels[:16].max() == 0


@pytest.mark.parametrize("dtype", ["f4", "f8", "i4"])
@pytest.mark.parametrize(
    ("ground", "spots"), [(100, (700, 2000, 4000)), (100, (300, 340, 380)), (0, (2, 3, 4)), (-900, (-7, 0, 9))]
)
@pytest.mark.parametrize("scale", [1, 1 / 255, 1e-9])
def test_bright_spots_stay_apart_in_a_png(tmp_path, dtype, ground, spots, scale):
    pixels = np.full((1100, 8), ground, float)
    pixels[[1, 4, 7], 1] = spots  # where a sample of the rows misses them
    write_photo(path := tmp_path / "a.png", (pixels * (1 if dtype == "i4" else scale)).astype(dtype))
    saved = read_photo(path).pixels[[0, 1, 4, 7], 1].astype(float)
    np.testing.assert_allclose(
        (saved - saved[0]) / np.ptp(saved), np.subtract((ground, *spots), ground) / (spots[2] - ground), atol=1e-3
    )


def test_restored_spots_are_kept_and_every_page_has_one_scale(tmp_path):
    source = Photo(np.pad(np.float32([[500, 1000]]), 9), "linear")
    write_pages(path := tmp_path / "a.tif", [source.pixels, source.pixels * 4], like=[source] * 2, bits=16)
    assert [page.pixels[9, 9:11].tolist() for page in read_pages(path)] == [[8192, 16384], [32768, 65535]]


def test_light_far_above_a_profiles_white_is_clipped_and_named(tmp_path):
    photo = Photo(np.pad(np.float32([[9]]), 9, constant_values=0.25), "linear", icc_profile=profiles.linear(grey=True))
    with pytest.warns(UserWarning, match="brighter than white"):
        write_photo(path := tmp_path / "a.png", photo)
    assert read_photo(path).pixels[9, 8:10].tolist() == [16384, 65535]


@pytest.mark.parametrize("black", [0, 256])
@pytest.mark.parametrize("stated", [True, False])
def test_a_blown_sky_is_not_pink(tmp_path, black, stated):
    light = np.tile([[0.1, 0.2], [0.2, 0.1]], (32, 48))
    light[:32, :32] = 0.85
    light += (1 - light) * black / 4095
    tags = [(50734, "2I", 1, (85, 100), False)] * stated
    write_dng(
        path := tmp_path / "a.dng",
        light,
        camera=tags,
        sensor=[(50714, "H", 1, black, False)],
        neutral=(1, 2, 1, 1, 1, 2),
    )
    sky, grey = read_photo(path).pixels[[12, 50], [12, 60]] / 65535
    white = 0.85 if stated else 1
    np.testing.assert_allclose([sky * white, grey * white], [[0.85] * 3, [0.2] * 3], atol=0.004)


def test_a_bright_colour_is_not_taken_for_a_blown_one(tmp_path):
    light = np.tile([[0.45, 0.6], [0.6, 0.1]], (32, 48))
    write_dng(path := tmp_path / "a.dng", light, neutral=(1, 2, 1, 1, 1, 2))
    red, green, _ = read_photo(path).pixels[30, 30]
    assert red > 1.3 * green


def test_a_cr3_has_its_exif_in_boxes():
    def directory(tag, text):
        return exif.assemble({tag: directories.Value(directories.ASCII, text)})

    said = {
        b"CMT1": directory(Tag.Model, b"R5\0"),
        b"CMT2": directory(Tag.LensModel, b"RF50\0"),
        b"CMT4": directory(1, b"N\0"),
    }
    canon = box(b"uuid", bytes.fromhex("85c0b687820f11e08111f4ce462b6a48") + b"".join(map(box, said, said.values())))
    (tags := Image.Exif()).load(raw._canon_exif(box(b"ftyp", b"crx \0\0\0\1") + box(b"moov", canon)))
    assert (tags[Tag.Model], tags.get_ifd(Tag.ExifOffset), tags.get_ifd(Tag.GPSInfo)) == (
        "R5",
        {Tag.LensModel: "RF50"},
        {1: "N"},
    )


def test_a_raw_file_without_exif_says_so_and_is_given_none(tmp_path):
    write_dng(path := tmp_path / "a.dng", np.full((64, 96), 0.2), preview=ramps())
    with pytest.warns(UserWarning, match="without the camera's EXIF data"):
        write_photo(tmp_path / "a.jpg", read_photo(path))
    assert read_photo(tmp_path / "a.jpg").exif is None


@pytest.mark.parametrize(("tone", "code"), [("pq", 16), ("hlg", 18)])
def test_hdr_is_restored_in_its_own_light(tmp_path, tone, code):
    values = np.linspace(0, 1, 4096)
    curve, scene = hdr_light(values, tone), 3 * (samples.camera()[100:260, 180:340] / 255) ** 2.2 + 0.01
    truth = np.interp(scene, curve, values)
    assert np.interp(1, curve, values) == pytest.approx({"pq": 0.58, "hlg": 0.75}[tone], abs=0.002)  # ITU-R BT.2408
    light = signal.fftconvolve(np.pad(scene, 4, "reflect"), Disk(9).kernel(), "valid")
    noisy = np.interp(light, curve, values) + np.random.default_rng(0).normal(0, 0.001, truth.shape)
    photo = read_bytes(tmp_path, png_with(chunk(b"cICP", bytes([9, code, 0, 1])), pixels=np.uint16(noisy * 65535)))
    own, as_srgb = (deblur(photo, None, Disk(9), tone=name, networks=False) for name in ("auto", "srgb"))
    assert own.tone == tone
    assert np.std(own.image / 65535 - truth) < 0.9 * np.std(as_srgb.image / 65535 - truth)
    write_photo(path := tmp_path / "a.tif", own.image, like=photo)
    assert read_photo(path).tone == tone


@pytest.mark.parametrize(("tone", "code"), [("pq", 16), ("hlg", 18)])
def test_napari_shows_hdr_greys_nearly_as_srgb_would(tmp_path, tone, code):
    values = np.linspace(0, 1, 4096)
    greys = np.interp([[0.05, 0.18, 0.9]], hdr_light(values, tone), values)
    path = read_bytes(tmp_path, png_with(chunk(b"cICP", bytes([9, code, 0, 1])), pixels=np.uint16(greys * 65535))).path
    [(pixels, options, _)] = photo_layer_data(path)
    shown = (pixels[0] / options["contrast_limits"][1]) ** options["gamma"]
    np.testing.assert_allclose(shown, [0.25, 0.46, 0.95], atol=0.12)


@pytest.mark.parametrize("bits", [8, 10])
@pytest.mark.parametrize("still", [True, False])
def test_an_animated_avif_gives_its_first_frame(tmp_path, bits, still):
    frames = np.stack([ramps(np.uint16) >> (16 - bits + n) for n in range(3)]).astype(f"u{1 + (bits > 8)}")
    data = imagecodecs.avif_encode(frames, 100, bitspersample=bits)
    with pytest.warns(UserWarning, match="3 pictures"):
        pixels = read_bytes(
            tmp_path,
            data
            if still
            else data.replace(b"meta", b"free", 1).replace(b"avif", b"iso8", 1).replace(b"mif1", b"iso8", 1),
        ).pixels
    assert distance(pixels, ramps()) < 0.005
    assert not still or pixels.dtype == frames.dtype
