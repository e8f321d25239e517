"""Convert colours, through Little CMS."""

import imagecodecs
import numpy as np

from ...imaging.arrays import Array, Floats
from ...model.photo import Tone
from . import profiles

_RELATIVE_COLORIMETRIC, _BLACK_POINT_COMPENSATION = 1, 0x2000
_SPACES = {b"GRAY": "gray", b"RGB ": "rgb", b"CMYK": "cmyk"}
_LINEAR_ABOVE = 0.68  # half of full scale is 0.74 in sRGB if it is linear light, and 0.57 under ProPhoto's gamma of 1.8


def space(profile: bytes | None) -> str | None:
    """``"gray"``, ``"rgb"`` or ``"cmyk"``; None for any other profile, or for none."""
    return _SPACES.get(profile[16:20]) if profile else None


def to_srgb(samples: Array, profile: bytes) -> Array:
    """Samples in a profile's space as sRGB of the same type. Alpha stays as it is."""
    if samples.shape[2:] == (4,) and space(profile) == "rgb":
        return np.dstack([to_srgb(samples[..., :3], profile), samples[..., 3]])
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


def from_ycbcr(samples: Array, weights: Array, references: Array | None) -> Array:
    """Luma and chroma as RGB. `weights` are those of red, green and blue in luma; `references` are TIFF's six."""
    white = np.iinfo(samples.dtype).max
    middle = (white + 1) // 2
    zero, full = np.reshape([0, white, middle, white, middle, white] if references is None else references, (3, 2)).T
    values = (samples[..., :3] - zero.astype(np.float32)) * np.float32([white, middle - 1, middle - 1] / (full - zero))
    luma, (of_red, of_green, of_blue) = values[..., 0], weights.tolist()
    red, blue = luma + (2 - 2 * of_red) * values[..., 2], luma + (2 - 2 * of_blue) * values[..., 1]
    rgb = np.dstack([red, (luma - of_red * red - of_blue * blue) / of_green, blue])
    return np.dstack([np.rint(rgb).clip(0, white).astype(samples.dtype), samples[..., 3:]])


def tone_of(profile: bytes | None, otherwise: Tone) -> Tone:
    """The tone that a profile states."""
    if not profile or space(profile) not in ("gray", "rgb"):
        return otherwise
    if (code := profiles.code_of(profile)) and code[1] in profiles.HDR:
        return profiles.HDR[code[1]]
    half = np.full((2, 2, 3) if space(profile) == "rgb" else (2, 2), 2**15, np.uint16)
    try:
        return "linear" if to_srgb(half, profile).mean() / 2**16 > _LINEAR_ABOVE else "srgb"
    except imagecodecs.CmsError:
        return otherwise


def srgb_curve(light: Floats) -> Floats:
    """Light from 0 to 1 as sRGB values, exactly as the standard has them."""
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * np.maximum(light, 0) ** (1 / 2.4) - 0.055)
