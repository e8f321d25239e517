"""IPTC records, which JPEG and PNG keep among Photoshop's resources."""

import struct
from collections.abc import Iterator

from . import parts

SIGNATURE = b"Photoshop 3.0\0"

_RECORDS = 1028
# The resources that hold a thumbnail, a copy of other metadata, or the state of Photoshop's windows and dialogs.
_OF_THE_FILE = {*range(1000, 1100), 3000, 4000, 4001, *range(7000, 7008), 10000} - {1008, 1034, 1035, 1064}
_SQUARE = struct.pack(">d", 1)  # ends 1064, unless the pixels have another shape
_PREVIEW = (b"\2\xc8", b"\2\xc9", b"\2\xca")  # datasets 2:200 to 2:202
_LONGEST_TEXT = 2000  # bytes, a caption's; a longer dataset that has a zero byte is a bitmap or a sound


def _resources(data: bytes) -> Iterator[tuple[int, bytes]]:
    data, start = data.removeprefix(SIGNATURE), 0
    if data.startswith(b"\x1c"):  # some programs store the records bare
        yield _RECORDS, data
    while data.startswith(b"8BIM", start) and start + 12 <= len(data):
        content = start + 6 + (data[start + 6] + 2) // 2 * 2 + 4  # after a name of even length, and the size
        length = int.from_bytes(data[content - 4 : content])
        yield int.from_bytes(data[start + 4 : start + 6]), data[content : content + length]
        start = content + length + length % 2


def unwrap(resources: bytes) -> bytes | None:
    """The records among the resources."""
    return dict(_resources(resources)).get(_RECORDS) or None


def left_out(resources: bytes) -> list[str]:
    """The name of what else is among them."""
    others = {number for number, x in _resources(resources) if any(x) and x[4:] != _SQUARE} - _OF_THE_FILE
    return ["Photoshop's paths" if 2000 <= number < 3000 else "Photoshop's notes" for number in others]


def wrap(records: bytes) -> bytes:
    """The inverse of `unwrap`."""
    return b"8BIM" + struct.pack(">H2xI", _RECORDS, len(records)) + records + bytes(len(records) % 2)


def without_pictures(records: bytes, lost: list[str]) -> bytes | None:
    """Less the preview, and any dataset that is not text."""
    kept, start = [], 0
    while records.startswith(b"\x1c", start):
        name, length, body = records[start + 1 : start + 3], int.from_bytes(records[start + 3 : start + 5]), start + 5
        if length >= 2**15:  # it counts the bytes of a longer length
            length, body = int.from_bytes(records[body : body + length - 2**15]), body + length - 2**15
        content = records[body : body + length]
        if name in _PREVIEW:
            pass
        elif parts.holds_picture(content) or (length > _LONGEST_TEXT and b"\0" in content):
            lost.append(f"the IPTC dataset {name[0]}:{name[1]}")
        else:
            kept.append(records[start : body + length])
        start = body + length
    return b"".join(kept) or None
