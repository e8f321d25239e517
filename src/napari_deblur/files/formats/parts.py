"""Two rules that hold for every format: no earlier picture is carried over, and whatever else is left out is named.

Each decoder lists the parts of its file that it takes, or that only tell how the pixels are stored or previewed. All
others go into `Photo.left_out`, known or not.
"""

import re
from collections.abc import Iterable

MAKERS_NOTES = "the camera maker's notes"
# A JPEG is known by its start, less the first byte, which some cameras spoil; or else by its scan.
_JPEG = rb"\xd8\xff(?:\xdb\0[\x43\x84\xc5]|[\xe0-\xef]..[A-Za-z]{3})|\xff\xda\0(?:\x0c\x03|\x08\x01)"
PICTURE = re.compile(_JPEG + rb"|\x89PNG\r\n|GIF8[79]a|WEBPVP8|\0\0\0.ftyp|\x0cjP  \r\n|BM.{12}\x28\0\0\0", re.DOTALL)

_TIFF = re.compile(rb"II\*\0\x08\0\0\0|MM\0\*\0\0\0\x08")
_ENCODED = re.compile(rb"(?:[\w+/=-]{32,}+(?:\s|\\[nr]|&#\w{2,4};)*+)++")  # lines of base64 or of hexadecimal digits
_SHORTEST_ENCODED = 256  # characters; twice the longest checksum
_FEWEST_SYMBOLS = 12  # hexadecimal has 16, and a ruled line or a long number has fewer
_KINDS = {
    "an HDR gain map": rb"gain-?map|iso:ts:21496|^tmap",
    "a video": rb"ftyp(?!hei|avi|mif)|^mpvd",
    "a depth map": rb"depth|auxid:2",
    "content credentials": rb"c2pa",
    "another picture": rb"\xff\xd8\xff",
}
_BYTES = {0xDC00 + byte: byte for byte in range(128, 256)}  # undoes Python's escape for what is not UTF-8
_HEAD = 2**16  # bytes of a part that say what it is


def holds_picture(content: bytes | str) -> bool:
    """Whether something that should be text holds a picture's file, or any data that is encoded as letters."""
    data = content.translate(_BYTES).encode("latin-1", "replace") if isinstance(content, str) else content
    runs = (found[0] for found in _ENCODED.finditer(data.replace(b"\0", b"")))  # UTF-16 too
    encoded = any(len(run) >= _SHORTEST_ENCODED and len(set(run) - set(b"-=_ \r\n")) >= _FEWEST_SYMBOLS for run in runs)
    return encoded or bool(PICTURE.search(data) or _TIFF.search(data))


def named(what: str, label: bytes | str = "", content: bytes = b"") -> str:
    """A part by what it holds if that is plain, or else as `what`, with the word that its `label` starts with."""
    label = label.encode() if isinstance(label, str) else label
    kind = next((name for name, sign in _KINDS.items() if re.search(sign, label + content[:_HEAD], re.I)), None)
    word = re.match(rb"[A-Za-z0-9][\w :./-]{1,40}", label)
    return kind or (f"{what} {word[0].decode().strip()!r}" if word else what)


def trailer(content: bytes) -> list[str]:
    """The name of what follows the end of a picture, unless that is padding."""
    return [named("the data after the picture", content=content)] if content.strip(b"\0\xff \r\n") else []


def listed(names: Iterable[str], most: int = 8) -> str:
    """As a sentence lists them, each once."""
    every = list(dict.fromkeys(names))
    *others, last = every if len(every) <= most else [*every[: most - 1], f"{len(every) - most + 1} more parts"]
    return f"{', '.join(others)} and {last}" if others else last
