"""The record of a run: one page that says what was done to a photo, and holds what it takes to do it again."""

import hashlib
import os
import platform
import shlex
import subprocess
from collections.abc import Iterator
from dataclasses import fields
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ..engine import Recipe, Result
from ..engine.describe import describe_blur, describe_networks, describe_result
from ..engine.reblur import residual
from ..imaging.arrays import Array, Window, size_text
from ..imaging.thumbnail import block_means, colour_planes, factor_for
from ..model.blur_field import BlurField
from ..model.photo import FilePath, Photo, needs_curve
from ..model.psf import as_kernel
from .atomic import atomic_write
from .formats import colour, depth
from .page import document, download, element, figures, table
from .project import PROJECT_SUFFIX, REPORT_SUFFIXES, Project, file_digest, project_link
from .write import check_format

_LIBRARIES = ("numpy", "scipy", "numba", "pillow", "imagecodecs", "tifffile")  # those that have a say in the pixels
_OVERVIEW_PIXELS = 1e6
_DETAIL = 512  # the side of what is shown at 100%; two fit the page side by side
_KERNEL_SIDE = 160  # at least, on the page
_MOST_KERNELS = 24
_RESIDUAL_SPAN = 8  # levels of 255 that show as black or white; about four times a JPEG's noise
_MAPS = {"strength": "The strength", "regions": "The regions' labels", "set_aside": "What was set aside"}


def write_report(
    path: FilePath,
    photo: Photo,
    recipe: Recipe,
    result: Result,
    output: FilePath,
    *,
    overwrite: bool = False,
) -> None:
    """Write the record of the `result` that a `recipe` made of a `photo`, once that is saved as `output`.

    The page holds the run's project, so `load_project` opens it.
    """
    check_format(path, REPORT_SUFFIXES)
    if photo.path is None:
        raise ValueError("A report names the photo's file, and this photo was not read from one.")
    project = Project.of(photo, recipe, result)
    link = project_link(project)
    parts = [
        *_summary(result),
        *_files(project, photo, result, Path(output)),
        *_pictures(photo, result),
        *_places(recipe, result),
        *_kernels(result),
        *_settings(recipe, result),
        *_versions(project),
        element("h2", "To repeat the run"),
        element("pre", _command(Path(path), project.photo, Path(output))),
        element("p", "This page holds the masks and every decision, so the photo is the only other file needed."),
        element("p", "The same versions on the same kind of computer give the same pixels."),
        download(link, Path(path).stem + PROJECT_SUFFIX, "Save the project, to open it in napari"),
    ]
    with atomic_write(path, overwrite=overwrite, inputs=[photo.path, output]) as file:
        file.write(document(f"Deblurring of {photo.path.name}", parts))


def _summary(result: Result) -> Iterator[str]:
    for sentence in (describe_result(result), *result.remarks, describe_networks(result)):
        yield element("p", sentence)
    yield element("p", f"Written on {datetime.now(UTC):%Y-%m-%d at %H:%M} UTC.")


def _files(project: Project, photo: Photo, result: Result, output: Path) -> Iterator[str]:
    pixels = f"{size_text(photo.pixels.shape)} px, {photo.pixels.dtype}, before encoding"
    yield element("h2", "Files")
    rows = [
        ("Input", project.photo.name, project.original.sha256),
        ("Output", output.name, file_digest(output)),
        ("The result's pixels", pixels, hashlib.sha256(np.ascontiguousarray(result.image).data).hexdigest()),
    ]
    yield table(rows, ("", "", "SHA-256"))


def _pictures(photo: Photo, result: Result) -> Iterator[str]:
    span, curve = depth.levels(photo.pixels), colour.srgb_curve if needs_curve(photo) else None

    def shown(pixels: Array) -> Array:
        return depth.requantise(pixels, span, np.uint8, curve=curve, flatten=True)

    before, after = shown(photo.pixels), shown(np.asarray(result.image))
    rows, columns = detail = _most_changed(before, after)
    where = f"at 100% from column {columns.start}, row {rows.start}"

    def pair(pixels: Array, name: str) -> tuple[tuple[Array, str], tuple[Array, str]]:
        return (_overview(pixels), name), (pixels[detail], f"{name}, {where}")

    yield element("h2", "Before and after")
    overviews, details = zip(pair(before, "Before"), pair(after, "After"), strict=True)
    yield figures(*overviews)
    if before[detail].size < before.size:
        yield figures(*details)
    yield element("h2", "The result blurred again, and subtracted from the photo")
    difference = residual(result)
    if not (values := difference[np.isfinite(difference)]).size:
        yield element("p", "Nothing was restored, so there is no difference.")
        return
    yield element(
        "p",
        f"The difference in brightness is {np.sqrt(np.mean(values**2)):.2f} levels of 255, RMS. Grey is none, and "
        f"black and white are {_RESIDUAL_SPAN} levels. Noise alone means that the result explains the photo. Outlines "
        "show where it does not: the blur is wrong there, or was not wholly undone. What was left alone is flat grey.",
    )
    grey = depth.requantise(np.nan_to_num(difference, copy=False), (-_RESIDUAL_SPAN, _RESIDUAL_SPAN), np.uint8)
    yield figures(*pair(grey, "The difference")[: 1 + (grey[detail].size < grey.size)])


