"""The record of a run: one page that says what was done to a photo, and holds what it takes to do it again.

It goes to other people, so it names files and never their folders.
"""

import os
import platform
import shlex
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass, fields
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

import numpy as np

from ..engine import Recipe, Result
from ..engine.describe import describe_networks, describe_result
from ..engine.result import is_made_from, pixels_to_save
from ..engine.setting_words import describe_setting, describe_value
from ..imaging.arrays import Shape, Window, size_text
from ..model.photo import FilePath, Photo
from . import report_pictures
from .atomic import atomic_write
from .checksums import checksum_rows
from .page import document, download, element, table
from .project import PROJECT_SUFFIX, REPORT_SUFFIXES, Decisions, Project, project_link
from .read import read_photo
from .results import read_record
from .write import check_format

_LIBRARIES = ("numpy", "scipy", "numba", "pillow", "imagecodecs", "tifffile")  # those that have a say in the pixels
_ONLY_IF_SET = ("psfs", "noise_gain", "corrects", "reading")


@dataclass(frozen=True)
class Particulars:
    """What the user adds to a report. The texts are shown as they are, and any may be empty.

    Attributes
    ----------
    crop
        The left, top, width and height of the part to show in detail. None takes where most changed.
    """

    case: str = ""
    author: str = ""
    notes: str = ""
    crop: tuple[int, int, int, int] | None = None

    def window(self, shape: Shape) -> Window | None:
        """The crop, which must lie in a photo of `shape`."""
        if self.crop is None:
            return None
        left, top, width, height = self.crop
        if not (0 <= left < left + width <= shape[1] and 0 <= top < top + height <= shape[0]):
            raise ValueError(
                f"The crop, {width} x {height} px from column {left} and row {top}, "
                f"does not lie in the photo, which is {size_text(shape)} px."
            )
        return slice(top, top + height), slice(left, left + width)


def write_report(
    path: FilePath,
    photo: Photo,
    recipe: Recipe,
    result: Result,
    output: FilePath,
    particulars: Particulars | None = None,
    *,
    overwrite: bool = False,
) -> None:
    """Write the record of the `result` that a `recipe` made of a `photo`, once that is saved as `output`.

    The page holds the run's project, so `load_project` opens it.
    """
    check_format(path, REPORT_SUFFIXES)
    particulars, project = particulars or Particulars(), Project.of(photo, recipe, result)
    assert project.decisions is not None
    if not is_made_from(result, photo.pixels):
        raise ValueError(f"The result was not made from {project.photo.name} as it is now, so there can be no report.")
    crop, saved = particulars.window(photo.pixels.shape), read_photo(output, max_megapixels=np.inf)
    restored = pixels_to_save(result, 16 if saved.pixels.dtype == np.uint16 else None)
    parts = [
        *_summary(result, particulars),
        element("h2", "Files"),
        table(checksum_rows(photo, saved, restored), ("", "", "SHA-256")),
        *_commands(Path(path), project.photo, Path(output)),
        download(project_link(project), Path(path).stem + PROJECT_SUFFIX, "Save the project, to open it in napari"),
        *report_pictures.before_and_after(photo, result, crop),
        *report_pictures.masks(recipe, result),
        *report_pictures.kernels(result),
        *_settings(recipe, result),
        *_versions(project.decisions),
    ]
    with atomic_write(path, overwrite=overwrite, inputs=[photo.path, output]) as file:
        file.write(document(f"Deblurring of {project.photo.name}", parts))


def _summary(result: Result, particulars: Particulars) -> Iterator[str]:
    written = f"{datetime.now(UTC):%Y-%m-%d at %H:%M} UTC"
    facts = {"Case": particulars.case, "Author": particulars.author, "Written": written, "Notes": particulars.notes}
    yield table(row for row in facts.items() if row[1].strip())
    for sentence in (describe_result(result), *result.remarks, describe_networks(result)):
        yield element("p", sentence)


def _commands(page: Path, photo: Path, output: Path) -> Iterator[str]:
    def word(path: Path) -> str:
        return f"./{path.name}" if path.name.startswith("-") else path.name

    def line(*words: str) -> str:
        return element("pre", (subprocess.list2cmdline if os.name == "nt" else shlex.join)(["napari-deblur", *words]))

    apart = output.name.casefold() == photo.name.casefold()  # then the two cannot lie in one folder
    files = [word(page), "--photo", word(photo)]
    stored = (record.settings if (record := read_record(output)) else None) or {}
    encoding = [text for name in ("quality", "bits") if name in stored for text in (f"--{name}", str(stored[name]))]
    yield element("h2", "To verify it")
    yield element(
        "p", f"Put the input and the output beside this page{', the output in a folder called result' * apart}:"
    )
    yield line("verify", *files, "--result", f"result/{output.name}" if apart else word(output))
    yield element(
        "p",
        "It says whether they are the files above, or at least have their pixels. With --rerun it also restores the "
        "photo again, by the masks and decisions that this page holds. The same versions on the same kind of computer "
        "give the same pixels. To save those:",
    )
    yield line("run", *files, "-o", f"again-{output.name}", *encoding)


def _settings(recipe: Recipe, result: Result) -> Iterator[str]:
    rows = []
    for name in (field.name for field in fields(Recipe)):
        asked, used, usual = (describe_value(name, getattr(x, name)) for x in (recipe, result, Recipe()))
        if name not in _ONLY_IF_SET or asked != usual:
            rows.append((describe_setting(name), asked, asked if name in ("kind", *_ONLY_IF_SET[1:]) else used))
    yield element("h2", "Settings")
    yield table(rows, ("", "Asked for", "Used"))


def _versions(decisions: Decisions) -> Iterator[str]:
    libraries = [(name, version(name)) for name in (*_LIBRARIES, *["onnxruntime"] * bool(decisions.weights))]
    weights = [(name, f"SHA-256 {digest}") for name, digest in decisions.weights.items()]
    system = [("Python", platform.python_version()), ("System", platform.platform())]
    yield element("h2", "Versions")
    yield table([("napari-deblur", decisions.release), *weights, *libraries, *system])
