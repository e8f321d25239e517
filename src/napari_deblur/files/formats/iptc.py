"""IPTC records, which JPEG and PNG keep among Photoshop's resources."""

import struct

SIGNATURE = b"Photoshop 3.0\0"

_RESOURCE = b"8BIM\x04\x04"


def unwrap(resources: bytes) -> bytes | None:
    """The records among the resources. Some programs store them bare."""
    resources = resources.removeprefix(SIGNATURE)
    if resources.startswith(b"\x1c"):
        return resources
    start = 0
    while resources.startswith(b"8BIM", start) and start + 12 <= len(resources):
        content = start + 6 + (resources[start + 6] + 2) // 2 * 2 + 4  # after a name of even length, and the size
        length = int.from_bytes(resources[content - 4 : content])
        if resources.startswith(_RESOURCE, start):
            return resources[content : content + length] or None
        start = content + length + length % 2
    return None


def wrap(records: bytes) -> bytes:
    """The inverse of `unwrap`."""
    return _RESOURCE + struct.pack(">2xI", len(records)) + records + bytes(len(records) % 2)
