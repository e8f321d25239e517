"""Read a photo, whatever its file is called."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from ..model.photo import FilePath, Photo
from .formats import common, heif, raw, tiff
from .formats.decoding import TRUNCATED, Admit, Refusal

READ_SUFFIXES = (
    *(".jpg", ".jpeg", ".jpe", ".jfif", ".png", ".tif", ".tiff", ".webp", ".avif"),
    *(".bmp", ".gif", ".jp2", ".pgm", ".ppm"),
    *heif.SUFFIXES,
    *raw.RAW_SUFFIXES,
)

MAX_MEGAPIXELS = 500  # above the largest multi-shot mode of any camera, 400
LIMIT_VARIABLE = "NAPARI_DEBLUR_MAX_MEGAPIXELS"

_HEADER_BYTES = 2**16  # holds the properties of an AVIF or HEIF file, even after a long list of tiles


def read_photo(path: FilePath, *, page: int = 0, max_megapixels: float | None = None) -> Photo:
    """Read a JPEG, PNG, TIFF, WebP, AVIF, HEIC or camera raw file, upright and at its full depth.

    The format is told from the content, not the name. CMYK becomes sRGB, and a raw file is developed to linear light.

    Parameters
    ----------
    page
        Which page of a TIFF, from 0.
    max_megapixels
        A larger image is refused from its header. None takes ``NAPARI_DEBLUR_MAX_MEGAPIXELS`` if set, else 500.

    Raises
    ------
    ValueError
        If the file is empty, truncated, not an image or too large, or needs an extra that is not installed.
    OSError
        If it cannot be opened.
    """
    return _read(path, page, max_megapixels)[0]


def read_pages(path: FilePath, *, max_megapixels: float | None = None) -> list[Photo]:
    """Every page of a TIFF, or the one picture of any other file, as `read_photo` reads it."""
    return _read(path, None, max_megapixels)


@contextmanager
def open_input(path: FilePath) -> Iterator[BinaryIO]:
    """Open a file that is not empty, and put its name to whatever goes wrong while it is decoded."""
    if os.path.isdir(path):
        raise IsADirectoryError(f"Cannot read {path}: it is a folder, not a file.")
    try:
        file = open(path, "rb")  # noqa: SIM115
    except OSError as error:
        cause = "there is no such file" if isinstance(error, FileNotFoundError) else str(error.strerror).lower()
        raise type(error)(f"Cannot read {path}: {cause}.") from None
    with file:
        try:
            if not file.peek(1):
                raise Refusal("it is empty")
            yield file
        except Refusal as refusal:
            raise ValueError(f"Cannot read {path}: {refusal}.") from None
        except MemoryError:
            raise
        except Exception as error:  # each decoder has errors of its own, and a damaged file can cause any other
            raise ValueError(f"Cannot read {path}: {TRUNCATED}.") from error


def _read(path: FilePath, page: int | None, max_megapixels: float | None) -> list[Photo]:
    limit = _limit(max_megapixels)

    def admit(width: int, height: int) -> None:
        if width * height > limit * 1e6:
            raise Refusal(
                f"it is too large: {width} x {height} px is over the limit of {limit:g} megapixels, "
                f"which --max-megapixels, max_megapixels= or {LIMIT_VARIABLE} raises"
            )

    with open_input(path) as file:
        photos = _decode(file, Path(path).suffix.lower() in raw.RAW_SUFFIXES, page, admit)
    return [replace(photo, path=Path(path).absolute()) for photo in photos]


def _limit(given: float | None) -> float:
    text = os.environ.get(LIMIT_VARIABLE) or MAX_MEGAPIXELS if given is None else given
    try:
        if float(text) > 0:
            return float(text)
    except ValueError:
        pass
    raise ValueError(f"The limit on megapixels must be a number above 0, not {text!r}.")


def _decode(file: BinaryIO, named_raw: bool, page: int | None, admit: Admit) -> list[Photo]:
    header = file.read(_HEADER_BYTES)
    name, is_tiff = common.identify(header), header.startswith(tiff.SIGNATURES)
    is_raw = raw.has_signature(header) or (is_tiff and tiff.holds_raw(file, named_raw))
    if is_tiff and not is_raw:
        return tiff.decode(file, page, admit)
    if page:
        raise Refusal(f"it has no page {page}, only page 0")
    if is_raw:
        return [raw.decode(file, admit)]
    if heif.is_heif(header):
        return [heif.decode(file, header, admit)]
    if name:
        return [common.decode(file, name, header, admit)]
    raise Refusal("it is not an image, or not in a format that can be read")