def _overview(pixels: Array) -> Array:
    return np.rint(block_means(pixels, factor_for(pixels.shape, _OVERVIEW_PIXELS))).astype(np.uint8)


def _most_changed(before: Array, after: Array) -> Window:
    change = colour_planes(np.maximum(before, after) - np.minimum(before, after))[..., 0]
    cells = block_means(change, side := _DETAIL // 2)
    centre = (np.array(np.unravel_index(cells.argmax(), cells.shape)) + 0.5) * side
    top, left = np.maximum(np.minimum(centre - side, np.array(change.shape) - _DETAIL), 0).astype(int).tolist()
    return slice(top, top + _DETAIL), slice(left, left + _DETAIL)


def _places(recipe: Recipe, result: Result) -> Iterator[str]:
    kept, field = result.foreground, result.blur_field
    maps: list[tuple[Array, str]] = [
        (kept, f"The mask: white was left alone, bit for bit ({np.count_nonzero(kept) / kept.size:.1%})")
    ]
    for name, title in _MAPS.items():
        for values in (getattr(result, name), getattr(recipe, name)):
            if np.ndim(values) == 2 and np.any(values):
                maps.append((np.asarray(values), f"{title}: black is 0 and white is {np.max(values):g}"))
                break
    if isinstance(field, BlurField) and field.main is not None and not field.is_uniform:
        maps.append((field.diameter, f"The blur's width: black is 0 and white is {field.diameter.max():.1f} px"))
    yield element("h2", "The mask")
    yield figures(*((_overview(_stretched(values)), caption) for values, caption in maps))


def _stretched(values: Array) -> Array:
    return np.rint(np.maximum(values, 0) * np.float32(255 / (float(values.max()) or 1))).astype(np.uint8)


def _kernels(result: Result) -> Iterator[str]:
    field, pictures = result.blur_field, []
    yield element("h2", "The kernel")
    if not isinstance(field, BlurField) or field.main is None:
        yield element("p", "None was used.")
        return
    for blur in (blurs := field.blurs or (field.main,))[:_MOST_KERNELS]:
        kernel = as_kernel(blur.psf)
        zoom = -(-_KERNEL_SIDE // max(kernel.shape))
        caption = f"{describe_blur(blur.psf)}, enlarged {zoom} times"
        region = f"Region {blur.label}: " if blur.label else ""
        pictures.append((_stretched(kernel).repeat(zoom, 0).repeat(zoom, 1), region + caption))
    yield figures(*pictures)
    rows = [(str(x.label or ""), _text(x.psf), _text(x.noise), _text(x.model_error)) for x in blurs]
    yield table(rows, ("Region", "Blur", "Noise", "Model error"))


def _settings(recipe: Recipe, result: Result) -> Iterator[str]:
    yield element("h2", "Settings")
    yield element("p", "These are the arguments of deblur. None and auto leave a choice to the program, or make none.")
    rows = [(x.name, _text(getattr(recipe, x.name)), _text(getattr(result, x.name))) for x in fields(Recipe)]
    yield table(rows, ("", "Asked for", "Used"))


def _text(value: Any) -> str:
    if isinstance(value, BlurField):
        return "one blur" if value.is_uniform else "no blur" if value.main is None else "changes across the photo"
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_text(item)}" for key, item in value.items()) or "None"
    if np.ndim(value) >= 2:
        return f"an array of {size_text(np.shape(value))} px"
    with np.printoptions(legacy="1.25"):  # 0.5, not np.float32(0.5)
        return str(value)


def _versions(project: Project) -> Iterator[str]:
    assert project.decisions is not None
    libraries = [(name, version(name)) for name in (*_LIBRARIES, *["onnxruntime"] * bool(project.decisions.weights))]
    weights = [(name, f"SHA-256 {digest}") for name, digest in project.decisions.weights.items()]
    system = [("Python", platform.python_version()), ("System", platform.platform())]
    yield element("h2", "Versions")
    yield table([("napari-deblur", project.decisions.release), *weights, *libraries, *system])


def _command(page: Path, photo: Path, output: Path) -> str:
    again = output.with_name(f"again-{output.name}")
    page_name, photo_name, again_name = (os.path.abspath(path) for path in (page, photo, again))
    words = ["napari-deblur", "run", page_name, "--photo", photo_name, "-o", again_name]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
