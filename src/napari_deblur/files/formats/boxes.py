"""The nested boxes that HEIF, AVIF and JPEG 2000 files are made of."""

from collections.abc import Iterator
from typing import NamedTuple


class Box(NamedTuple):
    """A box's name, and where its content lies. `end` is past the end of a file that was cut short."""

    kind: bytes
    start: int
    end: int


def walk(data: bytes, start: int = 0, end: int | None = None) -> Iterator[Box]:
    """The boxes of one level."""
    end = len(data) if end is None else min(end, len(data))
    while start + 8 <= end:
        length, heading = int.from_bytes(data[start : start + 4]), 8
        if length == 1:
            length, heading = int.from_bytes(data[start + 8 : start + 16]), 16
        length = length or end - start
        if length < heading:
            return
        yield Box(data[start + 4 : start + 8], start + heading, start + length)
        start += length


def brands(header: bytes) -> list[bytes]:
    """What a file of ISO's family says that it is, the main brand first; nothing for another file."""
    end = min(int.from_bytes(header[:4]), len(header)) if header[4:8] == b"ftyp" else 0
    return [header[start : start + 4] for start in range(8, end, 4)]


def inside(data: bytes, *path: bytes) -> bytes:
    """The content of the first box at the end of a path of names; nothing if there is none."""
    for kind in path:
        data = next((data[box.start + 4 * (kind == b"meta") : box.end] for box in walk(data) if box.kind == kind), b"")
    return data
