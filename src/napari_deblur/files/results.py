"""Save a result, with a record inside it of the photo and the settings that it was made from.

So nothing else has to be kept in step with a folder of results, and one that an editor has saved again is the user's
file from then on. The record is short, and holds checksums in place of names and masks.
"""

import hashlib
import json
import os
import re
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from functools import cache
from importlib.metadata import version
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from .. import networks
from ..engine import Recipe, Result
from ..engine.result import is_made_from, pixels_to_save
from ..imaging.arrays import Progress
from ..model.photo import FilePath, Photo
from ..restoration import name_of
from .read import read_mark
from .write import check_encoding, write_pages

_PREFIX = "napari-deblur result of "
_MARK = re.compile(_PREFIX.encode() + rb"([0-9a-f]{8}):([0-9a-f]{64})(?: by ([0-9a-f]{16}) with (\{.*\}))?")
_LONGEST_VALUE = 120  # characters of one setting; a longer one is recorded by its checksum


@dataclass(frozen=True)
class Record:
    """What a result says of itself.

    Attributes
    ----------
    name, sha256
        Checksums of its photo's name, and of that file's bytes.
    program
        A checksum of the release and its trained networks.
    settings
        Those that were not at their defaults, with the file's ``quality`` and ``bits``. None if they are not told.
    """

    name: str
    sha256: str
    program: str = ""
    settings: Mapping[str, Any] | None = None

    @classmethod
    def of(cls, photo: FilePath, sha256: str, settings: Mapping[str, Any]) -> "Record":
        """For a result that this program makes, by what `recorded_settings` gave."""
        return cls(name_checksum(photo), sha256, _program(), settings)

    def mark(self) -> bytes:
        """As `write_pages` takes it."""
        return f"{_PREFIX}{self.name}:{self.sha256} by {self.program} with {_text(self.settings)}".encode()

    def differences(self, other: "Record") -> list[str]:
        """The names of the settings in which two records differ."""
        ours, theirs = self.settings or {}, other.settings or {}
        return [name for name in {**ours, **theirs} if ours.get(name, ...) != theirs.get(name, ...)]


def name_checksum(photo: FilePath) -> str:
    """A `Record`'s `name`."""
    return f"{zlib.crc32(os.fsencode(Path(photo).name)):08x}"


def read_record(path: FilePath) -> Record | None:
    """The record in a file, if there is such a file and it has one."""
    if not (found := _MARK.fullmatch(read_mark(path) or b"")):
        return None
    try:
        name, sha256, program, settings = (part.decode() for part in found.groups(b""))
        return Record(name, sha256, program, json.loads(settings) if settings else None)
    except (ValueError, RecursionError):
        return None


def recorded_settings(recipes: Recipe | Sequence[Recipe], quality: int | None, bits: int | None) -> dict[str, Any]:
    """A `Record`'s `settings`, for one recipe or one to a page."""
    pages = [recipes] if isinstance(recipes, Recipe) else recipes
    settings = {name: int(value) for name, value in (("quality", quality), ("bits", bits)) if value is not None}
    chosen: dict[str, Any] = {}
    for field in fields(Recipe):
        values = [_plain(getattr(recipe, field.name)) for recipe in pages]
        value = values[0] if all(other == values[0] for other in values) else values
        if value != _plain(getattr(Recipe(), field.name)):
            chosen[field.name] = value if len(_text(value)) <= _LONGEST_VALUE else _checksum(_text(value).encode())
    return chosen | settings


def _plain(value: Any) -> Any:
    """A setting as JSON holds it, in the same way whatever types it came in."""
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, Real):
        return float(value)
    if is_dataclass(value):
        return {type(value).__name__: [_plain(getattr(value, field.name)) for field in fields(value)]}
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if callable(value):
        return name_of(value)
    array = np.asarray(value)
    if array.dtype.kind in "biu":  # a mask or labels
        array = array.astype(np.result_type(*map(np.min_scalar_type, (int(array.min()), int(array.max())))))
    return f"{array.shape} {_checksum(np.ascontiguousarray(array).data)}"


def _text(value: Any) -> str:
    return json.dumps(value, sort_keys=True)


def _checksum(data: bytes | memoryview) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


@cache
def _program() -> str:
    return _checksum(_text([version("napari-deblur"), networks.digests()]).encode())


def write_result(
    path: FilePath,
    photo: Photo,
    recipe: Recipe,
    result: Result,
    *,
    quality: int | None = None,
    bits: int | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> None:
    """Save the `result` that a `recipe` made of a `photo`, byte for byte as a batch would.

    An 8-bit photo at 16 `bits` may have to be restored again, which `progress` follows.
    """
    check_encoding(path, quality=quality, bits=bits)
    mark = None
    whole_file = (photo.stack is None or photo.stack.count == 1) and is_made_from(result, photo.pixels)
    if photo.path and photo.sha256 and whole_file:
        mark = Record.of(photo.path, photo.sha256, recorded_settings(recipe, quality, bits)).mark()
    pixels = pixels_to_save(result, bits, progress)
    write_pages(path, [pixels], like=[photo], overwrite=overwrite, mark=mark, quality=quality, bits=bits)
