"""Projects: the work on one photo, in a file that every later release must open.

A field may be added to any of `_CLASSES`, with a default that means what its absence did, without a new version. One
that is renamed or changes its meaning needs a new version, and `load_project` then converts the old.
"""

import base64
import hashlib
import io
import os
import re
from dataclasses import dataclass, field, fields, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any, BinaryIO, cast, get_args

from .. import networks
from ..engine import Recipe, Result, process
from ..engine.plan import Outcome
from ..imaging.arrays import Progress
from ..model.blur_field import Blur, BlurField
from ..model.noise import Noise
from ..model.photo import FilePath
from ..model.psf import Parametric
from .archive import Archive, write_archive
from .atomic import atomic_write
from .formats.decoding import TRUNCATED, Refusal
from .read import open_input
from .write import check_format

FORMAT, VERSION = "napari-deblur project", 1
PROJECT_SUFFIX, REPORT_SUFFIXES = ".deblur", (".html", ".htm")

_LINK = "data:application/zip;base64,"
_LARGEST_REPORT = 2**28  # bytes; ten times that of a 50 MP photo with a painted strength


class PhotoMoved(FileNotFoundError):
    """A project's photo is not where it was. Ask where it is, and give that to `load_project`."""


class PhotoChanged(ValueError):
    """A project's photo is no longer the file that it was."""


