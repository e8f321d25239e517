"""Decode and encode TIFF, of any depth, layout and number of pages."""

import os
import struct
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from ...imaging.arrays import Array
from ...model.photo import Photo
from . import colour, exif
from .decoding import TRUNCATED, Admit, Refusal, fill_type, grey_or_colour, upright, upright_dpi

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

_PER_INCH = {tifffile.RESUNIT.INCH: 1.0, tifffile.RESUNIT.CENTIMETER: 2.54}
_CLASSIC_BYTES = 2**32 - 2**26  # beyond this, less room for tags and for data that will not compress, BigTIFF is needed


def _parse(file: BinaryIO) -> tifffile.TiffFile:
    file.seek(0)
    return tifffile.TiffFile(file)


def holds_raw(file: BinaryIO, named_raw: bool) -> bool:
    """Whether this is a camera's raw file, of which a TIFF decoder would find only the thumbnail."""
    with _parse(file) as tiff:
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


def _require_whole(page: tifffile.TiffPage) -> None:
    ends = [start + length for start, length in zip(page.dataoffsets, page.databytecounts, strict=False)]
    if not ends or max(ends) > page.parent.filehandle.size:
        raise Refusal(TRUNCATED)


def decode(file: BinaryIO, only: int | None, admit: Admit) -> list[Photo]:
    """One page, or all of them. Thumbnails and the levels of a pyramid are not pages."""
    tags = exif.directories(file)
    with _parse(file) as tiff:
        every = [page.aspage() for page in tiff.pages]
        pages = [page for page in every if not (page.is_reduced or page.is_mask)] or every
        if only is None:
            _require_last(tiff)
        elif not 0 <= only < len(pages):
            raise Refusal(f"it has no page {only}; its pages are numbered 0 to {len(pages) - 1}")
        else:
            pages = [pages[only]]
        for page in pages:
            admit(page.imagewidth, page.imagelength)
            _require_whole(page)
        if tiff.flags & {"shaped", "imagej", "ome"}:  # then the description is of this file's layout
            tags.pop(exif.Tag.ImageDescription, None)
        return [_photo(page, exif.assemble(tags)) for page in pages]


def _require_last(tiff: tifffile.TiffFile) -> None:
    """tifffile stops quietly at a link to a page that has been cut off."""
    tiff.filehandle.seek(tiff.pages.next_page_offset or 0)
    (link,) = struct.unpack(tiff.tiff.offsetformat, tiff.filehandle.read(tiff.tiff.offsetsize))
    if link >= tiff.filehandle.size - 2:
        raise Refusal(TRUNCATED)


def _photo(page: tifffile.TiffPage, data: bytes | None) -> Photo:
    turn = int(page.tags.valueof("Orientation", 1))
    pixels = upright(grey_or_colour(_samples(page)), turn)
    profile = page.iccprofile if colour.space(page.iccprofile) in ("gray", "rgb") else None
    # As for an array: deep grey and floats come from instruments, and the rest is made for a screen.
    for_screen = pixels.dtype.kind == "u" and (pixels.ndim == 3 or pixels.dtype.itemsize == 1)
    unit = _PER_INCH.get(page.resolutionunit, 0)  # type: ignore[call-overload]
    return Photo(
        pixels,
        colour.tone_of(profile, "srgb" if for_screen else "linear"),
        icc_profile=profile,
        exif=exif.for_upright(data, pixels.shape),
        dpi=upright_dpi([unit * value for value in page.resolution], turn),
    )


