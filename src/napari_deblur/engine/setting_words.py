"""Settings and their values in words, for someone who does not read Python."""

from typing import Any

import numpy as np

from ..model.blur_field import BlurField
from ..model.noise import Noise
from ..model.psf import Disk
from ..restoration import name_of
from .describe import describe_blur

_SETTINGS = {
    "psf": "Blur",
    "psfs": "Blur of each region",
    "kind": "Kind of blur",
    "blur_field": "Blur across the photo",
    "foreground": "Kept sharp",
    "set_aside": "Set aside",
    "guard": "Guard band",
    "noise_gain": "Multiple of the noise",
    "tone": "Tone curve",
    "levels": "Black and white",
    "value_range": "Range of restored values",
    "max_blur": "Widest blur to remove",
    "networks": "Trained networks",
    "corrects": "Restore what has no region",
    "quality": "JPEG quality",
    "bits": "Bit depth",
}
_NAMES = {
    "auto": "Automatic",
    "srgb": "sRGB",
    "ar1": "First-order autoregressive",
    "spa": "Spectral pre-adaptation (SPA)",
    "liu-jia": "Liu and Jia's",
    "liu-jia-small": "Liu and Jia's, small",
    "cg": "Conjugate gradients",
    "neumann": "Neumann series",
    "mpe": "Minimal polynomial extrapolation",
    "richardson-lucy": "Richardson-Lucy",
    "tv": "Total variation",
    "admm": "ADMM",
    "ubc-admm": "ADMM with unknown boundaries",
    "none": "No extension",
}
_UNSET = {
    "foreground": "Nothing",
    "set_aside": "Nothing",
    "regions": "No regions",
    "max_blur": "No limit",
    "value_range": "No limit",
}


def describe_setting(name: str) -> str:
    """What a keyword of `deblur` is called in words."""
    return _SETTINGS.get(name, name.replace("_", " ").capitalize())


def describe_value(name: str, value: Any) -> str:
    """The value of the setting called `name`."""
    if value is None:
        return _UNSET.get(name, "Automatic")
    if isinstance(value, str):
        return _NAMES.get(value, value.replace("-", " ").capitalize())
    if isinstance(value, bool | np.bool_):
        return "Yes" if value else "No"
    if name == "psf":
        shape = f", softness {value.softness:.2f}, rim {value.rim:.2f}" if isinstance(value, Disk) else ""
        words = describe_blur(value) + shape
        return words[0].upper() + words[1:]
    if name == "psfs":
        return "; ".join(f"Region {label}: {describe_blur(psf)}" for label, psf in value.items()) or "Automatic"
    if isinstance(value, BlurField):
        return "One blur" if value.is_uniform else "No blur" if value.main is None else "Changes across the photo"
    if isinstance(value, Noise):
        shaped = [what for what, curve in (("grain", value.colour), ("tone", value.by_tone)) if curve]
        return f"{value.sigma:.3g}" + f", varying with {' and '.join(shaped)}" * bool(shaped)
    if isinstance(value, tuple):
        return " to ".join(f"{end:g}" for end in value)
    if callable(value):
        return name_of(value)
    if np.ndim(value):
        return _describe_map(name, np.asarray(value))
    return {"strength": "{:.0%}", "guard": "{:g} px", "max_blur": "{:g} px"}.get(name, "{:.4g}").format(value)


def _describe_map(name: str, values: Any) -> str:
    share = f"{np.count_nonzero(values) / values.size:.1%} of the photo"
    if name == "strength":
        return f"Painted over {share}, up to {values.max():.0%}"
    if name == "regions":
        return f"{np.count_nonzero(np.unique(values))}, over {share}"
    return share if values.any() else "Nothing"
