"""TIFF's directories of tags, which EXIF uses too.

Pillow and tifffile decode a value and guess its type again on writing, which loses scripts and signs. Here a value
stays the bytes that it was.
"""

import os
import struct
from collections.abc import Container, Iterator
from contextlib import suppress
from fractions import Fraction
from typing import BinaryIO, NamedTuple, TypeAlias

import numpy as np

from ...imaging.arrays import Floats

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, SIGNED_RATIONAL, _LONG8, UTF8 = 1, 2, 3, 4, 5, 7, 10, 16, 129
CAMERA, GPS, INTEROPERABILITY, MAKERS_NOTES = 0x8769, 0x8825, 0xA005, 0x927C

_DTYPES = {1: "u1", 2: "u1", 3: "u2", 4: "u4", 5: "2u4", 6: "i1", 7: "u1", 8: "i2", 9: "i4", 10: "2i4", 11: "f4"}
_DTYPES |= {12: "f8", 13: "u4", 16: "u8", 17: "i8", 18: "u8", UTF8: "u1"}
_NESTED = {None: (CAMERA, GPS), CAMERA: (INTEROPERABILITY,)}
_UNICODE = b"UNICODE\0"  # starts UTF-16 in the directory's own byte order
_IPTC = 33723  # bytes that Photoshop declares as longs
_LONGEST_VALUE = 2**26  # bytes; a longer one is damage


class Value(NamedTuple):
    """A tag's type, and its bytes in little-endian order."""

    kind: int
    data: bytes

    def numbers(self) -> Floats:
        """As floats; a fraction over zero is 0."""
        values = np.frombuffer(self.data, "<" + _DTYPES[self.kind][-2:]).astype(np.float64)
        if self.kind in (RATIONAL, SIGNED_RATIONAL):
            return values[::2] / np.where(values[1::2], values[1::2], np.inf)
        return values


Directory: TypeAlias = dict[int, "Value | Directory"]


class Entry(NamedTuple):
    """One line of a directory: where it stands, and where its value does."""

    tag: int
    kind: int
    position: int
    start: int
    length: int


class Reader:
    """The directories of a TIFF file, or of EXIF data. Whatever is damaged is left out."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._size = file, file.seek(0, os.SEEK_END)
        header = self._read(0, 16).ljust(16, b"\0")
        self.order = ">" if header.startswith(b"MM") else "<"
        self.big = b"+" in header[2:4]
        self.first: int = struct.unpack_from(self.order + ("8xQ" if self.big else "4xI"), header)[0]

    def _read(self, start: int, length: int) -> bytes:
        self._file.seek(min(start, self._size))
        return self._file.read(length)

    def entries(self, start: int) -> Iterator[Entry]:
        """Those of the directory at `start`."""
        counter, line, room = (struct.Struct(self.order + code) for code in _layout(self.big))
        with suppress(struct.error):
            for number in range(counter.unpack(self._read(start, counter.size))[0]):
                position = start + counter.size + number * (line.size + room.size)
                tag, kind, count = line.unpack(self._read(position, line.size))
                (place,) = room.unpack(self._read(position + line.size, room.size))
                length = count * np.dtype(_DTYPES.get(kind, "u1")).itemsize
                place = position + line.size if length <= room.size else place
                if kind in _DTYPES and 0 < length <= min(_LONGEST_VALUE, self._size - place):
                    yield Entry(tag, kind, position, place, length)

    def value(self, entry: Entry) -> Value:
        """What an entry holds."""
        value = Value(entry.kind, self._read(entry.start, entry.length))
        return _swapped(entry.tag, value) if self.order == ">" else value

    def directory(self, start: int, wanted: Container[int] | None = None, pointer: int | None = None) -> Directory:
        """The `wanted` tags at `start`, and the whole of the directories that those point to."""
        tags: Directory = {}
        room = 2 * self._size  # a damaged directory may point to the same bytes any number of times
        for entry in self.entries(start):
            if (wanted is None or entry.tag in wanted) and (room := room - entry.length) >= 0:
                value = self.value(entry)
                if entry.tag not in (CAMERA, GPS, INTEROPERABILITY):
                    tags[entry.tag] = value
                elif entry.tag in _NESTED.get(pointer, ()) and (
                    nested := self.directory(int.from_bytes(value.data, "little"), None, entry.tag)
                ):
                    tags[entry.tag] = nested
        return tags


def whole(*numbers: float) -> Value:
    """Rounded, in the shorter type that holds them."""
    values = np.rint(numbers).clip(0, 2**32 - 1)
    return (
        Value(SHORT, values.astype("<u2").tobytes())
        if values.max() < 2**16
        else Value(LONG, values.astype("<u4").tobytes())
    )


def ratio(number: float, most: int) -> tuple[int, int]:
    """The nearest fraction whose terms are from 1 to `most`."""
    if number > 1:
        return ratio(1 / number, most)[::-1]
    return max(Fraction(number).limit_denominator(most), Fraction(1, most)).as_integer_ratio()


def _swapped(tag: int, value: Value) -> Value:
    """In the other byte order."""
    kind, data = value
    if kind == UNDEFINED and data.startswith(_UNICODE) and not data.startswith(b"\xff\xfe", 8):
        return Value(kind, data[:8] + np.frombuffer(data[8 : len(data) // 2 * 2], "u2").byteswap().tobytes())
    return value if tag == _IPTC else Value(kind, np.frombuffer(data, _DTYPES[kind][-2:]).byteswap().tobytes())


def _layout(big: bool) -> tuple[str, str, str]:
    """The struct codes of a directory's count, of an entry up to its value, and of that value or its place."""
    return ("Q", "HHQ", "Q") if big else ("H", "HHI", "I")


def find(tags: Directory, *path: int) -> Value | None:
    """The value at the end of a path of tags."""
    found = tags.get(path[0])
    if isinstance(found, dict):
        return find(found, *path[1:]) if path[1:] else None
    return None if path[1:] else found


def number(tags: Directory, *path: int) -> float | None:
    """The first number of a value."""
    value = find(tags, *path)
    return None if value is None else float(value.numbers()[0])


def pointer_bytes(tag: int, start: int, *, big: bool = False, order: str = "<") -> bytes:
    """An entry that points to a directory."""
    return struct.pack(order + "".join(_layout(big)[1:]), tag, _LONG8 if big else LONG, 1, start)


def directory_bytes(tags: Directory, start: int, *, big: bool = False, order: str = "<", notes_at: int = 0) -> bytes:
    """A directory and all that it points to, to be stored at `start`; but for a maker's notes, which are `notes_at`."""
    counter, line, room = (struct.Struct(order + code) for code in _layout(big))
    end = start + counter.size + len(tags) * (line.size + room.size) + room.size
    table, values = bytearray(counter.pack(len(tags))), bytearray()
    for tag, value in sorted(tags.items()):
        place = end + len(values)
        if isinstance(value, dict):
            table += pointer_bytes(tag, place, big=big, order=order)
            values += directory_bytes(value, place, big=big, order=order, notes_at=notes_at)
            continue
        kind, data = _swapped(tag, value) if order == ">" else value
        table += line.pack(tag, kind, len(data) // np.dtype(_DTYPES[kind]).itemsize)
        if len(data) <= room.size:
            table += data.ljust(room.size, b"\0")
        elif tag == MAKERS_NOTES and notes_at:
            table += room.pack(notes_at)
        else:
            table += room.pack(place)
            values += data + bytes(len(data) % 2)
    return bytes(table + room.pack(0) + values)
