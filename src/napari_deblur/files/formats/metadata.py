"""Bring what a file said about its picture into line with the pixels."""

import math
from dataclasses import replace

import numpy as np

from ...model.photo import Photo
from . import colour, exif, iptc, parts, xmp
from .decoding import grey_or_colour, turned

LONGEST_MARK = 65000  # bytes; a JPEG's segment holds little more


def settled(stored: Photo, turn: int = 0, *, srgb: bool = False) -> Photo:
    """A photo as its decoder found it, made upright, with the tone that its profile states.

    `turn` replaces the orientation in the metadata. `srgb` says that the pixels are in sRGB's primaries whatever
    the EXIF data says, because they were converted or the format has a mark of its own.
    """
    turn = turn if turn in range(1, 9) else orientation(stored)
    pixels = np.ascontiguousarray(turned(grey_or_colour(stored.pixels), turn))
    profile = stored.icc_profile if colour.space(stored.icc_profile) in ("gray", "rgb") else None
    if profile is None and not srgb:
        profile = exif.profile(exif.parse(stored.exif, exif.COLOUR), grey=pixels.ndim == 2)
    photo = replace(stored, pixels=pixels, tone=colour.tone_of(profile, stored.tone), icc_profile=profile)
    if not photo.dpi and photo.aspect == 1:
        photo = with_resolution(photo, *exif.resolution(photo.exif))
    return fitted(photo, turn, srgb=srgb and profile is None)


def orientation(stored: Photo) -> int:
    """From 1 to 8, as EXIF numbers them; 1 if the metadata has none that makes sense."""
    value = exif.orientation(stored.exif) or xmp.orientation(stored.xmp)
    return int(value) if 1 <= value <= 8 else 1


def with_resolution(photo: Photo, across: float, down: float, per_inch: float) -> Photo:
    """Given in pixels per unit. If the number of those units `per_inch` is 0, it tells only the pixels' shape."""
    if not (0 < across < math.inf and 0 < down < math.inf) or across == down == 1:
        return photo
    return (
        replace(photo, dpi=(across * per_inch, down * per_inch)) if per_inch else replace(photo, aspect=down / across)
    )


def fitted(photo: Photo, turn: int | None = 1, *, srgb: bool = False) -> Photo:
    """With metadata that is true of the pixels, and holds no other picture.

    The pixels have had `turn` since it was written. None says that they were cut or scaled, so no place is known.
    """
    lost = list(photo.left_out)
    if turn and turn >= 5:
        photo = replace(photo, dpi=photo.dpi and (photo.dpi[1], photo.dpi[0]), aspect=1 / photo.aspect)
    texts = {keyword: text for keyword, text in photo.comments.items() if not parts.holds_picture(text)}
    lost += named_comments([keyword for keyword in photo.comments if keyword not in texts])
    return replace(
        photo,
        exif=exif.fitted(photo, turn, lost, srgb=srgb),
        xmp=xmp.fitted(photo, turn, lost),
        iptc=iptc.without_pictures(photo.iptc or b"", lost),
        comments=texts,
        left_out=tuple(dict.fromkeys(lost)),
    )


def named_comments(keywords: list[str]) -> list[str]:
    """For a list of what is lost."""
    return [f"the text called {keyword!r}" for keyword in keywords]