@dataclass(frozen=True, eq=False)
class Project:
    """The work on one photo. `Project.of` makes one.

    Attributes
    ----------
    photo, sha256
        The photo's file, and the digest of its bytes.
    recipe
        As the user set it, with the masks, the regions and the painted strength. What was automatic still is.
    frozen
        The recipe with every decision made, which gives the result's pixels again. None if there was no result.
    outcome, remarks
        The result's.
    release, weights
        What made it: the version of napari-deblur, and the SHA-256 of each trained network if those were on.
    notes
        Whatever else a front end needs to go on: numbers, texts, arrays, and tuples and dictionaries of these.
    """

    photo: Path
    sha256: str
    recipe: Recipe
    frozen: Recipe | None = None
    outcome: Outcome = "deblurred"
    remarks: tuple[str, ...] = ()
    release: str = ""
    weights: dict[str, str] = field(default_factory=dict)
    notes: dict[str, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def of(
        cls,
        photo: FilePath,
        recipe: Recipe,
        result: Result | None = None,
        *,
        sha256: str | None = None,
        notes: dict[str, Any] | None = None,
    ) -> "Project":
        """The project of a recipe, and of the `result` that it gave if that is up to date.

        Give the `sha256` that the photo had when it was read, if that was long ago.
        """
        project = cls(Path(photo).absolute(), sha256 or file_digest(photo), recipe, release=version("napari-deblur"))
        project = replace(project, notes=notes or {})
        if result is None:
            return project
        trained = result.networks and networks.available()
        # The field is always kept, since an empty one is how a photo that was left alone stays so.
        settled: dict[str, Any] = result.keywords() | {"blur_field": result.blur_field, "networks": trained}
        frozen, weights = Recipe(foreground=result.foreground, **settled), networks.digests() if trained else {}
        return replace(project, frozen=frozen, outcome=result.outcome, remarks=result.remarks, weights=weights)

    def changed(self, **settings: Any) -> "Project":
        """With other settings. Any but the strength and the widest blur open its decisions again."""
        holds = self.frozen is not None and set(settings) <= {"strength", "max_blur"}
        frozen = replace(self.frozen, **settings) if self.frozen and holds else None
        return replace(self, recipe=replace(self.recipe, **settings), frozen=frozen)

    def process(self, image: Any, progress: Progress | None = None) -> Result:
        """The result that was saved, with nothing measured again; or the recipe's, if there was none."""
        result = process(image, self.frozen or self.recipe, progress)
        return replace(result, outcome=self.outcome, remarks=self.remarks) if self.frozen else result

    def caveats(self) -> list[str]:
        """Why `process` may not give the very pixels that were saved, in whole sentences."""
        causes = []
        if self.frozen and self.release != (ours := version("napari-deblur")):
            causes.append(f"by napari-deblur {self.release}, and this is {ours}")
        if self.frozen and self.weights and self.weights != (networks.digests() if networks.available() else {}):
            causes.append("with other trained networks than can be run here")
        return [f"The project was made {cause}, so its pixels may differ a little." for cause in causes]


_CLASSES = (Project, Recipe, BlurField, Blur, Noise, *get_args(Parametric))


def file_digest(path: FilePath) -> str:
    """The SHA-256 of a file."""
    with open_input(path) as file:
        return hashlib.file_digest(cast(io.BufferedReader, file), "sha256").hexdigest()


def is_project(path: FilePath) -> bool:
    """Whether this is named as a project is, or as a report, which holds one."""
    return Path(path).suffix.lower() in (PROJECT_SUFFIX, *REPORT_SUFFIXES) and not os.path.isdir(path)


def save_project(path: FilePath, project: Project, *, overwrite: bool = False) -> None:
    """Write a project, whole or not at all. The photo is named from the project's folder, and is not copied."""
    check_format(path, [PROJECT_SUFFIX])
    with atomic_write(path, overwrite=overwrite, inputs=[project.photo]) as file:
        _write(file, project, path)


def project_link(project: Project, page: FilePath) -> str:
    """A project as an address that holds all of it, for a `page` that `load_project` can then open."""
    _write(data := io.BytesIO(), project, page)
    return _LINK + base64.b64encode(data.getbuffer()).decode()


def _write(file: BinaryIO, project: Project, path: FilePath) -> None:
    photo = Path(os.path.realpath(project.photo.parent), project.photo.name)
    if photo.anchor == (folder := _folder(path)).anchor:  # nothing leads from one of Windows' drives to another
        photo = Path(os.path.relpath(photo, folder))
    named: dict[str, Any] = {"photo": photo.as_posix()}
    write_archive(file, {"format": FORMAT, "version": VERSION, "project": replace(project, **named)}, _CLASSES)


def _folder(path: FilePath) -> Path:
    return Path(os.path.realpath(path)).parent


def load_project(path: FilePath, *, photo: FilePath | None = None, allow_changed: bool = False) -> Project:
    """Read a project, or the one in a report, and check its photo.

    Parameters
    ----------
    photo
        Where the photo is now, if it has moved.
    allow_changed
        Whether to take a photo that has changed. The recipe is kept, and what was decided for the old photo is not.

    Raises
    ------
    PhotoMoved, PhotoChanged
        If the project is sound, but its photo is missing or is another file.
    ValueError
        If it is damaged, too large when unpacked, or from a later version.
    """
    with open_input(path) as file:
        packed = _inside_report(file) if Path(path).suffix.lower() in REPORT_SUFFIXES else file
        project = _project(Archive(packed, _CLASSES))
    place = Path(os.path.abspath(_folder(path) / project.photo) if photo is None else photo)
    if not os.path.isfile(place):
        raise PhotoMoved(f"The photo of {path} is not at {place}; it has been moved or deleted.")
    if (digest := file_digest(place)) == project.sha256:
        return replace(project, photo=place.absolute())
    if not allow_changed:
        raise PhotoChanged(f"The photo {place} has changed since {path} was saved, or is another photo.")
    return replace(project, photo=place.absolute(), sha256=digest, frozen=None)


def _inside_report(file: BinaryIO) -> BinaryIO:
    # Users' text cannot pass for the link, as its quotation marks are escaped.
    if link := re.search(f'href="{_LINK}([^"]*)"'.encode(), file.read(_LARGEST_REPORT)):
        return io.BytesIO(base64.b64decode(link[1]))
    raise Refusal("it is cut short, or is not a report that holds its project")


def _project(archive: Archive) -> Project:
    if archive.index.get("format") != FORMAT:
        raise Refusal("it is not a project")
    if (theirs := archive.index["version"]) > VERSION:
        raise Refusal(f"it has version {theirs}, and this release reads up to {VERSION}, so upgrade napari-deblur")
    project = archive.value(archive.index["project"])
    kinds: dict[str, Any] = {
        "recipe": Recipe,
        "frozen": Recipe | None,
        "remarks": tuple,
        "weights": dict,
        "notes": dict,
    }
    if not all(isinstance(getattr(project, x.name), kinds.get(x.name, str)) for x in fields(Project)):
        raise Refusal(TRUNCATED)
    return project
