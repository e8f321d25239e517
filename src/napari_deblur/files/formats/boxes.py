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


def primary_properties(data: bytes) -> list[tuple[bytes, bytes]]:
    """The name and content of each property of a HEIF or AVIF file's main picture. A thumbnail has others."""
    found = {box.kind: box for box in walk(data)}
    for outer, skipped in (b"meta", 4), (b"iprp", 0):
        if outer not in found:
            return []
        found |= {box.kind: box for box in walk(data, found[outer].start + skipped, found[outer].end)}
    properties = [(box.kind, data[box.start : box.end]) for box in walk(data, *found[b"ipco"][1:])]
    primary, table = (
        int.from_bytes(data[found[b"pitm"].start + 4 : found[b"pitm"].end]),
        data[slice(*found[b"ipma"][1:])],
    )
    item_bytes, index_bytes, start = 4 if table[0] else 2, 1 + table[3] % 2, 8
    while start < len(table):
        item, first = int.from_bytes(table[start : start + item_bytes]), start + item_bytes + 1
        start = first + table[first - 1] * index_bytes
        if item == primary:
            places = range(first, start, index_bytes)
            indices = [int.from_bytes(table[n : n + index_bytes]) % 2 ** (8 * index_bytes - 1) for n in places]
            return [properties[index - 1] for index in indices if index]
    return []
