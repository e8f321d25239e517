"""A photo's pixels, and what its file said about them."""

from dataclasses import dataclass
from typing import Literal

from .._arrays import Array


@dataclass(frozen=True, eq=False)
class Photo:
    """What `read_photo` returns.

    Attributes
    ----------
    pixels
        Upright; grey ``(H, W)``, RGB ``(H, W, 3)`` or RGBA ``(H, W, 4)``.
    tone
        How the values relate to light.
    """

    pixels: Array
    tone: Literal["srgb", "linear"] = "srgb"
