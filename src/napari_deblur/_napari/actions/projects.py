"""Save the work on a photo as a project or a report, and take it up again."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ... import files
from ...engine import Recipe, Result
from ...engine.recipe import MOST_STRENGTH, is_auto
from ...files.project import PROJECT_SUFFIX, PhotoMoved, Project, load_project, save_project
from ...files.report import write_report
from ...imaging.arrays import Array, Progress, Shape
from ...masks import as_mask
from .. import words
from ..history import Made
from ..layers.planes import checksum, path_of, photo_of
from ..orders import Finish
from ..reader import photo_layer_data
from ..session import BLUR_REGIONS, CHOSEN, KEEP_SHARP, SET_ASIDE, Session, Step, Task
from ..state import BACKGROUND, EVERYTHING, FIND, NOTHING, PAINTED, SUBJECT, Choices
from . import masking, opening, restoring, saving, showing


def _gatherer(session: Session, path: Path) -> Callable[[], tuple[Project, Result | None]]:
    """Work that makes the project to be saved at `path`. It has a result if one matches the controls."""
    state, plane, bench, finish = session.state, session.plane, session.bench, session.finish()
    order, made, source, like = (
        session.order(plane),
        showing.current(session),
        path_of(plane.layer),
        photo_of(plane.layer),
    )
    pixels = plane.pixels()
    # Beside the recipe go the mode, the strokes apart from the slider, and the masks that the mode does not use.
    notes: dict[str, Any] = {"sharpen": session.sharpen, "strength": state.settings.strength}
    notes |= {"erased": state.erased, "painted": state.painted}
    drawn = {role: session.marks(session.named(role), plane) for role in (KEEP_SHARP, CHOSEN)}
    spare = {role: x for role, x in drawn.items() if x and x is not order.mask and not session.is_as_found(role, plane)}

    def gather() -> tuple[Project, Result | None]:
        result = None if made is None else finish.of(made.result)
        kept = {key: value for key, value in notes.items() if value is not None}
        kept |= {role: marks.read() != 0 for role, marks in spare.items()}
        photo = _file_of(np.asarray(pixels), source, like, path)
        return Project.of(photo, bench.recipe(order, finish), result, notes=kept), result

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
    if project.frozen is not None:
        yield from _repeat(session, project)
    state.say(" ".join([f"Opened {path.name}.", *project.caveats(), state.message if project.frozen else ""]).strip())


def _unpacked(project: Project, shape: Shape) -> tuple[Choices, dict[str, Array]]:
    """The choices, and what each layer holds. The recipe has the last word, since the command may have changed it."""
    recipe, notes = project.recipe, project.notes
    arrays = {key: x for key, x in notes.items() if isinstance(x, np.ndarray) and x.shape == shape}
    layers = {role: arrays[role] != 0 for role in (KEEP_SHARP, CHOSEN) if role in arrays}
    choices = Choices(mask=NOTHING if recipe.foreground is None else FIND)
    mode = notes.get("sharpen") if isinstance(notes.get("sharpen"), str) else EVERYTHING
    choices.sharpen = mode if mode in (BACKGROUND, PAINTED) else EVERYTHING
    if recipe.foreground is not None and not is_auto(recipe.foreground):
        foreground = as_mask(recipe.foreground, shape)
        if mode == SUBJECT:
            choices.sharpen, layers[CHOSEN] = SUBJECT, ~foreground
        else:
            choices.mask, layers[KEEP_SHARP] = KEEP_SHARP, foreground
    set_aside, regions = recipe.set_aside, recipe.regions
    if isinstance(set_aside, np.ndarray) and set_aside.any():
        layers[SET_ASIDE], set_aside = as_mask(set_aside, shape), "auto"
    if regions is not None and not is_auto(regions) and np.shape(regions) == shape and np.max(regions) < 2**8:
        layers[BLUR_REGIONS], regions = regions, None
    choices.erased, choices.painted = arrays.get("erased"), arrays.get("painted")
    strength = notes.get("strength")
    strength = strength if isinstance(strength, int | float) and 0 <= strength <= MOST_STRENGTH else 1.0
    choices.settings = replace(recipe, foreground=None, regions=regions, set_aside=set_aside, strength=strength)
    if not np.array_equal(Finish.chosen(choices, shape).weights(), recipe.strength):
        choices.sharpen = EVERYTHING if choices.sharpen == PAINTED else choices.sharpen
        choices.erased = np.asarray(recipe.strength, float) if np.ndim(recipe.strength) else None
        choices.settings = replace(choices.settings, strength=recipe.strength if choices.erased is None else 1.0)
    return choices, layers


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
