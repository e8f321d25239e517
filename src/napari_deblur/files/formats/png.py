"""Decode and encode PNG. libpng does the pixels; the chunks around them are read and written here.

Pillow cuts 16-bit colour to 8, and refuses a file for a long profile or a bad checksum on a comment.
"""

import os
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from typing import BinaryIO

import imagecodecs
import numpy as np

from ...model.photo import Photo
from . import iptc, parts, profiles
from .decoding import Admit, unsupported, warn_of_frames
from .directories import ratio
from .metadata import LONGEST_MARK, settled, with_resolution

SIGNATURE = b"\x89PNG\r\n\x1a\n"

_LEVEL = 3  # within a few percent of the default's size on photos, in half the time
_HEADER_BYTES = 33
_INCH = 0.0254
_FOR_PIXELS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT")
_MARK = b"dbLR"  # private, and by its last capital not to be kept by an editor
_KNOWN = b"iCCP cICP sRGB cHRM gAMA pHYs eXIf tEXt zTXt iTXt acTL fcTL fdAT".split()
_KNOWN += [*b"bKGD sBIT hIST sPLT tIME iDOT vpAg caNv orNT".split(), _MARK]  # these tell only of the file
_LONGEST_INFLATED = 2**26  # bytes, of all profiles and texts together
_XMP = "XML:com.adobe.xmp"
_HEX = "Raw profile type "  # starts the keywords under which ImageMagick and ExifTool keep other formats' metadata
_HIDDEN = ("icc", "icm", "exif", "app1", "xmp", "iptc", "8bim")
_OF_THE_FILE = ("date:", "exif:", "icc:", "png:", "tiff:", "jpeg:", "Thumb::")  # what ImageMagick notes unasked


def bare(data: bytes) -> bytes:
    """The file with only what its pixels need."""
    return b"".join([SIGNATURE, *(chunk for kind, chunk in _chunks(data) if kind in _FOR_PIXELS), _chunk(b"IEND", b"")])


def decode(data: bytes, admit: Admit) -> Photo:
    """The first picture."""
    if data[12:16] == b"CgBI":
        raise unsupported("Apple's CgBI variant of PNG")
    admit(*struct.unpack_from(">II", data, 16))
    pixels = imagecodecs.png_decode(bare(data))
    others = [(kind, bytes(chunk[8:-4])) for kind, chunk in _chunks(data) if kind not in _FOR_PIXELS]
    chunks, said = dict(reversed(others)), sorted(_texts(others), key=lambda pair: pair[0])
    texts = {key: "\n".join(dict.fromkeys(x for _, x in same)) for key, same in groupby(said, lambda pair: pair[0])}
    warn_of_frames(int.from_bytes(chunks.get(b"acTL", b"")[:4]))
    hidden = {key.removeprefix(_HEX).lower(): _unhexed(text) for key, text in texts.items() if key.startswith(_HEX)}
    across, down, in_metres = struct.unpack_from(">IIB", chunks.get(b"pHYs", b"").ljust(9, b"\0"))
    profile = _profile(chunks, grey=pixels.shape[2:] < (3,)) or hidden.get("icc") or hidden.get("icm")
    lost = [parts.named("the chunk", kind, content) for kind, content in chunks.items() if kind not in _KNOWN]
    lost += [parts.named("the profile", name) for name in hidden if name not in _HIDDEN]
    lost += parts.trailer(data[len(SIGNATURE) + sum(len(chunk) for _, chunk in _chunks(data)) + 12 :])
    stored = Photo(
        pixels,
        icc_profile=profile,
        exif=chunks.get(b"eXIf") or hidden.get("exif") or hidden.get("app1"),
        xmp=texts[_XMP].encode("utf-8", "surrogateescape") if _XMP in texts else hidden.get("xmp"),
        iptc=iptc.unwrap(hidden.get("iptc") or hidden.get("8bim") or b""),
        comments={key: text for key, text in texts.items() if not key.startswith((_XMP, _HEX, *_OF_THE_FILE))},
        left_out=(*lost, *iptc.left_out(hidden.get("8bim") or b"")),
    )
    photo = settled(with_resolution(stored, across, down, _INCH * bool(in_metres)), srgb=b"sRGB" in chunks)
    # Many programs write a gamma of 1 on pictures that are made for a screen; 8 bits could not hold linear light.
    return replace(photo, tone="srgb") if pixels.dtype == np.uint8 and not {b"iCCP", b"cICP"} & set(chunks) else photo


def _chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    start, view = len(SIGNATURE), memoryview(data)
    while start + 12 <= len(data):
        length, kind = struct.unpack_from(">I4s", data, start)
        if kind == b"IEND" or start + 12 + length > len(data):  # libpng tells whether any pixels are missing
            return
        yield kind, view[start : start + 12 + length]
        start += 12 + length


