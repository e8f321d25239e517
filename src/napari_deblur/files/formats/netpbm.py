"""Decode PGM and PPM, which Pillow would cut to 8 bits in colour."""

import re

import numpy as np

from ...model.photo import Photo
from .decoding import TRUNCATED, Admit, Refusal, stretched
from .metadata import settled

_GAP = rb"(?:\s|#[^\r\n]*[\r\n])+"
HEADER = re.compile(rb"P([2356])" + (_GAP + rb"(\d+)") * 3 + rb"\s")


def decode(data: bytes, admit: Admit) -> Photo:
    """Binary or text, with white at any value."""
    header = HEADER.match(data)
    assert header is not None
    kind, width, height, white = map(int, header.groups())
    admit(width, height)
    if not (width and height and 0 < white < 2**16):
        raise Refusal(TRUNCATED)
    channels, dtype = 3 if kind in (3, 6) else 1, np.dtype("u1" if white < 256 else "u2")
    count = width * height * channels
    if kind > 4:
        samples = np.frombuffer(data, dtype.newbyteorder(">"), count, header.end()).astype(dtype)
    else:
        samples = np.array(re.sub(rb"#[^\r\n]*", b"", data[header.end() :]).split()[:count]).astype(dtype)
    return settled(Photo(stretched(samples.reshape(height, width, channels), white)))
