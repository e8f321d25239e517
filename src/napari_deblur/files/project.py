"""Projects: the work on one photo, in a file that every later release must open. `schema` has its keys."""

import base64
import hashlib
import io
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, cast, get_args

import numpy as np

from .. import networks
from ..engine import Recipe, Result, process
from ..engine.choices import Choices
from ..engine.plan import Outcome
from ..imaging.arrays import Progress, Shape
from ..model.photo import FilePath, Photo
from . import schema, version_1
from .archive import Archive, Packer
from .atomic import atomic_write
from .formats.decoding import Refusal
from .read import open_input, read_pages
from .write import check_format

FORMAT, VERSION = "napari-deblur project", 2
PROJECT_SUFFIX, REPORT_SUFFIXES = ".deblur", (".html", ".htm")

_LINK = "data:application/zip;base64,"
_LARGEST_REPORT = 2**28  # bytes; ten times that of a 50 MP photo with a painted strength


class PhotoMoved(FileNotFoundError):
    """A project's photo is not where it was. Ask where it is, and give that to `load_project`."""


class PhotoChanged(ValueError):
    """A project's photo no longer has the pixels that it had."""


@dataclass(frozen=True, eq=False)
class Decisions:
    """What gives a plane's result again, with nothing measured.

    Attributes
    ----------
    recipe
        With every decision made, at full strength.
    outcome, remarks
        The result's.
    release, weights
        What made it: the version of napari-deblur, and the SHA-256 of each trained network if those were on.
    """

    recipe: Recipe
    page: int = 0
    outcome: Outcome = "deblurred"
    remarks: tuple[str, ...] = ()
    release: str = ""
    weights: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, result: Result, page: int = 0) -> "Decisions":
        """Those behind a result."""
        trained = result.networks
        # The field is always kept, since an empty one is how a photo that was left alone stays so.
        settled: dict[str, Any] = result.keywords() | {"blur_field": result.blur_field, "networks": trained}
        settled |= {"strength": 1.0, "max_blur": None}
        recipe = Recipe(foreground=result.foreground, **settled)
        weights = networks.digests() if trained else {}
        return cls(recipe, page, result.outcome, result.remarks, version("napari-deblur"), weights)

    def process(
        self, image: Any, progress: Progress | None = None, *, bits: int | None = None, **finish: Any
    ) -> Result:
        """The result again, at a `strength` and a `max_blur` if those are given."""
        result = process(image, replace(self.recipe, **finish), progress, bits=bits)
        return replace(result, outcome=self.outcome, remarks=self.remarks)

    def caveats(self) -> list[str]:
        """Why `process` may not give the very pixels that were saved, in whole sentences."""
        causes = []
        if self.release != (ours := version("napari-deblur")):
            causes.append(f"by napari-deblur {self.release}, and this is {ours}")
        if self.weights and self.weights != networks.digests():
            causes.append("with other trained networks than can be run here")
        return [f"The project was made {cause}, so its pixels may differ a little." for cause in causes]


DECISIONS = schema.Record(
    Decisions,
    recipe=("recipe", schema.RECIPE.kind),
    plane=("page", schema.WHOLE),
    outcome=("outcome", schema.word({name: name for name in get_args(Outcome)})),
    remarks=("remarks", schema.listed(schema.TEXT)),
    release=("release", schema.TEXT),
    weights=("weights", schema.Kind(lambda weights, _: weights, lambda entry, _: schema.checked(entry, dict))),
)


class Original(NamedTuple):
    """A project's photo: its file, and the SHA-256 of that file and of its pixels. Version 1 lacks the last."""

    path: Path
    sha256: str
    pixels_sha256: str | None = None

    def is_same_photo(self, other: "Original") -> bool:
        """Whether the two have the same bytes, or else the same pixels."""
        return self.sha256 == other.sha256 or self.pixels_sha256 == other.pixels_sha256 is not None


@dataclass(frozen=True, eq=False)
class Project:
    """The work on one photo or stack.

    Attributes
    ----------
    choices
        As the user made them. What was automatic still is.
    decisions
        None if no result matched the choices.
    overrides
        Fields of a recipe that hold for this run only.
    """

    original: Original
    choices: Choices
    decisions: Decisions | None = None
    overrides: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, photo: Photo, recipe: Recipe, result: Result | None = None) -> "Project":
        """The project of a photo that was read from a file, a recipe, and the `result` if that is up to date."""
        return cls(original_of([photo]), Choices.of(recipe), None if result is None else Decisions.of(result))

    @property
    def photo(self) -> Path:
        """The photo's file."""
        return self.original.path

    @cached_property
    def recipe(self) -> Recipe:
        """What it comes to on the first plane."""
        return replace(self.choices.recipe(0), **self.overrides)

    def changed(self, **settings: Any) -> "Project":
        """With other settings on every plane. Any but the strength and the widest blur open its decisions again."""
        holds = set(settings) <= {"strength", "max_blur"}
        return replace(self, overrides=self.overrides | settings, decisions=self.decisions if holds else None)

    def process(self, image: Any, progress: Progress | None = None, page: int = 0) -> Result:
        """A plane's result, with nothing measured again if it was saved."""
        recipe = replace(self.choices.recipe(page), **self.overrides) if page else self.recipe
        if self.decisions and self.decisions.page == page:
            return self.decisions.process(image, progress, strength=recipe.strength, max_blur=recipe.max_blur)
        return process(image, recipe, progress)

    def caveats(self) -> list[str]:
        """Those of the decisions."""
        return self.decisions.caveats() if self.decisions else []


def file_digest(path: FilePath) -> str:
    """The SHA-256 of a file."""
    with open_input(path) as file:
        return hashlib.file_digest(cast(io.BufferedReader, file), "sha256").hexdigest()


