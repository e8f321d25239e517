"""Read a photo, whatever its file is called."""

import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

from ..model.photo import FilePath, Photo
from .formats import avif, boxes, common, exif, heif, jpeg, jpeg2000, netpbm, others, png, raw, tiff
from .formats.decoding import TRUNCATED, Admit, Refusal, unsupported
from .nameless import open_file

READ_SUFFIXES = (
    *(".jpg", ".jpeg", ".jpe", ".jfif", ".png", ".tif", ".tiff", ".webp", ".avif"),
    *(".bmp", ".gif", ".jp2", ".j2k", ".pbm", ".pgm", ".ppm", ".pnm"),
    *heif.SUFFIXES,
    *raw.RAW_SUFFIXES,
)

MAX_MEGAPIXELS = 500  # above the largest multi-shot mode of any camera, 400
LIMIT_VARIABLE = "NAPARI_DEBLUR_MAX_MEGAPIXELS"

_HEADER_BYTES = 2**12  # holds any signature, and a PPM's comments


def read_photo(path: FilePath, *, page: int = 0, max_megapixels: float | None = None) -> Photo:
    """Read a JPEG, PNG, TIFF, WebP, AVIF, HEIC or camera raw file, upright and at its full depth.

    The format is told from the content, not the name. CMYK becomes sRGB, and a raw file is developed to linear light.

    Parameters
    ----------
    page
        Which page of a TIFF, or plane of a stack, from 0.
    max_megapixels
        A larger image is refused from its header. None takes ``NAPARI_DEBLUR_MAX_MEGAPIXELS`` if set, else 500.

    Raises
    ------
    ValueError
        If the file is empty, truncated, too large or in no supported format, or needs an extra that is not installed.
    OSError
        If it cannot be opened.

    Examples
    --------
    >>> from skimage import data
    >>> from napari_deblur import read_photo, write_photo
    >>> write_photo("cat.jpg", data.chelsea())
    >>> photo = read_photo("cat.jpg")
    >>> photo.pixels.shape, photo.tone
    ((300, 451, 3), 'srgb')
    """
    with open_pictures(path, within_limit(max_megapixels)) as pictures:
        if not 0 <= page < len(pictures):
            pages = f"; its pages are numbered 0 to {len(pictures) - 1}" if len(pictures) > 1 else ", only page 0"
            raise Refusal(f"it has no page {page}{pages}")
        return pictures[page]()


def read_pages(path: FilePath, *, max_megapixels: float | None = None) -> list[Photo]:
    """Every page of a TIFF, or the one picture of any other file, as `read_photo` reads it."""
    with open_pictures(path, within_limit(max_megapixels)) as pictures:
        return [read() for read in pictures]


@contextmanager
def open_input(path: FilePath, *, pipe: bool = False) -> Iterator[BinaryIO]:
    """Open a file that is not empty, and put its name to whatever goes wrong while it is decoded.

    A `pipe` is for what is read once from start to end; opening one waits for its other end.
    """
    if os.path.isdir(path):
        raise IsADirectoryError(f"Cannot read {path}: it is a folder, not a file.")
    if is_special(path) and not pipe:
        raise OSError(f"Cannot read {path}: it is a pipe or a device, not a file.")
    try:
        file = open_file(path)
    except OSError as error:
        cause = "there is no such file" if isinstance(error, FileNotFoundError) else str(error.strerror).lower()
        if isinstance(error, PermissionError) and os.name == "nt":
            cause = "it is open in another program, or permission is denied"
        raise type(error)(f"Cannot read {path}: {cause}.") from None
    with file:
        try:
            if not file.peek(1):
                raise Refusal("it is empty")
            yield file
        except Refusal as refusal:
            raise ValueError(f"Cannot read {path}: {refusal}.") from None
        except (MemoryError, Warning):
            raise
        except Exception as error:  # each decoder has errors of its own, and a damaged file can cause any other
            raise ValueError(f"Cannot read {path}: {TRUNCATED}.") from error


def is_from_a_camera(path: FilePath) -> bool:
    """Whether a file is a picture that names a camera."""
    try:
        return exif.names_a_camera(read_photo(path).exif)
    except ValueError:
        return False


