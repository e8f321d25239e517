"""Small pictures and files for the tests."""

import io
import struct
import zlib

import numpy as np
import tifffile
from PIL import ExifTags, Image, ImageCms

from napari_deblur import read_photo

Tag = ExifTags.Base
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def ramps(dtype=np.uint8, shape=(48, 64)):
    """Red rises to the right and green downwards, so that any turn, flip or swap shows."""
    rows, columns = np.meshgrid(*(np.linspace(0, 1, n) for n in shape), indexing="ij")
    picture = np.dstack([columns, rows, 0.25 + rows * columns / 2])
    return (
        picture.astype(dtype) if np.dtype(dtype).kind == "f" else np.rint(picture * np.iinfo(dtype).max).astype(dtype)
    )


def distance(one, other):
    """The mean difference, with white as 1."""
    assert one.shape == other.shape
    return abs(one / np.iinfo(one.dtype).max - other / np.iinfo(other.dtype).max).mean()


def camera_exif(orientation=1):
    exif = Image.Exif()
    exif.update({Tag.Model: "Model 7", Tag.Orientation: orientation})
    exif[Tag.ExifOffset] = {Tag.DateTimeOriginal: "2020:01:02 03:04:05", Tag.ExifImageWidth: 1, Tag.FNumber: 2.5}
    exif[Tag.GPSInfo] = {ExifTags.GPS.GPSLatitudeRef: "N"}
    return exif


def write_dng(path, light, orientation=1, *, camera=(), sensor=(), neutral=(1, 1) * 3, preview=None):
    """A Bayer mosaic of grey `light`, behind a thumbnail, as cameras store it. A JPEG `preview` names no camera."""
    tags = [
        (50706, "B", 4, (1, 4, 0, 0), False),
        *[(271, "s", 0, "Maker", False), (272, "s", 0, "Model 7", False)] * (preview is None),
        (50708, "s", 0, "Maker Model 7", False),
        (274, "H", 1, orientation, False),
        (50721, "2i", 9, (3, 1, -3, 2, -1, 2, -1, 1, 2, 1, 0, 1, 0, 1, -1, 5, 1, 1), False),
        (50728, "2I", 3, neutral, False),
    ]
    mosaic = [(33421, "H", 2, (2, 2), False), (33422, "B", 4, (0, 1, 1, 2), False), (50717, "H", 1, 4095, False)]
    with tifffile.TiffWriter(path) as writer:
        small, coding = (np.zeros((8, 8, 3), np.uint8), None) if preview is None else (preview, "jpeg")
        options = {"extratags": [*tags, *camera], "compression": coding, "metadata": None, "software": False}
        writer.write(small, subfiletype=1, subifds=1, **options)
        writer.write(
            np.rint(light * 4095).astype(np.uint16), photometric="cfa", extratags=[*mosaic, *sensor], metadata=None
        )


def encoded(pixels, form, **options):
    Image.fromarray(pixels).save(data := io.BytesIO(), form, **options)
    return data.getvalue()


def chunk(kind, content):
    return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))


def packet(attributes="", elements=""):
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        '<rdf:Description rdf:about="" xmlns:dc="http://purl.org/dc/elements/1.1/" '
        'xmlns:tiff="http://ns.adobe.com/tiff/1.0/" xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" '
        f'xmlns:crs="http://ns.adobe.com/camera-raw-settings/1.0/" {attributes}>'
        f"<dc:subject>港 Zoë</dc:subject>{elements}</rdf:Description></rdf:RDF></x:xmpmeta>"
    ).encode()


def box(kind, content):
    return (len(content) + 8).to_bytes(4) + kind + content


def segment(marker, content):
    return struct.pack(">BBH", 0xFF, marker, len(content) + 2) + content


def resource(number, content):
    return b"8BIM" + struct.pack(">H2xI", number, len(content)) + content + bytes(len(content) % 2)


def png_with(*chunks, pixels=None):
    plain = encoded(ramps() if pixels is None else pixels, "PNG")
    return plain[:33] + b"".join(chunks) + plain[33:]


def read_bytes(folder, data):
    (path := folder / "photo").write_bytes(data)
    return read_photo(path)