def _texts(chunks: list[tuple[bytes, bytes]]) -> Iterator[tuple[str, str]]:
    room = _LONGEST_INFLATED
    for kind, content in chunks:
        keyword, _, body = content.partition(b"\0")
        with suppress(zlib.error, IndexError):
            if kind == b"iTXt":
                text = body[2:].split(b"\0", 2)[2]
                text = _inflated(text, room) if body[0] else text
                yield keyword.decode("latin-1"), text.decode("utf-8", "surrogateescape")
            elif kind in (b"tEXt", b"zTXt"):
                text = _inflated(body[1:], room) if kind == b"zTXt" else body
                yield (
                    keyword.decode("latin-1"),
                    text.decode("utf-8" if keyword == _XMP.encode() else "latin-1", "replace"),
                )
            else:
                continue
            room -= len(text)


def _inflated(data: bytes, room: int = _LONGEST_INFLATED) -> bytes:
    stream = zlib.decompressobj()
    inflated = stream.decompress(data, max(1, room))
    if not stream.eof:
        raise zlib.error
    return inflated


def _unhexed(text: str) -> bytes | None:
    with suppress(ValueError, IndexError):
        return bytes.fromhex(text.lstrip("\n").split("\n", 2)[2])  # after a name and a length
    return None


def _profile(chunks: dict[bytes, bytes], *, grey: bool) -> bytes | None:
    """By the mark that ranks highest."""
    code, own = chunks.get(b"cICP", b""), b""
    with suppress(KeyError, zlib.error):
        own = _inflated(chunks[b"iCCP"].partition(b"\0")[2][1:])
    if len(code) == 4 and profiles.code_of(own) != code:
        return profiles.coded(code[0], code[1], grey=grey) or own
    if own:
        return own
    if b"sRGB" in chunks:
        return None
    points, gamma = chunks.get(b"cHRM", b""), int.from_bytes(chunks.get(b"gAMA", b"")[:4])
    return profiles.described(
        [value / 1e5 for value in struct.unpack(">8I", points)] if len(points) == 32 else None,
        1e5 / gamma if gamma else None,
        grey=grey,
    )


def mark_in(file: BinaryIO) -> bytes | None:
    """What `encode` stored."""
    file.seek(len(SIGNATURE))
    while len(heading := file.read(8)) == 8 and heading[4:] != b"IDAT":
        if heading[4:] == _MARK:
            return file.read(min(int.from_bytes(heading[:4]), LONGEST_MARK))
        file.seek(int.from_bytes(heading[:4]) + 4, os.SEEK_CUR)
    return None


def encode(file: BinaryIO, photo: Photo, mark: bytes | None) -> list[str]:
    """Write one to four channels of 8 or 16 bits, and name what is lost."""
    lost: list[str] = []
    data = memoryview(imagecodecs.png_encode(np.ascontiguousarray(photo.pixels), _LEVEL))
    file.write(data[:_HEADER_BYTES])
    for kind, content in _metadata(photo, lost):
        file.write(_chunk(kind, content))
    if mark:
        file.write(_chunk(_MARK, mark))
    file.write(data[_HEADER_BYTES:])
    return lost


def _chunk(kind: bytes, content: bytes) -> bytes:
    return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))


def _metadata(photo: Photo, lost: list[str]) -> Iterator[tuple[bytes, bytes]]:
    if photo.icc_profile:
        if code := profiles.code_of(photo.icc_profile):
            yield b"cICP", code
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(photo.icc_profile)
    if photo.exif:
        yield b"eXIf", photo.exif
    if photo.dpi and 1 <= min(photo.dpi) / _INCH <= max(photo.dpi) / _INCH < 2**31 - 1:
        yield b"pHYs", struct.pack(">IIB", *(round(value / _INCH) for value in photo.dpi), 1)
    elif photo.dpi:
        lost.append("the resolution")
    elif photo.aspect != 1:
        yield b"pHYs", struct.pack(">IIB", *ratio(1 / photo.aspect, 2**16), 0)
    for keyword, text in photo.comments.items():
        data = text.encode("utf-8", "surrogateescape")
        is_unicode = data.decode("utf-8", "ignore") == text  # or else in a code page that its file did not name
        yield (
            b"iTXt" if is_unicode else b"tEXt",
            keyword.encode("latin-1", "replace") + bytes(5 if is_unicode else 1) + data,
        )
    if photo.xmp:
        yield b"iTXt", _XMP.encode() + bytes(5) + photo.xmp
    if photo.iptc:
        resources = iptc.wrap(photo.iptc)
        lines = "\n".join(["", "IPTC profile", f"{len(resources):8}", resources.hex("\n", -36), ""])
        yield b"zTXt", f"{_HEX}iptc\0\0".encode() + zlib.compress(lines.encode())
