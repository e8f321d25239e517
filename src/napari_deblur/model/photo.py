"""A photo's pixels, and what its file said about them."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeAlias

from ..imaging.arrays import Array

FilePath: TypeAlias = str | os.PathLike[str]
Tone: TypeAlias = Literal["srgb", "linear"]


@dataclass(frozen=True, eq=False)
class Photo:
    """What `read_photo` returns.

    Attributes
    ----------
    pixels
        Upright; grey ``(H, W)``, RGB ``(H, W, 3)`` or RGBA ``(H, W, 4)``. Samples of 10 to 14 bits fill 16.
    tone
        How the values relate to light.
    icc_profile
        The colour profile of `pixels`.
    exif
        The EXIF data as a TIFF structure, with its orientation reset.
    dpi
        Pixels per inch, across and down.
    is_raw
        Whether `pixels` were developed from a camera's raw file.
    path
        The file that was read. `write_photo` never overwrites it.
    """

    pixels: Array = field(repr=False)
    tone: Tone = "srgb"
    icc_profile: bytes | None = field(default=None, repr=False, kw_only=True)
    exif: bytes | None = field(default=None, repr=False, kw_only=True)
    dpi: tuple[float, float] | None = field(default=None, kw_only=True)
    is_raw: bool = field(default=False, kw_only=True)
    path: Path | None = field(default=None, kw_only=True)


def needs_curve(photo: Photo) -> bool:
    """Whether the file itself says that it holds linear light, which looks too dark if it is shown as it is.

    Untagged linear data, a microscope's for one, is shown by every viewer with no curve, and so is its result.
    """
    return photo.tone == "linear" and (photo.is_raw or photo.icc_profile is not None)
