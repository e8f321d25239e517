"""Find the pictures in a TIFF file, and what it says of them."""

import struct
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, BinaryIO

import numpy as np
import tifffile
from PIL.ExifTags import Base as Tag
from tifffile import PHOTOMETRIC

from ...imaging.arrays import Array
from ...model.photo import Photo, Stack
from . import colour, exif, iptc, stacks, tiff_samples
from .decoding import TRUNCATED, Admit, Refusal
from .directories import Reader, find
from .metadata import settled, with_resolution

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
MARK = 65210  # among the codes that TIFF leaves to private use

# The flavours whose first directory tells how the planes are arranged.
_ARRANGED = {"shaped", "imagej", "ome", "stk", "lsm", "fluoview", "nih"}
_BLOCKS = Tag.XMLPacket, Tag.IPTCNAA, Tag.ImageResources, Tag.InterColorProfile
_TAKEN = {*_BLOCKS, MARK, 50838, 50839}  # the last two hold ImageJ's metadata


def parse(file: BinaryIO) -> tifffile.TiffFile:
    """This file alone, even if it belongs to a set."""
    file.seek(0)
    return tifffile.TiffFile(file, _multifile=False, is_mmstack=False, is_ndtiff=False)


def holds_raw(file: BinaryIO, named_raw: bool) -> bool:
    """Whether this is a camera's raw file, of which a TIFF decoder would find only the thumbnail."""
    with parse(file) as tiff:
        first = tiff.pages.first
        pages = [first, *(page.aspage() for page in first.pages or ())]
        if first.subifds and len(pages) == 1 and first.is_reduced:  # only the thumbnail is left
            raise Refusal(TRUNCATED)
        sensor = any(page.photometric in (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW) for page in pages)
        camera = "Make" in first.tags and (named_raw or (first.is_reduced and len(pages) > 1))
        if sensor:  # LibRaw fills in what is missing
            for page in pages:
                _require_whole(page)
        return sensor or camera


def mark_in(file: BinaryIO) -> bytes | None:
    """What `tiff_writing.encode` stored."""
    reader = Reader(file)
    value = find(reader.directory(reader.first, {MARK}), MARK)
    return value.data.removesuffix(b"\0") if value else None


def described(pixels: Array, reader: Reader, start: int) -> Photo:
    """`pixels` with what the directory at `start` says of the photograph."""
    tags = reader.directory(start, exif.DESCRIPTIVE)
    blocks = reader.directory(start, _BLOCKS)
    packet, records, resources, profile = (value.data if (value := find(blocks, tag)) else b"" for tag in _BLOCKS)
    lost = (*exif.take_makers_notes(tags), *iptc.left_out(resources))
    photo = Photo(pixels, icc_profile=profile, exif=exif.assemble(tags), xmp=packet, left_out=lost)
    return replace(photo, iptc=iptc.unwrap(records or resources))


def pictures(file: BinaryIO, admit: Admit) -> list[Callable[[], Photo]]:
    """A function that reads each plane, while `file` is open. Thumbnails and the levels of a pyramid are none."""
    tiff = parse(file)
    _require_last(tiff)
    found: list[Callable[[], Photo]] = []
    groups = list(_groups(tiff))
    spare = len(tiff.pages) > sum(len(readers) for _, readers, _, _ in groups)
    lost = ["a mask page"] * (spare and any(page.aspage().is_mask for page in tiff.pages))
    for page, readers, stack, apart in groups:
        admit(page.imagewidth, page.imagelength)
        describe = lru_cache(1)(partial(_blank, file, page, stack, lost))
        for read in map(lru_cache(1), readers):
            planes = tiff_samples.count(page, apart=apart)
            found += [partial(_photo, page, read, describe, number, apart) for number in range(planes)]
    return found


_Group = tuple[tifffile.TiffPage, list[Callable[[], Array]], Stack | None, bool]


def _groups(tiff: tifffile.TiffFile) -> Iterator[_Group]:
    """Pages that are alike: the first, a reader for each, their stack, and whether their samples are planes."""
    every = [one for one in tiff.series if _is_picture(one.keyframe)] if tiff.flags & _ARRANGED else []
    readers = [_readers(one) for one in every if one.kind in _ARRANGED]
    count = sum(map(len, readers))
    if every and all(readers) and count and (count >= len(tiff.pages) or count >= len(_pages(tiff))):
        for number, (one, read) in enumerate(zip(every, readers, strict=True)):
            yield one.keyframe, read, *stacks.of_series(one, len(read), number, len(every))
        return
    pages = _pages(tiff)
    if (tiff.imagej_metadata or {}).get("images", 1) > len(pages) or tiff.is_ome:
        if tiff.is_imagej and tiff.filehandle.size >= pages[0].dataoffsets[0] + (len(pages) + 1) * pages[0].nbytes:
            raise Refusal(TRUNCATED)
        warnings.warn(
            f"The file describes other planes than the {len(pages)} that it holds, which are read.", stacklevel=2
        )
    shared = stacks.of_pages(pages)
    for page in pages:
        stack, apart = stacks.of_page(page)
        yield page, [partial(_read, page)], stack or shared, apart


