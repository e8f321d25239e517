"""Decode JPEG 2000, at its full depth."""

import io
import struct
from dataclasses import replace

import imagecodecs
import numpy as np

from ...model.photo import Photo
from . import boxes, colour, common, exif, iptc, parts
from .decoding import Admit, fill_type, unsupported
from .metadata import settled, with_resolution

SIGNATURES = (b"\0\0\0\x0cjP  \r\n\x87\n", b"\xff\x4f\xff\x51")

_CMYK, _SRGB, _GREY, _SYCC = 12, 16, 17, 18
_OTHER_SPACES = set(range(1, 27)) - {_CMYK, _SRGB, _GREY, _SYCC, 15}  # 15 is two-level grey
_EXIF, _XMP = b"JpgTiffExif->JP2", bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_IPTC = (bytes.fromhex("33c7a4d2b81d4723a0baf1a3e097ad38"), bytes.fromhex("09a14e97c0b442e0bebf36df6f0ce36f"))
_GEOTIFF = bytes.fromhex("b14bf8bd083d4b43a5ae8cd7d5a6ce03")
_KNOWN = (b"jP  ", b"ftyp", b"rreq", b"jp2h", b"jp2c", b"uuid", b"uinf", b"jpch", b"jplh", b"free")


def decode(data: bytes, admit: Admit) -> Photo:
    """A JP2 file or a bare codestream."""
    outer = list(boxes.walk(data)) if data.startswith(SIGNATURES[0]) else []
    inner = [box for header in outer if header.kind == b"jp2h" for box in boxes.walk(data, header.start, header.end)]
    found = {box.kind: box for box in reversed(outer + inner)}
    stream = found[b"jp2c"].start if outer else 0
    right, bottom, left, top, count = struct.unpack_from(">4I16xH", data, stream + 8)
    admit(right - left, bottom - top)
    components = {struct.unpack_from("3B", data, stream + 42 + 3 * n) for n in range(count)}
    mark = data[slice(*found[b"colr"][1:])] if b"colr" in found else b""
    profile, space = (mark[3:], None) if mark[:1] in (b"\2", b"\3") else (None, int.from_bytes(mark[3:7]))
    if count > 4 or space in _OTHER_SPACES:
        raise unsupported("JPEG 2000 that is not grey, RGB or CMYK")
    inks = space == _CMYK or colour.space(profile) == "cmyk"
    if profile or inks:  # or else the decoder converts to sRGB, and clips
        plain = b"\1\0\0" + (_GREY if count < 3 and b"pclr" not in found else _SRGB).to_bytes(4)
        data = data[: found[b"colr"].start] + plain + data[found[b"colr"].start + len(plain) :]
    depth = data[found[b"pclr"].start + 3] if b"pclr" in found else max(components)[0]
    if len(components) == 1 or (space == _SYCC and len({bits for bits, _, _ in components}) == 1):
        pixels = fill_type(imagecodecs.jpeg2k_decode(data), depth % 128 + 1)
    elif depth < 8:  # only Pillow takes channels of several sizes, and only to 8 bits
        pixels = np.asarray(common.open_image(io.BytesIO(data), "JPEG2000"))
    else:
        raise unsupported("deep JPEG 2000 whose channels differ in size or depth")
    blocks = {data[box.start : box.start + 16]: data[box.start + 16 : box.end] for box in outer if box.kind == b"uuid"}
    records = next((iptc.unwrap(blocks[name]) for name in _IPTC if name in blocks), None)
    tags = exif.parse(blocks.get(_EXIF), None) | exif.parse(blocks.get(_GEOTIFF), exif.GEOTIFF)
    lost = [parts.named("the box", box.kind) for box in outer if box.kind not in _KNOWN]
    lost += [parts.named("a private box", content=blocks[x]) for x in blocks.keys() - {_EXIF, _XMP, _GEOTIFF, *_IPTC}]
    stored = Photo(pixels, icc_profile=profile, exif=exif.assemble(tags, blocks.get(_EXIF)), xmp=blocks.get(_XMP))
    stored = replace(stored, iptc=records, left_out=tuple(lost))
    for box in sorted(boxes.walk(data, *found[b"res "][1:]), reverse=True) if b"res " in found else ():  # captured last
        terms = struct.unpack(">4H2b", data[box.start : box.end].ljust(10, b"\0")[:10])
        down, across = (terms[2 * n] / (terms[2 * n + 1] or np.inf) * 10.0 ** terms[4 + n] for n in (0, 1))
        stored = with_resolution(stored, across, down, 0.0254)  # per metre
    if inks:
        stored = replace(stored, pixels=colour.from_inks(pixels, profile))
    return settled(stored if pixels.dtype.kind == "u" else replace(stored, tone="linear"), srgb=inks)
