"""Read the axes, calibration and channel names of ImageJ, OME and tifffile stacks."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from ...model.photo import Stack
from . import ome

_SMOOTH = 8 * 257  # the mean step between a look-up table's entries is below this, and a picture's palette's far above


def is_measured(page: tifffile.TiffPage) -> bool:
    """Whether a palette or an inversion is a microscope's look-up table, and not part of the picture."""
    if not (page.parent.is_imagej or page.parent.is_ome) or page.samplesperpixel > 1:
        return False
    if page.photometric == PHOTOMETRIC.PALETTE and page.colormap is not None:
        channels = (page.parent.imagej_metadata or {}).get("channels", 1)
        return bool(channels > 1 or abs(np.diff(page.colormap.astype(int))).mean() < _SMOOTH)
    return page.photometric == PHOTOMETRIC.MINISWHITE and page.parent.is_imagej


def of_series(series: tifffile.TiffPageSeries, pages: int, number: int, count: int) -> tuple[Stack | None, bool]:
    """The stack of the `number`th of `count` series, and whether each sample of its pages is a plane."""
    page = series.keyframe
    inner = len(page.shape)
    if series.shape[-inner:] == page.shape:
        axes, shape, names = series.axes[:-inner], series.shape[:-inner], series.axes[-inner:]
    else:  # it ends in an axis of length 1
        outer = max(n for n in range(series.ndim + 1) if math.prod(series.shape[:n]) <= pages and n <= series.ndim - 2)
        axes, shape, names = series.axes[:outer], series.shape[:outer], page.axes
    if math.prod(shape) != pages:
        axes, shape = "Q", (pages,)
    within, apart = of_page(page, names)
    stack = _calibrated(Stack(axes + "YX", tuple(shape)), page, number, count)
    if within is not None:  # its pages will not be laid out as the old description says
        stack = replace(stack, axes=axes + within.axes, shape=(*shape, *within.shape), notes={})
    plain = stack.kind == "shaped" and not stack.shape and not stack.notes.get("metadata") and not stack.steps
    return None if plain else stack, apart


def of_page(page: tifffile.TiffPage, names: str | None = None) -> tuple[Stack | None, bool]:
    """The planes within one page, if it is a volume or has channels that are no colours. `names` are of its axes."""
    name = (names or page.axes)[page.axes.index("S")] if "S" in page.axes else ""
    grey = page.photometric == PHOTOMETRIC.MINISBLACK or (
        page.photometric == PHOTOMETRIC.RGB and page.samplesperpixel < 3
    )
    no_alpha = page.extrasamples[:1] in ((), (EXTRASAMPLE.UNSPECIFIED,))
    apart = bool(name) and (
        (grey and no_alpha and (page.samplesperpixel != 3 or page.parent.is_ome or name == "C"))
        or (name in "CZT" and page.axes[0] == "S")  # tifffile takes three or four planes for colours unless told
    )
    lengths = [("Z", page.imagedepth), (name if name in "ZT" else "C", page.samplesperpixel if apart else 1)]
    axes, shape = "".join(axis for axis, n in lengths if n > 1), tuple(n for _, n in lengths if n > 1)
    return Stack(axes + "YX", shape) if shape else None, apart


def of_pages(pages: Sequence[tifffile.TiffPage]) -> Stack | None:
    """What still holds of a description that does not fit the pages, as in one file of a set: the calibration."""
    if not (pages[0].parent.is_ome or pages[0].parent.is_imagej):
        return None
    stack = Stack("QYX", (len(pages),)) if len(pages) > 1 else Stack("YX", ())
    return replace(_calibrated(stack, pages[0], 0, 0), channels=(), notes={})


def _calibrated(stack: Stack, page: tifffile.TiffPage, number: int, count: int) -> Stack:
    tiff = page.parent
    notes: dict[str, Any] = {"size": (page.imagelength, page.imagewidth)}
    if "XResolution" in page.tags and "YResolution" in page.tags and 0 < min(page.resolution) < math.inf:
        notes["resolution"] = page.tags["XResolution"].value, page.tags["YResolution"].value, page.resolutionunit
    if is_measured(page) or (tiff.is_imagej and page.samplesperpixel == 1 and page.bitspersample > 8):
        notes |= {"inverted": True} if page.photometric == PHOTOMETRIC.MINISWHITE else {}
        notes |= {} if page.colormap is None else {"colormap": page.colormap}
    if tiff.ome_metadata:
        steps, channels, images = ome.read(tiff.ome_metadata, number)
        notes |= {"xml": tiff.ome_metadata, "number": number} if images == count else {}
        stack = replace(stack, steps=steps, channels=channels, kind="ome")
    elif tiff.imagej_metadata:
        notes["metadata"] = tiff.imagej_metadata
        stack = _from_imagej(stack, tiff.imagej_metadata, page.resolution)
    elif tiff.shaped_metadata and len(tiff.shaped_metadata) == count:
        said = {key: value for key, value in tiff.shaped_metadata[number].items() if key not in ("shape", "truncated")}
        notes["metadata"] = {key: value for key, value in said.items() if key not in ("axes", "steps", "channels")}
        stack = replace(stack, kind="shaped")
        with suppress(KeyError, TypeError, ValueError, AttributeError):  # as `tiff_writing` leaves them
            steps = {axis: (float(size), str(unit)) for axis, (size, unit) in said["steps"].items()}
            stack = replace(stack, steps=steps, channels=tuple(map(str, said["channels"])))
    elif tiff.lsm_metadata:
        steps = {axis: (tiff.lsm_metadata[f"VoxelSize{axis}"] * 1e6, "µm") for axis in "ZYX"}
        stack = replace(
            stack, steps=steps, channels=tuple(tiff.lsm_metadata.get("ChannelColors", {}).get("ColorNames", ()))
        )
    steps = {axis: step for axis, step in stack.steps.items() if 0 < step[0] < math.inf}
    return replace(stack, steps=steps, notes=notes)


def _from_imagej(stack: Stack, said: dict[str, Any], resolution: tuple[float, float]) -> Stack:
    def unit(key: str, otherwise: str) -> str:
        text = re.sub(r"\\u([0-9a-fA-F]{4})", lambda code: chr(int(code[1], 16)), str(said.get(key, otherwise)))
        return {"micron": "µm", "microns": "µm", "um": "µm", "sec": "s", "msec": "ms"}.get(text, text)

    across = unit("unit", "pixel")
    sizes = {"Z": said.get("spacing", 1 if "unit" in said and stack.shape else None), "T": said.get("finterval")}
    if "unit" in said:
        sizes |= {axis: 1 / per_unit for axis, per_unit in zip("XY", resolution, strict=True) if per_unit}
    units = {"X": across, "Y": unit("yunit", across), "Z": unit("zunit", across), "T": unit("tunit", "s")}
    steps = {axis: (abs(size), units[axis]) for axis, size in sizes.items() if isinstance(size, int | float)}
    axes = stack.axes.replace("I", "Z") if "Z" not in stack.axes else stack.axes  # as ImageJ takes them
    channels: tuple[str, ...] = ()
    if "C" in axes and isinstance(labels := said.get("Labels"), list):  # one for each plane
        length, stride = stack.shape[axes.index("C")], math.prod(stack.shape[axes.index("C") + 1 :])
        channels = tuple(label.partition("\n")[0] for label in labels[::stride][:length])
        channels = channels if len(channels) == length else ()
    return replace(stack, axes=axes, steps=steps, channels=channels, kind="imagej")
