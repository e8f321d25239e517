"""Save the work on a photo as a project or a report, and take it up again."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ... import files
from ...engine import Recipe, Result
from ...engine import choices as stored
from ...files.project import PROJECT_SUFFIX, Decisions, PhotoMoved, Project, load_project, original_of, save_project
from ...files.report import write_report
from ...imaging.arrays import Array, Progress, Shape
from .. import words
from ..history import Made
from ..layers.planes import checksum, path_of, photo_of
from ..reader import photo_layer_data
from ..session import BLUR_REGIONS, CHOSEN, KEEP_SHARP, SET_ASIDE, Session, Step, Task
from ..state import FIND, NOTHING, Choices
from . import masking, opening, restoring, saving, showing

_ROLES = {
    KEEP_SHARP: stored.KEEP_SHARP,
    CHOSEN: stored.CHOSEN,
    SET_ASIDE: stored.SET_ASIDE,
    BLUR_REGIONS: stored.BLUR_REGIONS,
}
_NAMES = {role: name for name, role in _ROLES.items()}


def _gatherer(session: Session, path: Path) -> Callable[[], tuple[Project, Result | None]]:
    """Work that makes the project to be saved at `path`. It has a result if one matches the controls."""
    state, plane, finish = session.state, session.plane, session.finish()
    order, made, source, like = (
        session.order(plane),
        showing.current(session),
        path_of(plane.layer),
        photo_of(plane.layer),
    )
    pixels = plane.pixels()
    drawn = {role: session.marks(session.named(name), plane) for name, role in _ROLES.items()}
    drawn = {role: x for role, x in drawn.items() if x and not session.is_as_found(_NAMES[role], plane)}
    sharpen, settings, erased, painted = session.sharpen, state.settings, state.erased, state.painted
    unused = NOTHING if state.mask == NOTHING else FIND

    def gather() -> tuple[Project, Result | None]:
        result = None if made is None else finish.of(made.result)
        arrays = {role: x.read() for role, x in drawn.items() if x} | {
            stored.PAINTED_OUT: erased,
            stored.PAINTED_IN: painted,
        }
        masked = order.mask is not None and not order.inverted
        arrays |= {stored.KEEP_SHARP: order.foreground()} if masked else {}
        marks = {(role, 0): stored.Marks.of(x) for role, x in arrays.items() if x is not None}
        choices = stored.Choices(settings, sharpen, stored.KEEP_SHARP if masked else unused, marks=marks)
        original = original_of(files.read_pages(_file_of(np.asarray(pixels), source, like, path)))
        return Project(original, choices, Decisions.of(result) if result else None), result

    return gather


def _file_of(pixels: Array, source: Path | None, like: files.Photo | None, project: Path) -> Path:
    """The photo's own file if that holds these pixels. A sample, a stack's plane or a changed layer is written out."""
    copy = project.with_name(f"{project.stem}-photo-{checksum(pixels):08x}.tif")
    for path in filter(None, (source, copy)):
        with suppress(ValueError, OSError):
            pages = files.read_pages(path)
            if len(pages) == 1 and np.array_equal(pages[0].pixels, pixels, equal_nan=True):
                return path
    files.write_photo(copy, pixels, like=like and replace(like, stack=None, is_raw=False))
    return copy


def save(session: Session, path: Path) -> Task:
    """Save the settings, the masks and the strokes, and what was decided for the result on show."""
    files.check_format(path, [PROJECT_SUFFIX])
    yield from restoring.look_again(session)
    session.remember()
    gather, history, source = _gatherer(session, path), session.work.history, path_of(session.state.photo)
    moment = history.now

    def write() -> str:
        project = gather()[0]
        save_project(path, project, overwrite=True)
        return f"Keep {project.photo.name} with it." * (project.photo != source)

    yield from saving.save(session, path, write)
    history.saved = moment
    session.file_used.emit(path)


def export_report(session: Session, path: Path) -> Task:
    """Write the record of the result that has been saved."""
    yield from restoring.look_again(session)
    if showing.is_whole_stack(session):
        raise ValueError("A report is of one picture; untick All planes, and save the plane on screen.")
    if (output := saving.saved_file(session)) is None:
        raise ValueError("Save the photo first: the report records that file.")
    gather = _gatherer(session, path)

    def write() -> None:
        project, result = gather()
        assert result is not None
        write_report(path, files.read_photo(project.photo), project.recipe, result, output, overwrite=True)

    yield from saving.save(session, path, write)


def open_project(session: Session, path: Path, photo: Path | None = None) -> Task:
    """Add a project's photo as a new layer, with its settings, strokes and result. `photo` says where it has moved."""

    def read(_: object) -> Any:
        try:
            project = load_project(path, photo=photo)
        except PhotoMoved as moved:
            return moved
        data, keywords, _ = photo_layer_data(project.photo)[0]
        if (image := keywords["metadata"]["photo"]).pixels.shape != data.shape:
            raise ValueError(f"The photo of {path} is a stack, and a project is of one picture.")
        return project, data, keywords, _unpacked(project, image.pixels.shape[:2])

    found, state = (yield Step(f"Opening {path.name}", read)), session.state
    state.missing = path if isinstance(found, PhotoMoved) else None
    if isinstance(found, PhotoMoved):
        raise found
    project, data, keywords, (choices, layers) = found
    opening.add_photo(session, data, keywords)
    session.file_used.emit(path)
    for role, labels in layers.items():
        masking.put(session, session.plane, role, labels, show=False)
    state.restore(replace(choices, mask=session.own(KEEP_SHARP)) if choices.mask == KEEP_SHARP else choices)
    session.remember(amend=True)
    session.work.history.saved = session.work.history.now
    if project.decisions is not None:
        yield from _repeat(session, project)
    state.say(
        " ".join([f"Opened {path.name}.", *project.caveats(), state.message if project.decisions else ""]).strip()
    )


def _unpacked(project: Project, shape: Shape) -> tuple[Choices, dict[str, Array]]:
    """The choices, and what each layer holds."""
    held = {role: marks.read() for (role, _), marks in project.choices.marks.items()}
    mask = KEEP_SHARP if project.choices.mask == stored.KEEP_SHARP else project.choices.mask
    choices = Choices(project.choices.settings, project.choices.sharpen, mask)
    choices.erased, choices.painted = held.get(stored.PAINTED_OUT), held.get(stored.PAINTED_IN)
    return choices, {name: held[role] for name, role in _ROLES.items() if role in held}


def _repeat(session: Session, project: Project) -> Task:
    """Make the saved result again, with nothing measured."""
    image, order = session.bench.image, session.order(session.plane)

    def work(progress: Progress) -> Made:
        result = project.changed(strength=1.0, max_blur=None).process(image, progress)
        return Made(order, result, words.summary(result))

    made = yield Step("Deblurring as the project says", work)
    restoring.keep(session, made)
    session.state.automatic = Recipe(made.result.psf, made.result.noise, made.result.model_error)
    yield from restoring.deblur(session)
