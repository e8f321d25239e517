"""Bring what a file said about its picture into line with the upright pixels."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

from ...model.photo import Photo
from . import colour, exif, xmp
from .decoding import grey_or_colour, upright, upright_dpi

LONGEST_MARK = 65000  # bytes; a JPEG's segment holds little more


def settled(stored: Photo, turn: int | None = None, *, srgb: bool = False) -> Photo:
    """A photo as its decoder found it, made upright, with the tone that its profile states.

    `turn` replaces the orientation in the EXIF data. `srgb` says that the pixels are in sRGB's primaries whatever
    the EXIF data says, because they were converted or the format has a mark of its own.
    """
    turn = exif.orientation(stored.exif) if turn is None else turn
    pixels = upright(grey_or_colour(stored.pixels), turn)
    profile = stored.icc_profile if colour.space(stored.icc_profile) in ("gray", "rgb") else None
    if profile is None and not srgb:
        profile = exif.profile(exif.parse(stored.exif, exif.COLOUR), grey=pixels.ndim == 2)
    return replace(
        stored,
        pixels=pixels,
        tone=colour.tone_of(profile, stored.tone),
        icc_profile=profile,
        exif=exif.for_upright(stored.exif, pixels.shape, srgb=srgb and profile is None),
        xmp=xmp.for_upright(stored.xmp, developed=stored.is_raw),
        dpi=upright_dpi(stored.dpi or exif.dpi(stored.exif), turn),
    )


def warn_of_loss(form: str, lost: Sequence[str]) -> None:
    """Name what a format has no place for."""
    if lost:
        warnings.warn(f"The {form} file is saved without {' and '.join(lost)}, which it cannot hold.", stacklevel=2)


def named_comments(keywords: Sequence[str]) -> list[str]:
    """For `warn_of_loss`."""
    return [f"the text called {keyword!r}" for keyword in keywords]
