"""Encode TIFF without loss: pages, or stacks in the flavour that they came in."""

import itertools
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
import tifffile
from PIL.ExifTags import Base as Tag

from ...imaging.arrays import Array
from ...model.photo import Photo, Stack
from . import exif, ome, parts
from .directories import (
    ASCII,
    BYTE,
    LONG,
    RATIONAL,
    SIGNED_RATIONAL,
    UTF8,
    Directory,
    Reader,
    Value,
    directory_bytes,
    pointer_bytes,
)
from .metadata import named_comments
from .tiff import MARK

_CLASSIC_BYTES = 2**32 - 2**26  # beyond this, less room for tags and for data that will not compress, BigTIFF is needed
_IMAGEJ_TAGS = ("Info", "Labels", "Ranges", "LUTs", "Plot", "ROI", "Overlays", "Properties")  # not in its description
_LEVEL = 1  # higher levels of compression take thrice the time to save a photo a few percent

_Series = tuple[Stack | None, list[Photo]]


def encode(file: BinaryIO, pages: Sequence[Photo], mark: bytes | None, *, as_ome: bool = False) -> list[str]:
    """Write the pages, each run that makes up a stack as that stack, and name what is lost."""
    lost: list[str] = []
    series = list(_series(pages))
    big = sum(page.pixels.nbytes for page in pages) > _CLASSIC_BYTES
    description = _ome_description(series, as_ome, lost)
    imagej = description is None and len(series) == 1 and _suits_imagej(*series[0])
    shaped = description is None and not imagej and any(stack for stack, _ in series)
    nested, first = {}, 0
    with tifffile.TiffWriter(file, bigtiff=big and not imagej, byteorder="<", imagej=imagej, ome=False) as writer:
        for stack, photos in series:
            tags = _tags(photos[0], lost) | ({MARK: Value(ASCII, mark + b"\0")} if mark and not first else {})
            options, said = _layout(stack, photos, imagej, lost), _said(stack, imagej, shaped, lost)
            if imagej:
                options |= _for_imagej(stack, photos, said) | {"truncate": big}
            elif shaped:
                options["metadata"] = _for_tifffile(stack, photos[0].pixels, said)
            elif not first:
                options["description"] = description
            if (imagej or shaped or description) and tags.pop(Tag.ImageDescription, None):
                lost.append("the EXIF description")
            software = tags.pop(Tag.Software, None)
            nested[first] = {pointer: group for pointer, group in tags.items() if isinstance(group, dict)}
            writer.write(
                (photo.pixels for photo in photos),
                software=software.data.rstrip(b"\0") if isinstance(software, Value) else False,
                extratags=list(_extra_tags(tags)),
                **options,
            )
            if imagej and options["colormap"] is not None:  # tifffile then leaves out the hyperstack and its mode
                text = {key: value for key, value in options["metadata"].items() if key not in _IMAGEJ_TAGS}
                writer.overwrite_description(tifffile.imagej_description(options["shape"], **text))
            first += len(photos)
    if any(nested.values()):
        _append_directories(file, nested)
    return lost


def _series(pages: Sequence[Photo]) -> Iterator[_Series]:
    for (stack, *_), run in itertools.groupby(pages, lambda page: (page.stack, page.pixels.shape, page.pixels.dtype)):
        photos = list(run)
        if stack is None:
            yield from ((None, [photo]) for photo in photos)
        elif stack.count == len(photos):
            yield stack, photos
        else:  # some of its planes, which keep their pixels' size
            steps = {axis: step for axis, step in stack.steps.items() if axis in "YX"}
            shape = (len(photos),) if len(photos) > 1 else ()
            notes = {
                key: value
                for key, value in stack.notes.items()
                if key in ("inverted", "colormap") and "C" not in stack.axes
            }
            yield Stack("Q" * len(shape) + "YX", shape, steps, kind=stack.kind, notes=notes), photos


def _layout(stack: Stack | None, photos: Sequence[Photo], imagej: bool, lost: list[str]) -> dict[str, Any]:
    photo = photos[0]
    pixels, notes = photo.pixels, stack.notes if stack else {}
    channels = pixels.shape[2] if pixels.ndim == 3 else 1
    across, down, unit = notes.get("resolution") or (*(photo.dpi or (1, photo.aspect)), "inch" if photo.dpi else "none")
    colormap, inverted = notes.get("colormap"), channels == 1 and notes.get("inverted")
    palette = colormap is not None and channels == 1 and colormap.shape[1] == 256**pixels.dtype.itemsize
    coloured = palette or (colormap is not None and imagej and pixels.dtype.char in "Hf" and colormap.shape[1] == 256)
    lost += ["the look-up table"] * (colormap is not None and not coloured)
    return {
        "shape": (stack.shape if stack else ()) + pixels.shape,
        "dtype": pixels.dtype,
        "photometric": "rgb" if channels >= 3 else "palette" if palette else "miniswhite" if inverted else "minisblack",
        "colormap": colormap if coloured else None,
        "planarconfig": "contig" if channels > 1 else None,
        "extrasamples": ["unassalpha"] if channels in (2, 4) else None,
        "compression": "zlib",
        "compressionargs": {"level": _LEVEL},
        "predictor": pixels.dtype.kind == "u" and pixels.dtype.itemsize <= 2,
        "iccprofile": photo.icc_profile,
        "resolution": (across, down),
        "resolutionunit": unit,
        "metadata": None,
    }


