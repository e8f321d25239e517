"""What ``run`` does with projects and reports, each of which is about one photo."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np

from ..batch.jobs import Job
from ..engine import Recipe, Result, process
from ..engine.choices import same
from ..files import Photo, check_destination, check_format
from ..files.project import (
    PROJECT_SUFFIX,
    REPORT_SUFFIXES,
    PhotoMoved,
    Project,
    is_project,
    load_project,
    save_project,
)
from ..files.read import open_pictures, within_limit
from ..files.report import Particulars, write_report
from ..imaging.arrays import Array, Progress
from .terminal import say


def given_project(
    photos: Sequence[Path], photo: Path | None, settings: Path | None, max_megapixels: float | None
) -> Project | None:
    """The project that stands in place of the photos, if one does."""
    if not any(map(is_project, photos)):
        if photo:
            raise ValueError("--photo says where a project's photo is, so it needs a project or a report to run.")
        return None
    if len(photos) > 1 or settings:
        raise ValueError("A project holds its own photo and settings, so run it with no other photo or --settings.")
    try:
        return load_project(photos[0], photo=photo, max_megapixels=max_megapixels)
    except PhotoMoved as error:
        raise PhotoMoved(f"{str(error).rstrip('.')}, so say where it is with --photo.") from None


def stored_recipes(project: Project, max_megapixels: float | None) -> list[Recipe]:
    """A project's recipe for each plane of its photo."""
    with open_pictures(project.photo, within_limit(max_megapixels)) as pictures:
        count = len(pictures)
    return [project.choices.recipe(page) for page in range(count)]


def chosen_strength(stored: float | Array, level: float | None, only: Array | None) -> float | Array:
    """`level` is the strength where it is fullest, and `only` says where. What is None is as it was `stored`."""
    fullest = float(np.max(stored))
    if only is not None:
        return only * (fullest if level is None else level)
    if level is None:
        return stored
    return stored / fullest * level if np.ndim(stored) and fullest else level


@dataclass
class Records:
    """The project that a run starts from, and the files that it leaves besides its result. Any may be None."""

    project: Project | None
    project_file: Path | None
    report_file: Path | None
    particulars: Particulars
    overwrite: bool
    _made: tuple[Photo, Recipe, Result] | None = None
    _page: int = 0

    def checked(self, jobs: Sequence[Job], inputs: Sequence[Path], scheduler: str | None) -> Sequence[Job]:
        """Refuse now what could not be done after the work. A job that is to be recorded is never skipped."""
        asked = [(self.project_file, (PROJECT_SUFFIX,)), (self.report_file, REPORT_SUFFIXES)]
        if scheduler and (self.project or self._wanted):
            raise ValueError("A project or a report is run or made on this computer, so leave out --scheduler.")
        if self.particulars != Particulars() and not self.report_file:
            raise ValueError("--case, --author, --notes and --crop are for the report, so they need --report as well.")
        if self._wanted and len(jobs) > 1:
            raise ValueError(f"A project or a report is of one photo, but there are {len(jobs)}.")
        if self._wanted and jobs[0].placed and jobs[0].destination.exists() and not self.overwrite:
            raise FileExistsError(f"{jobs[0].destination} is a result of this photo already; --overwrite redoes it.")
        for path, suffixes in asked:
            if path:
                check_format(path, suffixes)
                check_destination(path, overwrite=self.overwrite, inputs=[*inputs, jobs[0].source])
                if not path.parent.is_dir() and os.path.abspath(path.parent) != os.path.abspath(
                    jobs[0].destination.parent
                ):
                    raise FileNotFoundError(f"Cannot write {path}: its folder does not exist.")
        return [replace(jobs[0], placed=False)] if self._wanted or (self.project and self.overwrite) else jobs

    def process(self, photo: Photo, recipe: Recipe, progress: Progress, bits: int | None) -> Result:
        """As the engine's, but by the project's decisions as far as `recipe` leaves them standing."""
        if self._made:
            raise ValueError("A project or a report is made of one picture, and this file holds several.")
        self.particulars.window(photo.pixels.shape)
        if self.project:
            stored = self.project.choices.recipe(self._page)
            flagged = (x.name for x in fields(Recipe) if not same(getattr(stored, x.name), getattr(recipe, x.name)))
            project = self.project.changed(**{name: getattr(recipe, name) for name in flagged})
            for caveat in project.caveats():
                warnings.warn(caveat, stacklevel=1)
            result = project.process(photo, progress, self._page)
            self._page += 1
        else:
            result = process(photo, recipe, progress, bits=bits)
        self._made = (photo, recipe, result) if self._wanted else None
        return result

    def write(self, job: Job) -> None:
        """Write those that were asked for, once the job's result is saved."""
        if self._made is None:
            return
        photo, recipe, result = self._made
        if self.project_file:
            save_project(self.project_file, Project.of(photo, recipe, result), overwrite=self.overwrite)
            say(f"Saved the project as {self.project_file}.")
        if self.report_file:
            write_report(
                self.report_file, photo, recipe, result, job.destination, self.particulars, overwrite=self.overwrite
            )
            say(f"Wrote the report to {self.report_file}.")

    @property
    def _wanted(self) -> bool:
        return bool(self.project_file or self.report_file)
