"""Save the work on a photo as a project or a report, and take it up again."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ... import files
from ...engine.choices import same
from ...files.project import PROJECT_SUFFIX, PhotoMoved, Project, load_project, original_of, pixels_digest, save_project
from ...files.report import Particulars, write_report
from ...imaging.arrays import Progress
from ..layers.planes import Plane, path_of
from ..session import Session, Step, Task
from . import restoring, saving, shoots, showing

_LARGEST_STACK = 2 << 30  # bytes of one that is on disk, since all of it has to be read


def _file_of(planes: Sequence[Any], source: Path | None, like: files.Photo, project: Path) -> list[files.Photo]:
    """The pages of the photo's own file, if that holds these planes. A sample or a changed layer is written out."""
    digest = pixels_digest(planes)
    copy = project.with_name(f"{project.stem}-photo-{digest[:8]}.tif")
    for path in filter(None, (source, copy)):
        with suppress(ValueError, OSError):
            if original_of(pages := files.read_pages(path)).pixels_sha256 == digest:
                return pages
    files.write_pages(copy, planes, like=[replace(like, is_raw=False)] * len(planes))
    return files.read_pages(copy)


def save(session: Session, path: Path) -> Task:
    """Save all of the work, and what was decided for the result on show."""
    files.check_format(path, [PROJECT_SUFFIX])
    yield from restoring.look_again(session)
    session.easel.look_again(everywhere=True)
    work, first, source = session.work, session.plane, path_of(session.state.photo)
    if not isinstance(one := first.pixels(), np.ndarray) and math.prod(first.stack_shape) * one.nbytes > _LARGEST_STACK:
        raise ValueError(f"A project's photo has to fit in {_LARGEST_STACK >> 30} GB; save the settings and the mask.")
    choices, decisions = work.choices, work.decisions
    planes, like = [plane.pixels() for plane in first.siblings()], saving.like(session, first.stack_shape)

    def write(_: Progress) -> str:
        project = Project(original_of(_file_of(planes, source, like, path)), choices, decisions)
        save_project(path, project, overwrite=True)
        return f"Keep {project.photo.name} with it." * (project.photo != source)

    yield from saving.save(session, path, write)
    work.saved = choices
    session.file_used.emit(path)


def export_report(session: Session, path: Path, particulars: Particulars | None = None) -> Task:
    """Write the record of the result that has been saved."""
    yield from restoring.look_again(session)
    if showing.is_whole_stack(session):
        raise ValueError("A report is of one picture; untick All planes, and save the plane on screen.")
    if (output := saving.saved_file(session)) is None or (shown := showing.shown(session)) is None:
        raise ValueError("Save the photo first: the report records that file.")
    plane, choices, like = session.plane, session.work.choices, replace(saving.like(session, ()), stack=None)
    pixels, source = plane.pixels(), path_of(plane.layer)

    def write(_: Progress) -> None:
        (photo,), recipe = _file_of([pixels], source, like, path), choices.recipe(shown.made.order.page)
        write_report(path, photo, recipe, shown.result, output, particulars, overwrite=True)

    yield from saving.save(session, path, write)


def open_project(session: Session, path: Path, photo: Path | None = None) -> Task:
    """Go to a project's photo, and on from the project. `photo` says where that has moved."""

    def read(_: object) -> Project | PhotoMoved:
        try:
            return load_project(path, photo=photo)
        except PhotoMoved as moved:
            return moved

    project, state = (yield Step(f"Opening {path.name}", read)), session.state
    state.missing = path if isinstance(project, PhotoMoved) else None
    if isinstance(project, PhotoMoved):
        raise project
    yield from shoots.visit(session, work := session.listed(project.photo))
    session.file_used.emit(path)
    earlier = work.choices
    work.take(project)
    if project.decisions is not None:
        Plane.numbered(session.plane.layer, project.decisions.page).go_to(session.viewer)
    session.easel.push()
    lost = "Undo brings back what you had done before." * (work.can_go(-1) and not same(earlier, work.choices))
    told = [f"Opened {path.name}.", lost, *project.caveats()]
    if project.decisions is not None:
        yield from restoring.deblur(session)
        told.append(state.message)
    state.say(" ".join(filter(None, told)))
