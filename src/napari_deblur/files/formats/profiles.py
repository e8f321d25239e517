"""Make a colour profile for a space that a file marks in another way, since every format that we write holds one."""

import struct
from collections.abc import Sequence
from functools import cache

import imagecodecs
import numpy as np

from ...imaging.arrays import Floats
from ...model.photo import Tone
from ...model.tone import hdr_light

_D65, _C = (0.3127, 0.3290), (0.310, 0.316)
# The x and y of white, red, green and blue.
_SRGB = (*_D65, 0.640, 0.330, 0.300, 0.600, 0.150, 0.060)
_ADOBE = (*_D65, 0.640, 0.330, 0.210, 0.710, 0.150, 0.060)
_P3 = (0.680, 0.320, 0.265, 0.690, 0.150, 0.060)
_SMPTE_C = ("SMPTE C", (*_D65, 0.630, 0.340, 0.310, 0.595, 0.155, 0.070))
# By their codes in ITU-T H.273, which AVIF, HEIF and PNG use.
SRGB_PRIMARIES = 1
_GAMUTS = {
    4: ("NTSC 1953", (*_C, 0.670, 0.330, 0.210, 0.710, 0.140, 0.080)),
    5: ("PAL", (*_D65, 0.640, 0.330, 0.290, 0.600, 0.150, 0.060)),
    6: _SMPTE_C,
    7: _SMPTE_C,
    8: ("Film", (*_C, 0.681, 0.319, 0.243, 0.692, 0.145, 0.049)),
    9: ("Rec. 2020", (*_D65, 0.708, 0.292, 0.170, 0.797, 0.131, 0.046)),
    11: ("DCI-P3", (0.314, 0.351, *_P3)),
    12: ("Display P3", (*_D65, *_P3)),
    22: ("EBU 3213", (*_D65, 0.630, 0.340, 0.295, 0.605, 0.155, 0.077)),
}
_GAMMAS = {4: 2.2, 5: 2.8, 8: 1.0, 17: 2.6}
HDR: dict[int, Tone] = {16: "pq", 18: "hlg"}

_VALUES = np.linspace(0, 1, 1024)
_HEADER_BYTES = 128
_DATE = struct.pack(">6H", 2000, 1, 1, 0, 0, 0)  # in place of the present, so that one input gives one output


@cache
def linear(*, grey: bool = False) -> bytes:
    """sRGB's white and primaries, with no curve."""
    return _made("Linear sRGB", _SRGB, 1.0, grey)


@cache
def adobe_rgb(*, grey: bool = False) -> bytes:
    """The space that cameras offer beside sRGB."""
    return _made("Compatible with Adobe RGB (1998)", _ADOBE, 563 / 256, grey)


def described(points: Sequence[float] | None, curve: float | Floats | None, *, grey: bool) -> bytes | None:
    """From the x and y of white, red, green and blue, and a gamma or a table of light; None stands for sRGB's."""
    if points is not None and (grey or len(points) != 8 or min(points) <= 0 or np.allclose(points, _SRGB, atol=2e-3)):
        points = None
    if isinstance(curve, float) and (abs(curve - 2.2) < 0.03 or not 0.1 < curve < 10) and points is None:
        curve = None  # as programs write sRGB's
    if points is None and curve is None:
        return None
    try:
        return _made(
            "As the photo's file described it", points or _SRGB, _srgb_light() if curve is None else curve, grey
        )
    except imagecodecs.CmsError:  # the points span no gamut
        return None


def coded(primaries: int, transfer: int, *, grey: bool) -> bytes | None:
    """From the codes of ITU-T H.273, which it carries too; None for sRGB and its like."""
    name, points = _GAMUTS.get(primaries, ("sRGB", _SRGB))
    curve = _compressed(HDR[transfer]) if transfer in HDR else _GAMMAS.get(transfer)
    if curve is None and (grey or points is _SRGB):
        return None
    name += f", gamma {curve}" if isinstance(curve, float) else f" {HDR.get(transfer, '').upper()}".rstrip()
    code = (
        bytes([primaries if primaries in _GAMUTS else 1, transfer, 0, 1])
        if 0 < transfer < 19 and transfer != 2
        else None
    )
    return _made(name, points, _srgb_light() if curve is None else curve, grey, code)


def code_of(profile: bytes) -> bytes | None:
    """The four codes of ITU-T H.273 that a profile carries, if it does."""
    code = _tags(profile).get(b"cicp", b"")[8:]
    return code if len(code) == 4 else None


def _srgb_light() -> Floats:
    return np.where(_VALUES <= 0.04045, _VALUES / 12.92, ((_VALUES + 0.055) / 1.055) ** 2.4)


def _compressed(tone: str) -> Floats:
    """For viewers that read only the curve: diffuse white goes to a half, and nothing is clipped."""
    light = hdr_light(_VALUES, tone)
    return light / (1 + light) * (1 + 1 / light[-1])


def _made(name: str, points: Sequence[float], curve: float | Floats, grey: bool, code: bytes | None = None) -> bytes:
    profile = imagecodecs.cms_profile(
        "gray" if grey else "rgb",
        whitepoint=(*points[:2], 1.0),
        primaries=None if grey else points[2:],
        gamma=curve if isinstance(curve, float) else None,
        transferfunction=None if isinstance(curve, float) else np.float32(curve),
    )
    text = name.encode("utf-16-be")
    tags = _tags(profile) | {b"desc": b"mluc" + struct.pack(">4xII4sII", 1, 12, b"enUS", len(text), 28) + text}
    if code:
        tags[b"cicp"] = b"cicp" + bytes(4) + code
    table, body, start = struct.pack(">I", len(tags)), b"", _HEADER_BYTES + 4 + 12 * len(tags)
    for tag, content in tags.items():
        table += struct.pack(">4sII", tag, start + len(body), len(content))
        body += content + bytes(-len(content) % 4)
    return struct.pack(">I", start + len(body)) + profile[4:24] + _DATE + profile[36:_HEADER_BYTES] + table + body


def _tags(profile: bytes) -> dict[bytes, bytes]:
    count = int.from_bytes(profile[_HEADER_BYTES : _HEADER_BYTES + 4])
    table = profile[_HEADER_BYTES + 4 :][: 12 * min(count, 256)]
    entries = struct.iter_unpack(">4sII", table[: len(table) // 12 * 12])
    return {tag: profile[start : start + length] for tag, start, length in entries}