def _ome_description(series: Sequence[_Series], asked: bool, lost: list[str]) -> bytes | None:
    stacks = [(stack or Stack("YX", ()), photos[0].pixels) for stack, photos in series]
    if ome.is_unchanged(stacks):
        return ome.edited(stacks, lost)
    stack = stacks[0][0]
    if asked or stack.kind == "ome":  # OME has no axis without a meaning
        stacks = [(replace(s, axes=_named(s.axes)), plane) for s, plane in stacks]
    elif stack.kind == "shaped" or not (stack.steps or stack.channels) or _suits_imagej(*series[0]):
        return None
    return ome.written(stacks) if all(ome.holds(*pair) for pair in stacks) else None


def _named(axes: str) -> str:
    spare = (axis for axis in "ZTC" if axis not in axes)
    return "".join(axis if axis in "TZCYX" else next(spare, axis) for axis in axes[::-1])[::-1]


def _suits_imagej(stack: Stack | None, photos: Sequence[Photo]) -> bool:
    pixels = photos[0].pixels
    suits = pixels.dtype.char in "BHhf" if pixels.ndim == 2 else pixels.dtype.char == "B" and pixels.shape[2] == 3
    return suits and stack is not None and stack.kind == "imagej"


def _said(stack: Stack | None, imagej: bool, shaped: bool, lost: list[str]) -> dict[str, Any]:
    """What ImageJ or tifffile noted, if the file is to be of that flavour again. An overlay may be a picture."""
    said = dict(stack.notes.get("metadata", {})) if stack else {}
    fits = imagej or (shaped and stack is not None and stack.kind == "shaped")
    for key, value in list(said.items()):
        values = value if isinstance(value, list) else [value]
        if not fits or any(parts.holds_picture(one if isinstance(one, bytes) else str(one)) for one in values):
            lost += [f"the note called {key!r}"] * (fits or key in _IMAGEJ_TAGS or stack.kind == "shaped")  # type: ignore[union-attr]
            del said[key]
    return said


def _for_imagej(stack: Any, photos: Sequence[Photo], said: dict[str, Any]) -> dict[str, Any]:
    """Not compressed, since ImageJ takes the planes to follow one another."""
    options: dict[str, Any] = {"compression": None, "compressionargs": None, "predictor": None}
    if not said and {"X", "Y"} <= set(stack.steps):
        said["unit"] = stack.steps["X"][1]
        options |= {"resolution": (1 / stack.steps["X"][0], 1 / stack.steps["Y"][0]), "resolutionunit": "none"}
    for key, value in said.items():
        if isinstance(value, str) and key not in _IMAGEJ_TAGS:
            codes = np.frombuffer(value.encode("utf-16-le"), "<u2").tolist()
            said[key] = "".join(chr(code) if code < 128 else f"\\u{code:04X}" for code in codes)
    frames, channels = (stack.shape[stack.axes.index(axis)] if axis in stack.axes else 1 for axis in "TC")
    pixels = photos[0].pixels
    shape = (frames, len(photos) // (frames * channels), channels, *pixels.shape)
    return options | {"shape": shape, "metadata": said | {"axes": "TZCYXS"[: len(shape)]}}


def _for_tifffile(stack: Stack | None, pixels: Array, said: dict[str, Any]) -> dict[str, Any]:
    if stack is None:
        return {}
    if stack.steps or stack.channels:
        said |= {"steps": dict(stack.steps), "channels": stack.channels}
    return said | {"axes": stack.axes + "S" * (pixels.ndim == 3)}


def _tags(photo: Photo, lost: list[str]) -> Directory:
    tags = exif.parse(photo.exif)
    lost += exif.undescribed(exif.parse(photo.exif, None)) + exif.take_makers_notes(tags)
    lost += named_comments(exif.add_comments(tags, photo.comments))
    if photo.xmp:
        tags[Tag.XMLPacket] = Value(BYTE, photo.xmp)
    if photo.iptc:
        tags[Tag.IPTCNAA] = Value(LONG, photo.iptc + bytes(-len(photo.iptc) % 4))  # as Photoshop has it
    return tags


def _extra_tags(tags: Directory) -> Iterator[tuple[int, int, int, Any, bool]]:
    for tag, value in tags.items():
        if isinstance(value, dict):
            # tifffile will not write a pointer to a directory, so the unused code before it keeps its place.
            yield tag - 1, LONG, 1, 0, True
        elif value.kind in (RATIONAL, SIGNED_RATIONAL):
            terms = np.frombuffer(value.data, "<u4" if value.kind == RATIONAL else "<i4").tolist()
            yield tag, value.kind, len(terms) // 2, terms, True
        else:
            yield tag, ASCII if value.kind == UTF8 else value.kind, 0, value.data, True  # TIFF lacks that type


def _append_directories(file: BinaryIO, nested: dict[int, dict[int, Directory]]) -> None:
    """`nested` has the directories of each page that has any, by their pointers."""
    file.seek(0)
    with tifffile.TiffFile(file) as tiff:
        starts = {number: tiff.pages[number].offset for number in nested}
    reader = Reader(file)
    for number, directories in nested.items():
        places = {entry.tag + 1: entry.position for entry in reader.entries(starts[number])}
        for pointer, tags in directories.items():
            file.write(bytes(file.seek(0, os.SEEK_END) % 2))
            start = file.tell()
            file.write(directory_bytes(tags, start, big=reader.big))
            file.seek(places[pointer])
            file.write(pointer_bytes(pointer, start, big=reader.big))