def read_mark(path: FilePath) -> bytes | None:
    """The `mark` that `write_pages` put into a file, without decoding it. None if it has none, or is no file."""
    with suppress(OSError, ValueError), open_input(path) as file:
        header = file.read(_HEADER_BYTES)
        for signature, mark_in in (jpeg.SIGNATURE, jpeg.mark_in), (png.SIGNATURE, png.mark_in):
            if header.startswith(signature):
                return mark_in(file)
        return tiff.mark_in(file) if header.startswith(tiff.SIGNATURES) else None
    return None


def is_special(path: FilePath) -> bool:
    """Whether this is a pipe, a socket or a device."""
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


def read_at_most(file: BinaryIO, megabytes: int, what: str) -> bytes:
    """The whole of a file that should be small."""
    data = file.read(megabytes * 2**20 + 1)
    if len(data) > megabytes * 2**20:
        raise Refusal(f"it is over {megabytes} MB, which is too large for {what}")
    return data


@contextmanager
def open_pictures(path: FilePath, admit: Admit) -> Iterator[list[Callable[[], Photo]]]:
    """`open_input`, giving a function that reads each of the file's pictures."""

    def named(read: Callable[[], Photo]) -> Photo:
        return replace(read(), path=Path(path).absolute())

    with open_input(path) as file:
        yield [partial(named, read) for read in _pictures(file, Path(path), admit)]


def size_limit(given: float | None) -> float:
    """In megapixels: what is `given`, or else this process's."""
    text = os.environ.get(LIMIT_VARIABLE) or MAX_MEGAPIXELS if given is None else given
    try:
        if float(text) > 0:
            return float(text)
    except ValueError:
        pass
    raise ValueError(f"The limit on megapixels must be a number above 0, not {text!r}.")


def within_limit(max_megapixels: float | None) -> Admit:
    """What refuses a picture that is over `size_limit`."""
    limit = size_limit(max_megapixels)

    def admit(width: int, height: int) -> None:
        if width * height > limit * 1e6:
            raise Refusal(
                f"it is too large: {width} x {height} px is over the limit of {limit:g} megapixels, "
                f"which --max-megapixels, max_megapixels= or {LIMIT_VARIABLE} raises"
            )

    return admit


def _pictures(file: BinaryIO, path: Path, admit: Admit) -> list[Callable[[], Photo]]:
    header = file.read(_HEADER_BYTES)
    is_tiff = header.startswith(tiff.SIGNATURES)
    is_raw = raw.has_signature(header) or (is_tiff and tiff.holds_raw(file, path.suffix.lower() in raw.RAW_SUFFIXES))
    if is_tiff and not is_raw:
        return _tiff_pictures(file, admit)
    decode = partial(raw.decode, path=path) if is_raw else _decoder(header)
    file.seek(0)
    return [lambda: replace(decode(data := file.read(), admit), sha256=hashlib.sha256(data).hexdigest())]


def _tiff_pictures(file: BinaryIO, admit: Admit) -> list[Callable[[], Photo]]:
    """A stack may not fit in memory twice, so it is summed apart from its decoding, and must not change between."""

    def version() -> tuple[int, int]:
        status = os.fstat(file.fileno())
        return status.st_size, status.st_mtime_ns

    def summed(read: Callable[[], Photo]) -> Photo:
        photo = read()
        if version() != first:
            raise Refusal("it was changed while it was being read")
        return replace(photo, sha256=checksum)

    first, pictures = version(), tiff.pictures(file, admit)
    file.seek(0)
    checksum = hashlib.file_digest(file, "sha256").hexdigest()  # type: ignore[call-overload]
    return [partial(summed, read) for read in pictures]


def _decoder(header: bytes) -> Callable[[bytes, Admit], Photo]:
    brands = set(boxes.brands(header))
    for fits, decode in (
        (header.startswith(jpeg.SIGNATURE), jpeg.decode),
        (header.startswith(png.SIGNATURE), png.decode),
        (header.startswith(jpeg2000.SIGNATURES), jpeg2000.decode),
        (brands & avif.BRANDS, avif.decode),  # it lists HEIF's general brands too
        (brands & heif.BRANDS, heif.decode),
        (netpbm.HEADER.match(header), netpbm.decode),
        (common.identify(header), common.decode),
    ):
        if fits:
            return decode
    if name := others.identify(header):
        raise unsupported(name)
    raise Refusal("it is not an image, or not in a supported format")
