"""Write a photo as faithfully as its format allows."""

import warnings
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import starmap, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from ..imaging.arrays import Array, size_text
from ..model.photo import FilePath, Photo, needs_curve
from .atomic import atomic_write
from .formats import colour, depth, exif, jpeg, parts, png, profiles, tiff_writing
from .formats.metadata import LONGEST_MARK, fitted

_JPEG, _TIFF = (".jpg", ".jpeg"), (".tif", ".tiff")
WRITE_SUFFIXES = (*_JPEG, ".png", *_TIFF)


def write_photo(
    path: FilePath,
    pixels: Any,
    *,
    like: Photo | None = None,
    overwrite: bool = False,
    quality: int | None = None,
    bits: int | None = None,
) -> None:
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
        The photo whose colour profile, metadata and resolution to carry over, with one warning for whatever
        is left out. Its file is never overwritten.
    overwrite
        Whether another file that is already there may be replaced.
    quality
        A JPEG's, from 1 to 100. If None it is 95, or an unchanged JPEG is not compressed again. Other
        formats lose nothing, and refuse it.
    bits
        8 or 16, in place of the depth that suits `pixels`. A JPEG has 8.

    Raises
    ------
    ValueError
        If the format is unknown, or cannot hold `pixels`, or has no such `quality` or `bits`.
    OSError
        If the file exists, or cannot be written. Whatever was there is left as it was.

    Examples
    --------
    >>> from skimage import data
    >>> from napari_deblur import Photo, read_photo, write_photo
    >>> scan = Photo(data.text(), dpi=(300, 300))
    >>> write_photo("negative.tif", 255 - scan.pixels, like=scan)
    >>> read_photo("negative.tif").dpi
    (300.0, 300.0)
    """
    if isinstance(pixels, Photo):
        pixels, like, source = pixels.pixels, like or pixels, pixels.path
    else:
        source = None
    if like and like.compressed and (like.compressed.turn > 1 or like.compressed.inks):
        like = replace(like, compressed=None)  # a program may count on the file being as its array is: upright, and RGB
    write_pages(path, [pixels], like=[like], overwrite=overwrite, inputs=[source], quality=quality, bits=bits)


def write_pages(
    path: FilePath,
    pages: Sequence[Any],
    *,
    like: Sequence[Photo | None] | None = None,
    overwrite: bool = False,
    inputs: Iterable[FilePath | None] = (),
    mark: bytes | None = None,
    quality: int | None = None,
    bits: int | None = None,
) -> None:
    """`write_photo` for any number of pages, each like its own photo. Those of a stack are written as that stack.

    The further `inputs` are never overwritten. `mark` is a short text that starts with the program's name, and is
    stored where no viewer shows it, for `read_mark`.
    """
    suffix = check_format(path, pages=len(pages))
    check_encoding(path, quality=quality, bits=bits)
    if len(mark or b"") > LONGEST_MARK:
        raise ValueError(f"Cannot write {path}: its record is longer than {LONGEST_MARK} bytes.")
    arrays = [_checked(page, suffix) for page in pages]
    models = [model or Photo(pixels) for pixels, model in zip(arrays, like or [None] * len(pages), strict=True)]
    spans: list[tuple[float, float] | None] = [None] * len(pages)
    if suffix not in _TIFF or bits or (models[0].is_raw and arrays[0].dtype.kind != "f"):
        each = [_span(pixels, model) for pixels, model in zip(arrays, models, strict=True)]
        alike = len({pixels.dtype for pixels in arrays}) == 1  # then one value is equally bright on every page
        spans = [(min(x[0] for x in each), max(x[1] for x in each)) if alike else span for span in each]
    photos = [_prepared(*page, suffix, bits) for page in zip(arrays, models, spans, strict=True)]
    lost, first = [name for photo in photos for name in photo.left_out], photos[0]
    with atomic_write(path, overwrite=overwrite, inputs=[*inputs, *(photo.path for photo in photos)]) as file:
        if suffix in _TIFF:
            lost += tiff_writing.encode(file, photos, mark, as_ome=Path(path).stem.lower().endswith(".ome"))
        elif suffix in _JPEG:
            lost += jpeg.encode(file, first, mark, quality and int(quality))
        else:
            lost += png.encode(file, first, mark)
        if suffix not in _TIFF and first.stack:
            lost += ["the calibration"] * bool(first.stack.steps)
            lost += ["the look-up table"] * bool(first.stack.notes.keys() & {"inverted", "colormap"})
        if lost:
            warnings.warn(f"The file is saved without {parts.listed(lost)}, which could not be kept.", stacklevel=2)


def check_format(path: FilePath, suffixes: Collection[str] = WRITE_SUFFIXES, *, pages: int = 1) -> str:
    """The suffix of `path` in lower case, if it is among `suffixes` and its format holds so many pages."""
    suffix = Path(path).suffix.lower()
    if suffix not in suffixes:
        raise ValueError(f"Cannot write {path}: its name must end in one of {', '.join(suffixes)}.")
    if pages == 0 or (pages > 1 and suffix not in _TIFF):
        cause = f"only TIFF holds {pages} pages, so end its name in .tif" if pages else "there is no picture"
        raise ValueError(f"Cannot write {path}: {cause}.")
    return suffix


def check_encoding(path: FilePath, *, quality: int | None = None, bits: int | None = None) -> None:
    """Refuse a `quality` or `bits` that the format of `path` could not obey."""
    is_jpeg = Path(path).suffix.lower() in _JPEG
    for refused, cause in (
        (quality not in (None, *range(1, 101)), f"quality is a whole number from 1 to 100, not {quality!r}"),
        (bits not in (None, 8, 16), f"bits is 8 or 16, not {bits!r}"),
        (quality is not None and not is_jpeg, "only a JPEG has a quality, as PNG and TIFF lose nothing"),
        (bits == 16 and is_jpeg, "a JPEG cannot hold 16 bits, so save as PNG or TIFF"),
    ):
        if refused:
            raise ValueError(f"Cannot write {path}: {cause}.")


def _checked(page: Any, suffix: str) -> Array:
    pixels = np.asarray(page.filled(np.nan) if np.ma.isMaskedArray(page) and page.dtype.kind == "f" else page)
    if pixels.shape[2:] == (1,):
        pixels = pixels[..., 0]
    if pixels.dtype.kind not in "biuf":
        raise ValueError(f"A photo holds integers or floats, not {pixels.dtype}.")
    if pixels.ndim < 2 or pixels.shape[2:] not in ((), (3,), (4,)) or not pixels.size:
        raise ValueError(f"A photo has the shape (H, W), (H, W, 3) or (H, W, 4), not {pixels.shape}.")
    if suffix in _JPEG and max(pixels.shape) > jpeg.LONGEST_SIDE:
        raise ValueError(f"A JPEG cannot hold {size_text(pixels.shape)} px; save as PNG or TIFF.")
    if pixels.dtype.kind == "b":
        return pixels * np.uint8(255)
    return pixels.astype(pixels.dtype.newbyteorder("="), copy=False)


def _span(pixels: Array, like: Photo) -> tuple[float, float]:
    """The source's range where that applies, so that a result is exactly as bright as its source would be.

    With a raw file or a profile, floats that pass 1 are brighter than white. Other peaks are measured, and all kept.
    """
    source = like.pixels if like.pixels.dtype == pixels.dtype else pixels
    if (like.is_raw or like.icc_profile) and depth.levels(source) == (0, 1):
        return 0, 1
    black, white = depth.levels(source, whole=True)
    if like.tone == "linear" and depth.levels(pixels, whole=True) != (black, white):  # restored spots are brighter
        return black, max(white, depth.extremes(pixels)[1])
    return black, white


def _prepared(pixels: Array, like: Photo, span: tuple[float, float] | None, suffix: str, bits: int | None) -> Photo:
    """The pixels as the format stores them, with metadata that fits. They keep their type unless they have a `span`."""
    profile, is_jpeg, curved, lost = like.icc_profile, suffix in _JPEG, False, list(like.left_out)
    rows = zip_longest(pixels, like.pixels)  # one by one, since the first mostly differs
    compressed = like.compressed if is_jpeg and like.compressed and all(starmap(np.array_equal, rows)) else None
    if span is None:
        profile = profiles.linear(grey=pixels.ndim == 2) if like.is_raw else profile
    else:
        if pixels.dtype.kind == "f" and depth.extremes(pixels)[1] > span[0] + depth.OVERSHOOT * (span[1] - span[0]):
            lost.append("the highlights that are brighter than white")
        dtype = np.uint8 if is_jpeg or bits == 8 or (pixels.dtype == np.uint8 and not bits) else np.uint16
        # Eight bits of linear light would band in the shadows, and many viewers ignore a profile.
        curved = needs_curve(like) and (like.is_raw or is_jpeg or bits == 8)
        if curved and profile and colour.space(profile) == "rgb" and pixels.ndim == 3:
            pixels = colour.to_srgb(depth.requantise(pixels, span, np.uint16, flatten=is_jpeg), profile)
            span, curve = depth.levels(pixels), None
        else:
            curve = colour.srgb_curve if curved else None
        pixels = depth.requantise(pixels, span, dtype, curve=curve, flatten=is_jpeg)
        profile = None if curved else profile
    if colour.space(profile) == "gray" and pixels.ndim == 3 and (pixels[..., 1:3] == pixels[..., :1]).all():
        pixels = pixels[..., ::3] if pixels.shape[2] == 4 else pixels[..., 0]  # grey with alpha was read as RGBA
    fits = colour.space(profile) == ("rgb" if pixels.shape[2:] >= (3,) else "gray")
    lost += ["the colour profile for another number of channels"] * bool(profile and not fits)
    photo = replace(like, pixels=pixels, icc_profile=profile if fits else None, compressed=compressed)
    if pixels.dtype != like.pixels.dtype and (stale := exif.parse(like.exif, exif.BANDS)):
        lost += map(exif.name, stale)
        photo = replace(photo, exif=exif.assemble(exif.parse(like.exif, exif.DESCRIPTIVE - exif.BANDS), like.exif))
    turn = 1 if pixels.shape[:2] == like.pixels.shape[:2] else None
    return fitted(replace(photo, left_out=tuple(lost)), turn, srgb=curved)