def _samples(page: tifffile.TiffPage) -> Array:
    """One to four channels, along the last axis."""
    if page.imagedepth > 1:
        raise Refusal("it holds a volume in one page, not pictures")
    planes, _, rows, columns, interleaved = page.shaped
    samples = np.moveaxis(page.asarray().reshape(planes, rows, columns, interleaved), 0, -1).reshape(rows, columns, -1)
    kind, bits = page.photometric, page.bitspersample
    if kind == PHOTOMETRIC.PALETTE and page.colormap is not None:
        shift = 8 if page.colormap.max() > 255 else 0  # some programs write 8-bit entries
        return (page.colormap.T >> shift).astype(np.uint8)[samples[..., 0].astype(np.uint16)]
    samples = fill_type(samples, bits) if isinstance(bits, int) else samples
    if kind == PHOTOMETRIC.SEPARATED and samples.dtype.kind == "u" and samples.shape[2] >= 4:
        samples = np.dstack([colour.from_inks(samples[..., :4], page.iccprofile), samples[..., 4:]])
    elif kind == PHOTOMETRIC.MINISWHITE and samples.dtype.kind == "u":
        samples[..., 0] = ~samples[..., 0]
    elif (
        kind == PHOTOMETRIC.YCBCR and page.compression not in (6, 7) and samples.dtype == np.uint8
    ):  # JPEG's is RGB by now
        samples = colour.from_ycbcr(samples)
    elif kind not in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR):
        raise Refusal(f"its colour space, {getattr(kind, 'name', kind)}, is not supported; save it as RGB")
    return _without_spare_channels(samples, page.extrasamples)


def _without_spare_channels(samples: Array, extra: Sequence[int]) -> Array:
    count = samples.shape[2] - len(extra)
    if samples.dtype.kind == "c":
        raise Refusal("it holds complex numbers, not a picture")
    if not extra or extra[0] == EXTRASAMPLE.UNSPECIFIED:
        if count >= 3 or samples.shape[2] in (1, 3):
            return samples[..., : 4 if count == 4 else 3]
        raise Refusal(f"it has {samples.shape[2]} channels, which are neither grey nor RGB; save each as a page")
    samples = samples[..., : count + 1]
    if extra[0] == EXTRASAMPLE.ASSOCALPHA:
        white = np.iinfo(samples.dtype).max if samples.dtype.kind in "iu" else None
        cover = samples[..., -1:] / np.float32(white or 1)
        straight = samples[..., :-1] / np.where(cover > 0, cover, 1)
        samples[..., :-1] = straight if white is None else np.minimum(np.rint(straight), white)
    return samples


def encode(file: BinaryIO, pages: Sequence[Photo]) -> None:
    """Write the pages without loss. The first carries the EXIF data."""
    big = sum(page.pixels.nbytes for page in pages) > _CLASSIC_BYTES
    tags = exif.directories(pages[0].exif) if pages[0].exif else {}
    nested = {pointer: tags.pop(pointer) for pointer in exif.SUB_DIRECTORIES if pointer in tags}
    if big:
        nested = {}
    software = tags.pop(exif.Tag.Software, False)
    with tifffile.TiffWriter(file, bigtiff=big, byteorder="<") as writer:
        for number, page in enumerate(pages):
            channels = page.pixels.shape[2] if page.pixels.ndim == 3 else 1
            writer.write(
                page.pixels,
                photometric="rgb" if channels >= 3 else "minisblack",
                planarconfig="contig" if channels > 1 else None,
                extrasamples=["unassalpha"] if channels in (2, 4) else None,
                compression="zlib",
                compressionargs={"level": 1},  # higher levels take thrice the time to save a photo a few percent
                predictor=page.pixels.dtype.kind == "u" and page.pixels.dtype.itemsize <= 2,
                iccprofile=page.icc_profile,
                resolution=page.dpi,
                resolutionunit="inch" if page.dpi else None,
                software=software,
                metadata=None,
                extratags=list(_extra_tags(tags, nested)) if number == 0 else None,
            )
    if nested:
        _append_directories(file, nested)


def _extra_tags(tags: dict[int, Any], nested: dict[Any, Any]) -> Iterator[Any]:
    for tag, text in tags.items():
        yield tag, "s", 0, text, False
    # tifffile will not write a pointer to a directory, so the unused code before each keeps its place.
    for pointer in nested:
        yield pointer - 1, "I", 1, 0, False


def _append_directories(file: BinaryIO, nested: dict[Any, Any]) -> None:
    with _parse(file) as tiff:
        places = {pointer: tiff.pages.first.tags[pointer - 1].offset for pointer in nested}
    for pointer, tags in nested.items():
        file.write(bytes(file.seek(0, os.SEEK_END) % 2))
        start = file.tell()
        file.write(exif.directory_bytes(pointer, tags, start))
        file.seek(places[pointer])
        file.write(struct.pack("<HHII", pointer, tifffile.DATATYPE.LONG, 1, start))
