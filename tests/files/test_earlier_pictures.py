"""No earlier picture reaches a result, and whatever else stays behind is named in one warning."""

import base64
import io
import struct
import warnings

import numpy as np
import pillow_heif
import pytest
import tifffile
from files.pictures import Tag, box, chunk, encoded, packet, png_with, ramps, read_bytes, resource, segment
from PIL import Image

from napari_deblur import Photo, read_photo, write_photo
from napari_deblur.files import read_pages, write_pages
from napari_deblur.files.formats import directories, exif

NOISE = np.random.default_rng(0).integers(0, 256, (24, 32, 3), np.uint8)
OLD, BITMAP = encoded(NOISE, "JPEG"), NOISE.tobytes()
VIDEO = box(b"ftyp", b"mp42\0\0\0\0") + box(b"mdat", BITMAP)
IMAGE = 'xmlns:GImage="http://ns.google.com/photos/1.0/image/"'
CAPTION = b"\x1c\x02\x78\x00\x07Studio7"


def exif_with(tag, content, *, order="<", nested=False):
    """A model's name, and `content` under a tag; or with no tag, as the thumbnail."""
    group = {tag: directories.Value(directories.UNDEFINED, content)} if tag else {}
    tags = {Tag.Model: directories.Value(directories.ASCII, b"Model 7\0")} | (
        {Tag.ExifOffset: group} if nested else group
    )
    data = bytearray(
        (b"II*\0\x08\0\0\0" if order == "<" else b"MM\0*\0\0\0\x08") + directories.directory_bytes(tags, 8, order=order)
    )
    if not tag:
        struct.pack_into(order + "I", data, 22, len(data))
        second = {513: directories.whole(len(data) + 30), 514: directories.whole(len(content))}
        data += directories.directory_bytes(second, len(data), order=order) + content
    return exif.SIGNATURE + data


def jpeg(**options):
    return encoded(ramps(), "JPEG", **options)


def as_text(data):
    return base64.encodebytes(data).decode()


def tiff(pixels=None, **options):
    tifffile.imwrite(data := io.BytesIO(), ramps()[..., 0] if pixels is None else pixels, **options)
    return data.getvalue()


