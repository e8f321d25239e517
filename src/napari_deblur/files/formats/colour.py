"""Colour profiles, through Little CMS."""

from functools import cache

import imagecodecs
import numpy as np
from PIL import Image

from ...imaging.arrays import Array, Floats
from ...model.photo import Tone

_RELATIVE_COLORIMETRIC, _BLACK_POINT_COMPENSATION = 1, 0x2000
_SPACES = {b"GRAY": "gray", b"RGB ": "rgb", b"CMYK": "cmyk"}
_LINEAR_ABOVE = 0.68  # half of full scale is 0.74 in sRGB if it is linear light, and 0.57 under ProPhoto's gamma of 1.8
_D65 = (0.3127, 0.3290, 1.0)
# The x and y of red, green and blue, by their code in ITU-T H.273.
_PRIMARIES = {
    1: (0.640, 0.330, 0.300, 0.600, 0.150, 0.060),
    9: (0.708, 0.292, 0.170, 0.797, 0.131, 0.046),
    12: (0.680, 0.320, 0.265, 0.690, 0.150, 0.060),
}


def space(profile: bytes | None) -> str | None:
    """``"gray"``, ``"rgb"`` or ``"cmyk"``; None for any other profile, or for none."""
    return _SPACES.get(profile[16:20]) if profile else None


def to_srgb(samples: Array, profile: bytes) -> Array:
    """Samples in a profile's space as sRGB of the same type."""
    return imagecodecs.cms_transform(
        np.ascontiguousarray(samples),
        profile,
        imagecodecs.cms_profile("srgb"),
        colorspace=space(profile),
        outcolorspace="rgb",
        intent=_RELATIVE_COLORIMETRIC,
        flags=_BLACK_POINT_COMPENSATION,
    )


def from_inks(inks: Array, profile: bytes | None) -> Array:
    """CMYK as sRGB: by the printer's profile if there is one that works, else as ideal inks."""
    if profile and space(profile) == "cmyk":
        try:
            return to_srgb(inks, profile)
        except imagecodecs.CmsError:
            pass
    white = np.iinfo(inks.dtype).max
    paper = (white - inks).astype(np.uint32)
    return ((paper[..., :3] * paper[..., 3:] + white // 2) // white).astype(inks.dtype)


def from_ycbcr(samples: Array) -> Array:
    """8-bit luma and chroma as RGB."""
    picture = Image.frombytes("YCbCr", samples.shape[1::-1], samples[..., :3].tobytes())
    return np.dstack([np.asarray(picture.convert("RGB")), samples[..., 3:]])


def tone_of(profile: bytes | None, otherwise: Tone) -> Tone:
    """The tone that a profile states."""
    if not profile or space(profile) not in ("gray", "rgb"):
        return otherwise
    half = np.full((2, 2, 3) if space(profile) == "rgb" else (2, 2), 2**15, np.uint16)
    try:
        return "linear" if to_srgb(half, profile).mean() / 2**16 > _LINEAR_ABOVE else "srgb"
    except imagecodecs.CmsError:
        return otherwise


def srgb_curve(light: Floats) -> Floats:
    """Light from 0 to 1 as sRGB values, exactly as the standard has them."""
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * np.maximum(light, 0) ** (1 / 2.4) - 0.055)


@cache
def linear_profile(*, grey: bool = False) -> bytes:
    """sRGB's white and primaries, with no curve."""
    if grey:
        return imagecodecs.cms_profile("gray", whitepoint=_D65, gamma=1.0)
    return imagecodecs.cms_profile("rgb", whitepoint=_D65, primaries=_PRIMARIES[1], gamma=1.0)


def coded_profile(header: bytes) -> bytes | None:
    """A profile for the wide gamut that an AVIF or HEIF file names by a code, in place of carrying one."""
    start = header.find(b"colrnclx")
    primaries = int.from_bytes(header[start + 8 : start + 10])
    if start < 0 or primaries == 1 or primaries not in _PRIMARIES:
        return None
    values = np.linspace(0, 1, 1024)
    light = np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4).astype(np.float32)
    return imagecodecs.cms_profile("rgb", whitepoint=_D65, primaries=_PRIMARIES[primaries], transferfunction=light)