def _is_picture(page: tifffile.TiffPage) -> bool:
    return not (page.is_reduced or page.is_mask)


def _pages(tiff: tifffile.TiffFile) -> list[tifffile.TiffPage]:
    every = [page.aspage() for page in tiff.pages]
    return list(filter(_is_picture, every)) or every


def _readers(series: tifffile.TiffPageSeries) -> list[Callable[[], Array]]:
    """None of them if the description does not fit the pages."""
    first, handle = series.keyframe, series.keyframe.parent.filehandle
    count, spare = divmod(series.size, first.size)
    if not spare and len(series) == count and not series.is_truncated and series.dataoffset is None:
        # A recording that was stopped lacks its last planes, which other programs show as black.
        return [partial(np.zeros, first.shape, first.dtype) if p is None else partial(_read, p) for p in series]
    if spare or series.dataoffset is None or first.dtype is None:
        return []
    if series.dataoffset + series.nbytes > handle.size:
        raise Refusal(TRUNCATED)
    # The planes follow one another, and there may be no directory for any but the first.
    read = partial(handle.read_array, first.parent.byteorder + first.dtype.char, first.size)
    return [partial(read, series.dataoffset + number * first.nbytes) for number in range(count)]


def _read(page: Any) -> Array:
    _require_whole(page)
    return tiff_samples.decoded(page)


def _require_whole(page: Any) -> None:
    ends = [start + length for start, length in zip(page.dataoffsets, page.databytecounts, strict=False)]
    if len(ends) == 1 and page.keyframe.is_final:  # some programs overstate the length of their one strip
        ends = [page.dataoffsets[0] + page.keyframe.nbytes]
    if not ends or max(ends) > page.parent.filehandle.size:
        raise Refusal(TRUNCATED)


def _require_last(tiff: tifffile.TiffFile) -> None:
    """tifffile stops quietly at a link to a page that has been cut off."""
    tiff.filehandle.seek(tiff.pages.next_page_offset or 0)
    link = tiff.filehandle.read(tiff.tiff.offsetsize).ljust(tiff.tiff.offsetsize, b"\0")
    several = len(tiff.pages) > 1 or tiff.flags & _ARRANGED  # a lone picture's link is sometimes left unset
    if struct.unpack(tiff.tiff.offsetformat, link)[0] >= tiff.filehandle.size - 2:
        if several:
            raise Refusal(TRUNCATED)
        warnings.warn("The file links to a second page that it does not hold.", stacklevel=2)


def _blank(file: BinaryIO, page: tifffile.TiffPage, stack: Stack | None, lost: list[str]) -> tuple[Photo, bool]:
    """All but the pixels, and whether those are converted to sRGB."""
    reader = Reader(file)
    photo = described(np.empty(0), reader, page.offset)
    if page.parent.flags & _ARRANGED:  # then the description is of this file's layout
        photo = replace(photo, exif=exif.assemble(exif.parse(photo.exif, exif.DESCRIPTIVE - {Tag.ImageDescription})))
    inks = page.photometric == PHOTOMETRIC.SEPARATED
    if not inks and colour.space(photo.icc_profile) is None:
        grey = page.samplesperpixel < 3 and page.photometric != PHOTOMETRIC.PALETTE
        photo = replace(photo, icc_profile=exif.profile(reader.directory(page.offset, exif.COLOUR), grey=grey))
    lost = [*lost, *photo.left_out, *exif.undescribed(tag.code for tag in page.tags if tag.code not in _TAKEN)]
    lost += ["a picture below a page"] * any(not other.aspage().is_reduced for other in page.pages or ())
    photo = with_resolution(photo, *page.resolution, exif.PER_INCH.get(page.resolutionunit, 0))
    return replace(photo, stack=stack, left_out=tuple(lost)), inks


def _photo(
    page: tifffile.TiffPage,
    read: Callable[[], Array],
    describe: Callable[[], tuple[Photo, bool]],
    number: int,
    apart: bool,
) -> Photo:
    blank, inks = describe()
    pixels = tiff_samples.plane(page, read(), number, apart=apart, measured=stacks.is_measured(page))
    # As for an array: deep grey and floats come from instruments, and the rest is made for a screen.
    for_screen = pixels.dtype.kind == "u" and (pixels.shape[2] > 1 or pixels.dtype.itemsize == 1)
    stored = replace(blank, pixels=pixels, tone="srgb" if for_screen else "linear")
    return settled(stored, int(page.tags.valueof("Orientation", 0)), srgb=inks)