def saved(folder, photo, name, pixels=None):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        write_pages(path := folder / name, [photo.pixels // 2 if pixels is None else pixels], like=[photo])
    return path, [str(warning.message) for warning in caught]


THUMBNAILS = f'<xmp:Thumbnails xmlns:xmp="http://ns.adobe.com/xap/1.0/"><rdf:Alt><rdf:li>{as_text(OLD)}</rdf:li></rdf:Alt></xmp:Thumbnails>'
HIDDEN = {
    **{f"thumbnail-{form}": encoded(ramps(), form, exif=exif_with(0, OLD)) for form in ("JPEG", "PNG", "WEBP", "AVIF")},
    "bitmap-thumbnail": jpeg(exif=exif_with(0, BITMAP, order=">")),
    "stray-in-exif": jpeg(exif=exif_with(Tag.Artist, b"someone") + OLD),
    "makers-preview": jpeg(exif=exif_with(Tag.MakerNote, b"Maker\0" + OLD + b"lens", nested=True)),
    "spoilt-preview": jpeg(exif=exif_with(Tag.MakerNote, b"Maker\0" + OLD[1:-2], nested=True)),
    "user-comment": jpeg(exif=exif_with(Tag.UserComment, b"UNICODE\0" + as_text(OLD).encode("utf-16-le"), nested=True)),
    "private-tag": jpeg(exif=exif_with(60000, BITMAP)),
    "resources-in-exif": jpeg(exif=exif_with(Tag.ImageResources, resource(1036, OLD))),
    "photoshop": jpeg(extra=segment(0xED, b"Photoshop 3.0\0" + resource(1036, OLD) + resource(1028, CAPTION))),
    "iptc-preview": jpeg(extra=segment(0xED, b"Photoshop 3.0\0" + resource(1028, b"\x1c\2\xca\x09\0" + BITMAP))),
    "xmp-thumbnail": jpeg(xmp=packet(elements=THUMBNAILS)),
    "xmp-attribute": jpeg(xmp=packet(f'{IMAGE} GImage:Data="{as_text(OLD)}"')),
    "xmp-unknown": jpeg(xmp=packet(elements=f"<dc:source>{as_text(BITMAP).replace(chr(10), '&#xA;')}</dc:source>")),
    "xmp-broken": jpeg(xmp=f"<x:xmpmeta><a {as_text(OLD)}".encode()),
    "xmp-comment": jpeg(xmp=packet(elements=f"<!-- {as_text(OLD)} -->")),
    "comment": jpeg(comment=OLD),
    "trailer": jpeg() + OLD,
    "png-text": png_with(chunk(b"tEXt", b"Comment\0" + OLD.hex().encode())),
    "png-bytes": png_with(chunk(b"tEXt", b"Comment\0" + OLD)),
    "tiff-description": tiff(description=as_text(OLD), metadata=None),
    "tifffile-note": tiff(metadata={"preview": as_text(OLD)}),
    "imagej-overlay": tiff(imagej=True, metadata={"Overlays": [b"Iout" + tiff(NOISE)]}),
    "ome": tiff(ome=True, metadata={"Description": as_text(OLD)}),
}


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif"])
@pytest.mark.parametrize("case", HIDDEN)
def test_no_earlier_picture_reaches_the_result(tmp_path, case, suffix):
    path, said = saved(tmp_path, read_bytes(tmp_path, HIDDEN[case]), f"out.{suffix}")
    result = read_photo(path)
    assert not result.left_out
    written = path.read_bytes()
    for picture in OLD, BITMAP:
        piece, letters = picture[-60:-20], as_text(picture).split()[-3][:40]
        for form in (
            piece,
            piece.hex().encode(),
            piece.decode("latin-1").encode(),
            letters.encode(),
            letters.encode("utf-16-le"),
        ):
            assert form not in written
    assert len(said) <= 1


def test_an_unchanged_jpeg_and_a_photo_made_by_hand_lose_their_thumbnails_too(tmp_path):
    for name, photo in (
        ("a.jpg", read_bytes(tmp_path, HIDDEN["thumbnail-JPEG"] + OLD)),
        ("b.jpg", Photo(ramps(), exif=exif_with(0, OLD))),
    ):
        path, _ = saved(tmp_path, photo, name, photo.pixels)
        assert (OLD[-60:-20] in path.read_bytes(), b"Model 7" in path.read_bytes()) == (False, True)


@pytest.mark.parametrize("order", "<>")
def test_a_makers_notes_keep_their_place_and_order_without_their_preview(tmp_path, order):
    numbers = struct.pack("<4h", -40, -20, -40, 196)  # they start as a JPEG does
    source = exif_with(Tag.MakerNote, numbers + OLD + b"a lens", order=order, nested=True)
    photo = read_bytes(tmp_path, jpeg(exif=source, comment="words"))
    path, said = saved(tmp_path, Photo(photo.pixels, exif=photo.exif, comments={"Author": "Zoë"}), "out.jpg")
    with Image.open(path) as image:
        kept = image.info["exif"]
        assert image.getexif()[Tag.Model] == "Model 7"
    assert (kept[:8], kept.index(numbers), kept.index(b"a lens"), said) == (
        source[:8],
        source.index(numbers),
        source.index(b"a lens"),
        [],
    )


def mpo(**options):
    second = Image.fromarray(NOISE)
    second.encoderinfo = options
    return encoded(ramps(), "MPO", save_all=True, append_images=[second])


def with_pages(*kinds):
    with tifffile.TiffWriter(data := io.BytesIO()) as writer:
        writer.write(ramps(), metadata=None)
        for kind in kinds:
            writer.write(NOISE[..., 0] > 9, subfiletype=kind, photometric="mask" if kind == 4 else None, metadata=None)
    return data.getvalue()


def heic(**options):
    pillow_heif.from_pillow(Image.fromarray(ramps())).save(data := io.BytesIO(), **options)
    return data.getvalue()


def webp_with(content):
    plain = encoded(ramps(), "WEBP", xmp=packet()) + content
    return b"RIFF" + struct.pack("<I", len(plain) - 8) + plain[8:]


LEFT_OUT = {
    "an HDR gain map": mpo(xmp=packet('hdrgm:Version="1.0"')),
    "another picture": mpo(),
    "a video": jpeg() + VIDEO,
    "without a video": heic() + box(b"mpvd", VIDEO),
    "the data after the picture": png_with() + b"SEFT",
    "the APP1 data 'FLIR'": jpeg(extra=segment(0xE1, b"FLIR\0\1\0\0")),
    "the APP3 data, which": jpeg(extra=segment(0xE3, b"\x1b[2J")),
    "content credentials": png_with(chunk(b"caBX", b"jumbc2pa")),
    "the chunk 'abCd'": png_with(chunk(b"abCd", b"x")),
    "the chunk 'ABCD'": webp_with(b"ABCD\2\0\0\0xy"),
    "the box 'abcd'": encoded(ramps(), "JPEG2000") + box(b"abcd", b"x"),
    "Photoshop's paths": jpeg(extra=segment(0xED, b"Photoshop 3.0\0" + resource(2000, b"\0\6"))),
    "Photoshop's layers": tiff(extratags=[(37724, 7, 8, b"8BIMLayr")]),
    "the tag 60000": tiff(extratags=[(60000, "s", 0, "a setting")]),
    "without a depth map": encoded(np.dstack([ramps(), ramps()[..., 0]]), "AVIF").replace(b":alpha", b":depth"),
    "a mask page": with_pages(1, 4),
    "a depth map": jpeg(xmp=packet(f'xmlns:d="http://ns.google.com/photos/1.0/depthmap/" d:Data="{as_text(OLD)}"')),
    "the APP4 data, the APP5 data and a video": jpeg(extra=segment(0xE4, b"\1") + segment(0xE5, b"\1")) + VIDEO,
}


@pytest.mark.parametrize("name", LEFT_OUT)
def test_what_is_not_carried_over_is_named_once(tmp_path, name):
    _, said = saved(tmp_path, read_bytes(tmp_path, LEFT_OUT[name]), "out.tif")
    assert [name in words for words in said] == [True]


def large_preview():
    data = bytearray(mpo())
    second = data.index(b"MPF\0") + 70  # its entry in the index
    data[second : second + 4] = b"\1\0\1\0"
    return data


@pytest.mark.parametrize(
    "data",
    [
        *(
            HIDDEN[case]
            for case in ("thumbnail-JPEG", "thumbnail-AVIF", "thumbnail-WEBP", "photoshop", "xmp-thumbnail")
        ),
        *(
            jpeg() + bytes(99),
            large_preview(),
            with_pages(1),
            heic(thumbnails=[16]),
            png_with(chunk(b"tIME", bytes(7))),
        ),
        encoded(np.dstack([ramps(), ramps()[..., 0]]), "AVIF"),
        jpeg(comment="-" * 300 + "0123456789" * 40 + " 港" * 300),
    ],
    ids=lambda _: "",
)
def test_previews_padding_and_long_text_cause_no_warning(tmp_path, data):
    assert saved(tmp_path, read_bytes(tmp_path, data), "out.png")[1] == []


def test_many_pages_and_many_parts_make_one_short_warning(tmp_path):
    (path := tmp_path / "a.tif").write_bytes(
        tiff(np.stack([NOISE[..., 0]] * 5), extratags=[(60000 + n, "H", 1, 1) for n in range(50)])
    )
    with pytest.warns(UserWarning, match="60006 and 43 more parts") as caught:
        write_pages(tmp_path / "out.tif", [page.pixels for page in read_pages(path)], like=read_pages(path))
    assert len(caught) == 1


def test_entities_in_xmp_are_not_expanded(tmp_path):
    (secret := tmp_path / "secret.txt").write_text("not for others")
    chain = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    head = f'<!DOCTYPE x [<!ENTITY e0 "ha"><!ENTITY file SYSTEM "{secret.as_uri()}">{chain}]>'.encode()
    photo = Photo(
        ramps(), xmp=head + packet('tiff:Orientation="1" dc:title="&e9;"', "<dc:source>&file;&e9;</dc:source>")
    )
    write_photo(path := tmp_path / "out.png", photo)
    assert (b"not for others" in path.read_bytes(), path.stat().st_size < 2**16) == (False, True)
