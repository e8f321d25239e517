"""Decode AVIF, at its full depth."""

import io
import struct

import imagecodecs

from ...imaging.arrays import Array
from ...model.photo import Photo
from . import boxes, common, profiles
from .decoding import Admit, fill_type, warn_of_frames
from .metadata import settled

BRANDS = {b"avif", b"avis"}


def decode(data: bytes, admit: Admit) -> Photo:
    """The first picture. Pillow, which would cut it to 8 bits, gives its metadata, with the container's orientation."""
    image = common.open_image(io.BytesIO(data), "AVIF")
    admit(*image.size)
    warn_of_frames(getattr(image, "n_frames", 1))
    properties = boxes.primary_properties(data)
    pixels = imagecodecs.avif_decode(data, 0)
    coding = dict(properties).get(b"av1C") or data[data.find(b"av1C") + 4 :][:4]  # of a grid, its tiles have it
    if pixels.dtype.itemsize > 1:
        pixels = fill_type(pixels, 12 if coding[2] & 0x20 else 10)
    profile, primaries = image.info.get("icc_profile"), None
    for kind, content in properties:
        if kind == b"clap":
            pixels = _cropped(pixels, content)
        elif kind == b"colr" and content.startswith(b"nclx"):
            primaries, transfer = struct.unpack_from(">HH", content, 4)
            profile = profile or profiles.coded(primaries, transfer, grey=pixels.shape[2:] < (3,))
    stored = Photo(pixels, icc_profile=profile, exif=image.info.get("exif"), xmp=image.info.get("xmp"))
    return settled(stored, srgb=primaries == profiles.SRGB_PRIMARIES)


def _cropped(pixels: Array, aperture: bytes) -> Array:
    """libavif leaves this to its caller. An aperture that makes no sense is ignored, as browsers do."""
    terms = struct.unpack_from(">4IiIiI", aperture)
    if not all(terms[1::2]):
        return pixels
    width, height, across, down = (above / below for above, below in zip(terms[::2], terms[1::2], strict=True))
    top, left = int((pixels.shape[0] - height) / 2 + down), int((pixels.shape[1] - width) / 2 + across)
    window = pixels[max(top, 0) : top + round(height), max(left, 0) : left + round(width)]
    return window if window.size and window.shape[:2] == (round(height), round(width)) else pixels