def pixels_digest(planes: Sequence[Any]) -> str:
    """The SHA-256 of, for each plane, a line such as ``uint8 480 640 3`` and then its little-endian values."""
    digest = hashlib.sha256()
    for plane in map(np.asarray, planes):
        digest.update(f"{plane.dtype.name} {' '.join(map(str, plane.shape))}\n".encode())
        digest.update(np.ascontiguousarray(plane, plane.dtype.newbyteorder("<")).data)
    return digest.hexdigest()


def original_of(pages: Sequence[Photo]) -> Original:
    """Of the planes that were read from one file."""
    if (path := pages[0].path) is None:
        raise ValueError("A project names the photo's file, and this photo was not read from one.")
    return Original(path, pages[0].sha256 or file_digest(path), pixels_digest([page.pixels for page in pages]))


def is_project(path: FilePath) -> bool:
    """Whether this is named as a project is, or as a report, which holds one."""
    return Path(path).suffix.lower() in (PROJECT_SUFFIX, *REPORT_SUFFIXES) and not os.path.isdir(path)


def save_project(path: FilePath, project: Project, *, overwrite: bool = False) -> None:
    """Write a project, whole or not at all. The photo is named from the project's folder, and is not copied."""
    check_format(path, [PROJECT_SUFFIX])
    photo = Path(os.path.realpath(project.photo.parent), project.photo.name)
    if photo.anchor == (folder := _folder(path)).anchor:  # nothing leads from one of Windows' drives to another
        photo = Path(os.path.relpath(photo, folder))
    with atomic_write(path, overwrite=overwrite, inputs=[project.photo]) as file:
        _write(file, project, photo.as_posix())


def project_link(project: Project) -> str:
    """A project as an address that holds all of it, for a report. That goes to others, so it names no folder."""
    _write(data := io.BytesIO(), project, project.photo.name)
    return _LINK + base64.b64encode(data.getbuffer()).decode()


def _write(file: BinaryIO, project: Project, photo: str) -> None:
    packer, original = Packer(), project.original
    index = {
        "format": FORMAT,
        "version": VERSION,
        "photo": {"file": photo, "sha256": original.sha256, "pixels_sha256": original.pixels_sha256},
        "work": schema.CHOICES.write(project.choices, packer),
        "result": project.decisions and DECISIONS.write(project.decisions, packer),
    }
    packer.write(file, index)


def _folder(path: FilePath) -> Path:
    return Path(os.path.realpath(path)).parent


@contextmanager
def _opened(path: FilePath) -> Iterator[tuple[Archive, dict[str, Any], Original]]:
    with open_input(path) as file:
        archive = Archive(_inside_report(file) if Path(path).suffix.lower() in REPORT_SUFFIXES else file)
        if (index := archive.index).get("format") != FORMAT:
            raise Refusal("it is not a project")
        if (theirs := index["version"]) > VERSION:
            raise Refusal(f"it has version {theirs}, and this release reads up to {VERSION}, so upgrade napari-deblur")
        index = version_1.upgraded(index) if theirs == 1 else index
        photo = schema.known(index, ("format", "version", "photo", "work", "result"))["photo"]
        place = Path(os.path.abspath(_folder(path) / photo["file"]))
        yield archive, index, Original(place, schema.checked(photo["sha256"], str), photo.get("pixels_sha256"))


def _inside_report(file: BinaryIO) -> BinaryIO:
    # Users' text cannot pass for the link, as its quotation marks are escaped.
    if link := re.search(f'href="{_LINK}([^"]*)"'.encode(), file.read(_LARGEST_REPORT)):
        return io.BytesIO(base64.b64decode(link[1]))
    raise Refusal("it is cut short, or is not a report that holds its project")


class Summary(NamedTuple):
    """A project's photo, its result's outcome if it has one, and whether anything was drawn."""

    original: Original
    outcome: str
    drawn: bool


def peek(path: FilePath) -> Summary:
    """What a project says of itself. Nothing is unpacked."""
    with _opened(path) as (_, index, original):
        outcome = index["result"].get("outcome", "deblurred") if index["result"] else ""
        return Summary(original, schema.checked(outcome, str), bool(index["work"].get("planes")))


def read_project(path: FilePath, pages: int, shape: Shape) -> Project:
    """Read the project of a photo that has so many planes of this size. What does not fit is never unpacked."""
    with _opened(path) as (archive, index, original):
        archive.belongs_to(pages, shape)
        read_work = version_1.read_work if archive.index["version"] == 1 else schema.CHOICES.read
        decisions = index["result"] and DECISIONS.read(index["result"], archive)
        return Project(original, read_work(index["work"], archive).fitted(pages, shape), decisions)


def load_project(path: FilePath, *, photo: FilePath | None = None, max_megapixels: float | None = None) -> Project:
    """Read a project, or the one in a report, and check its photo.

    Parameters
    ----------
    photo
        Where the photo is now, if it has moved.
    max_megapixels
        As for `read_photo`.

    Raises
    ------
    PhotoMoved, PhotoChanged
        If its photo is missing, or has other pixels. One that was only given a keyword has not changed.
    ValueError
        If it is damaged, does not fit its photo, or is from a later version.
    """
    stored = peek(path).original
    place = stored.path if photo is None else Path(photo).absolute()
    if not os.path.isfile(place):
        raise PhotoMoved(f"The photo of {path} is not at {place}; it has been moved or deleted.")
    pages = read_pages(place, max_megapixels=max_megapixels)
    if not stored.is_same_photo(original := original_of(pages)):
        raise PhotoChanged(f"The photo {place} has changed since {path} was saved, or is another photo.")
    return replace(read_project(path, len(pages), pages[0].pixels.shape[:2]), original=original)
