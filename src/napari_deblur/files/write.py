"""Write a photo as faithfully as its format allows."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..imaging.arrays import Array, size_text
from ..model.photo import FilePath, Photo, needs_curve
from .atomic import atomic_write
from .formats import colour, depth, embed, exif, tiff

_JPEG, _TIFF = (".jpg", ".jpeg"), (".tif", ".tiff")
WRITE_SUFFIXES = (*_JPEG, ".png", *_TIFF)


def write_photo(path: FilePath, pixels: Any, *, like: Photo | None = None, overwrite: bool = False) -> None:
    """Write a JPEG, PNG or TIFF file, whole or not at all.

    TIFF keeps any type exactly. PNG keeps 8 and 16 bits, and takes other types to 16. JPEG takes everything to 8, and
    lays transparency on white. A raw file's pixels get the sRGB curve, except in a float TIFF.

    Parameters
    ----------
    path
        Its suffix chooses the format.
    pixels
        Grey ``(H, W)``, RGB ``(H, W, 3)`` or RGBA ``(H, W, 4)``, or a `Photo`.
    like
        The photo whose colour profile, EXIF data and resolution to carry over. Its file is never overwritten.
    overwrite
        Whether another file that is already there may be replaced.

    Raises
    ------
    ValueError
        If the format is unknown, or cannot hold `pixels`.
    OSError
        If the file exists, or cannot be written. Whatever was there is left as it was.
    """
    if isinstance(pixels, Photo):
        pixels, like, source = pixels.pixels, like or pixels, pixels.path
    else:
        source = None
    write_pages(path, [pixels], like=[like], overwrite=overwrite, inputs=[source])


def write_pages(
    path: FilePath,
    pages: Sequence[Any],
    *,
    like: Sequence[Photo | None] | None = None,
    overwrite: bool = False,
    inputs: Iterable[FilePath | None] = (),
) -> None:
    """`write_photo` for any number of pages, each like its own photo. The further `inputs` are never overwritten."""
    suffix = check_format(path, pages=len(pages))
    models = like or [None] * len(pages)
    photos = [_prepared(_checked(page, suffix), model, suffix) for page, model in zip(pages, models, strict=True)]
    with atomic_write(path, overwrite=overwrite, inputs=[*inputs, *(photo.path for photo in photos)]) as file:
        if suffix in _TIFF:
            tiff.encode(file, photos)
        else:
            (embed.encode_jpeg if suffix in _JPEG else embed.encode_png)(file, photos[0])


def check_format(path: FilePath, suffixes: Collection[str] = WRITE_SUFFIXES, *, pages: int = 1) -> str:
    """The suffix of `path` in lower case, if it is among `suffixes` and its format holds so many pages."""
    suffix = Path(path).suffix.lower()
    if suffix not in suffixes:
        raise ValueError(f"Cannot write {path}: its name must end in one of {', '.join(suffixes)}.")
    if pages == 0 or (pages > 1 and suffix not in _TIFF):
        cause = f"only TIFF holds {pages} pages, so end its name in .tif" if pages else "there is no picture"
        raise ValueError(f"Cannot write {path}: {cause}.")
    return suffix


def _checked(page: Any, suffix: str) -> Array:
    pixels = np.asarray(page)
    if pixels.shape[2:] == (1,):
        pixels = pixels[..., 0]
    if pixels.dtype.kind not in "biuf":
        raise ValueError(f"A photo holds integers or floats, not {pixels.dtype}.")
    if pixels.ndim < 2 or pixels.shape[2:] not in ((), (3,), (4,)) or not pixels.size:
        raise ValueError(f"A photo has the shape (H, W), (H, W, 3) or (H, W, 4), not {pixels.shape}.")
    if suffix in _JPEG and max(pixels.shape) > embed.JPEG_LONGEST_SIDE:
        raise ValueError(f"A JPEG cannot hold {size_text(pixels.shape)} px; save as PNG or TIFF.")
    if pixels.dtype.kind == "b":
        return pixels * np.uint8(255)
    return pixels.astype(pixels.dtype.newbyteorder("="), copy=False)


def _prepared(pixels: Array, like: Photo | None, suffix: str) -> Photo:
    """The pixels as the format stores them, with a profile and EXIF data that fit."""
    like = like or Photo(pixels)
    profile, jpeg = like.icc_profile, suffix in _JPEG
    if suffix in _TIFF and pixels.dtype.kind == "f":
        profile = colour.linear_profile(grey=pixels.ndim == 2) if like.is_raw else profile
    elif suffix not in _TIFF or like.is_raw:
        # The source's range where that applies, so that a result is exactly as bright as its source would be.
        span = depth.levels(like.pixels if like.pixels.dtype == pixels.dtype else pixels)
        # Eight bits of linear light would band in the shadows, and many viewers ignore a profile.
        curved = needs_curve(like) and (like.is_raw or jpeg)
        if curved and profile and colour.space(profile) == "rgb" and pixels.ndim == 3:
            pixels = colour.to_srgb(depth.requantise(pixels, span, np.uint16, flatten=True), profile)
            span, curve = depth.levels(pixels), None
        else:
            curve = colour.srgb_curve if curved else None
        dtype = np.uint8 if jpeg or pixels.dtype == np.uint8 else np.uint16
        pixels = depth.requantise(pixels, span, dtype, curve=curve, flatten=jpeg)
        profile = None if curved else profile
    if colour.space(profile) == "gray" and pixels.ndim == 3 and (pixels[..., 1:3] == pixels[..., :1]).all():
        pixels = pixels[..., ::3] if pixels.shape[2] == 4 else pixels[..., 0]  # grey with alpha was read as RGBA
    fits = colour.space(profile) == ("rgb" if pixels.shape[2:] >= (3,) else "gray")
    data = exif.for_upright(like.exif, pixels.shape)
    return replace(like, pixels=pixels, icc_profile=profile if fits else None, exif=data)
