"""A report's table of checksums, and the checking of files against it.

The table that people read is the one that is checked, so a page cannot show one checksum and pass by another.
"""

import hashlib
import re
from typing import NamedTuple

import numpy as np

from ..engine.result import pixels_to_save
from ..imaging.arrays import Array, Progress, size_text
from ..model.photo import FilePath, Photo
from .formats.decoding import Refusal
from .page import table_rows
from .project import file_digest, load_project
from .read import open_input, read_pages, read_photo

_INPUT, _OUTPUT = "Input", "Output"
_INPUT_PIXELS, _OUTPUT_PIXELS, _RESULT_PIXELS = "The input's pixels", "The output's pixels", "The result's pixels"
_LABELS = (_INPUT, _INPUT_PIXELS, _OUTPUT, _OUTPUT_PIXELS, _RESULT_PIXELS)
_LARGEST_REPORT = 2**28  # bytes


class Verdict(NamedTuple):
    """Whether one check holds, and that in a sentence."""

    holds: bool
    sentence: str


def checksum_rows(photo: Photo, saved: Photo, restored: Array) -> list[tuple[str, str, str]]:
    """For the bytes that were read as `photo` and as `saved`, their pixels, and those that were `restored`."""

    def of_file(label: str, file: Photo) -> tuple[str, str, str]:
        assert file.path is not None
        return label, file.path.name, file.sha256 or file_digest(file.path)

    def of_pixels(label: str, pixels: Array, when: str) -> tuple[str, str, str]:
        return label, f"{_layout(pixels)}, {when}", _checksum(pixels)

    return [
        of_file(_INPUT, photo),
        of_pixels(_INPUT_PIXELS, photo.pixels, "decoded"),
        of_file(_OUTPUT, saved),
        of_pixels(_OUTPUT_PIXELS, saved.pixels, "decoded"),
        of_pixels(_RESULT_PIXELS, restored, "before encoding"),
    ]


def _layout(pixels: Array) -> str:
    return f"{size_text(pixels.shape)} px, {pixels.dtype.name}"


def _checksum(pixels: Array) -> str:
    return hashlib.sha256(np.ascontiguousarray(pixels, pixels.dtype.newbyteorder("<")).data).hexdigest()


class Checksums:
    """Those that a report shows."""

    def __init__(self, report: FilePath, max_megapixels: float | None = None) -> None:
        self._report, self._limit = report, max_megapixels
        with open_input(report) as file:
            found = table_rows(file.read(_LARGEST_REPORT).decode(errors="replace"))
            rows = [row for row in found if len(row) == 3 and row[0] in _LABELS and re.fullmatch(r"\w{64}", row[2])]
            self._rows = {label: (what, digest) for label, what, digest in rows}
            if len(self._rows) < len(rows) or not {_INPUT, _OUTPUT, _RESULT_PIXELS} <= set(self._rows):
                raise Refusal("it is not a report, or its table of checksums has been damaged")

    def of_photo(self, path: FilePath) -> Verdict:
        """Whether a file is the report's photo."""
        return self._of_file(path, "photo", _INPUT, _INPUT_PIXELS)

    def of_result(self, path: FilePath) -> Verdict:
        """Whether a file is the report's result, as that was saved or with no loss."""
        return self._of_file(path, "result", _OUTPUT, _OUTPUT_PIXELS, _RESULT_PIXELS)

    def of_rerun(self, photo: FilePath, progress: Progress | None = None) -> Verdict:
        """Whether the report's project, run on its `photo`, gives the result's pixels."""
        project = load_project(self._report, photo=photo, max_megapixels=self._limit)
        result = project.process(read_photo(photo, max_megapixels=self._limit), progress)
        if self._lists(_RESULT_PIXELS, pixels_to_save(result, 16 if "uint16" in self._rows[_RESULT_PIXELS][0] else 8)):
            return Verdict(True, "The run was repeated, and gave the very pixels of the report's result.")
        differs = "The rerun differs: repeating the run did not give the pixels of the report's result."
        return Verdict(False, " ".join([differs, *project.caveats()]))

    def _of_file(self, path: FilePath, role: str, label: str, *of_pixels: str) -> Verdict:
        if file_digest(path) == self._rows[label][1]:
            return Verdict(True, f"{path} is the report's {role}, byte for byte.")
        try:
            first, *more = read_pages(path, max_megapixels=self._limit)
        except ValueError as error:
            return Verdict(False, f"The {role} differs: {path} is not the report's file. {error}")
        if not more and any(self._lists(label, first.pixels) for label in of_pixels):
            return Verdict(
                True, f"{path} has the very pixels of the report's {role}, in a file that otherwise differs."
            )
        return Verdict(False, f"The {role} differs: {path} matches none of the report's checksums for it.")

    def _lists(self, label: str, pixels: Array) -> bool:
        what, digest = self._rows.get(label, ("", ""))
        return what.startswith(f"{_layout(pixels)},") and digest == _checksum(pixels)
