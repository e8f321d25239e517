"""A photo's pixels, and what its file said about them."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

from ..imaging.arrays import Array

FilePath: TypeAlias = str | os.PathLike[str]
Tone: TypeAlias = Literal["srgb", "linear", "pq", "hlg"]


@dataclass(frozen=True, eq=False)
class Stack:
    """How a microscope's planes are arranged and measured. One calibrated plane is a stack with no leading axis.

    Attributes
    ----------
    axes
        A letter for each axis, as tifffile names them. It ends in ``"YX"``.
    shape
        The lengths of the axes before those two.
    steps
        For each axis that is calibrated, the distance between samples and its unit.
    channels
        The names along ``"C"``, if they have any.
    kind, notes
        The flavour of TIFF that it came from, and all else that such a file said, to be written back.
    """

    axes: str
    shape: tuple[int, ...]
    steps: Mapping[str, tuple[float, str]] = field(default_factory=dict)
    channels: tuple[str, ...] = ()
    kind: Literal["imagej", "ome", "shaped"] | None = None
    notes: Mapping[str, Any] = field(default_factory=dict, repr=False)

    @property
    def count(self) -> int:
        """The number of planes."""
        return math.prod(self.shape)


class Compressed(NamedTuple):
    """A JPEG's pixels as its file holds them, with their EXIF orientation, and whether they are CMYK."""

    data: bytes
    turn: int
    inks: bool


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
        The colour profile of `pixels`: the file's own, or one made for a colour space that it marks in another way.
    exif
        The EXIF data as a TIFF structure, with its orientation reset.
    xmp, iptc
        The XMP packet and the IPTC records, which hold captions, keywords and ratings.
    comments
        A PNG's texts by keyword; that of a JPEG or GIF is under ``"Comment"``.
    stack
        The axes and calibration of the TIFF stack of which this is a plane.
    dpi
        Pixels per inch, across and down.
    aspect
        A pixel's width over its height, where no `dpi` tells it.
    is_raw
        Whether `pixels` were developed from a camera's raw file.
    path
        The file that was read. `write_photo` never overwrites it.
    sha256
        The checksum of the bytes that were decoded, in hexadecimal.
    left_out
        The names of what else the file held, such as a gain map or a video. Saving warns of them.
    compressed
        What lets a JPEG be saved again without loss, as long as its pixels are unchanged.

    Examples
    --------
    A `Photo` tells `deblur` what an array alone cannot, such as that its 8-bit values are linear:

    >>> from skimage import data
    >>> from napari_deblur import Disk, Photo, deblur
    >>> deblur(Photo(data.text(), tone="linear"), None, Disk(3), restorer="wiener").tone
    'linear'
    """

    pixels: Array = field(repr=False)
    tone: Tone = "srgb"
    icc_profile: bytes | None = field(default=None, repr=False, kw_only=True)
    exif: bytes | None = field(default=None, repr=False, kw_only=True)
    xmp: bytes | None = field(default=None, repr=False, kw_only=True)
    iptc: bytes | None = field(default=None, repr=False, kw_only=True)
    comments: Mapping[str, str] = field(default_factory=dict, repr=False, kw_only=True)
    stack: Stack | None = field(default=None, repr=False, kw_only=True)
    dpi: tuple[float, float] | None = field(default=None, kw_only=True)
    aspect: float = field(default=1.0, repr=False, kw_only=True)
    is_raw: bool = field(default=False, kw_only=True)
    path: Path | None = field(default=None, kw_only=True)
    sha256: str | None = field(default=None, repr=False, kw_only=True)
    left_out: tuple[str, ...] = field(default=(), repr=False, kw_only=True)
    compressed: Compressed | None = field(default=None, repr=False, kw_only=True)


def needs_curve(photo: Photo) -> bool:
    """Whether the file itself says that it holds linear light, which looks too dark if it is shown as it is.

    Untagged linear data, a microscope's for one, is shown by every viewer with no curve, and so is its result.
    """
    return photo.tone == "linear" and (photo.is_raw or photo.icc_profile is not None)
