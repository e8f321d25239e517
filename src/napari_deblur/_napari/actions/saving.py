"""The tasks that save files. A path has already been confirmed, if something is there."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ... import files
from ...batch.listening import recorded
from ...files.settings import save_settings
from ..calibration import layer_stack
from ..layers.planes import full_data, path_of, photo_of
from ..orders import same
from ..session import BLUR_REGIONS, Session, Step, Task
from . import restoring, showing


def check(session: Session, path: Path) -> None:
    """Refuse a path before any work is done for it. No open photo's file is ever replaced."""
    files.check_destination(path, overwrite=True, inputs=map(path_of, session.photos()))


def save(session: Session, path: Path, write: Callable[[], str | None], remark: str = "") -> Task:
    """Call `write` on another thread, and say so, with whatever it returns or warns of."""

    def work(_: object) -> list[str | None]:
        with recorded() as warned:
            return [write(), *warned]

    check(session, path)
    said = yield Step(f"Saving {path.name}", work, final=True)
    session.state.say(" ".join(filter(None, [f"Saved {path.name}.", remark, *said])))


def save_result(session: Session, path: Path) -> Task:
    """Save what the controls ask for, making and showing it first if what is on show is out of date."""
    files.check_format(path)
    check(session, path)
    shown = yield from restoring.up_to_date(session)
    source, photo = session.plane.layer, photo_of(session.plane.layer)
    if shown is None:
        data, leading, remark = full_data(showing.result_layer(session)), session.plane.stack_shape, ""
    else:
        data, leading, remark = shown.result.image, (), shown.made.sentence * (shown.result.outcome != "deblurred")
    axes = {name: getattr(source, name)[-2 - len(leading) :] for name in ("scale", "units", "axis_labels")}
    stack = layer_stack(leading, axes, photo.stack if photo else None)

    def write() -> None:
        pages = [data[index] for index in np.ndindex(leading)]
        like = replace(photo or files.Photo(pages[0]), stack=stack)
        files.write_pages(path, pages, like=[like] * len(pages), overwrite=True)

    work = session.work
    yield from save(session, path, write, remark)
    work.output = shown and (shown, path, path.stat().st_mtime_ns)


def saved_file(session: Session) -> Path | None:
    """The file that holds what the controls ask for, if it has been saved and not touched since."""
    if session.state.photo is None or session.work.output is None:
        return None
    shown, path, written = session.work.output
    fresh = same(shown[:2], (showing.current(session), session.finish()))
    return path if fresh and path.is_file() and path.stat().st_mtime_ns == written else None


def save_mask(session: Session, path: Path) -> Task:
    """Save the chosen mask, white on black."""
    if isinstance(session.state.mask, str):
        raise ValueError("There is no mask to save: press Find, or paint one.")
    read = session.mask_reader(session.plane)
    yield from save(session, path, lambda: files.write_mask(path, read(), overwrite=True))


def save_regions(session: Session, path: Path) -> Task:
    """Save the Blur regions layer's labels."""
    if (layer := session.named(BLUR_REGIONS)) is None:
        raise ValueError("There are no regions to save.")
    regions = np.array(layer.data[session.plane.index])
    yield from save(session, path, lambda: files.write_regions(path, regions, overwrite=True))


def save_kernel(session: Session, path: Path) -> Task:
    """Save the blur that the thumbnail shows."""
    if (psf := session.state.shown.psf) is None:
        raise ValueError("There is no kernel to save: press Estimate, or set the blur's size.")
    yield from save(session, path, lambda: files.write_kernel(path, psf, overwrite=True))


def save_choices(session: Session, path: Path) -> Task:
    """Save the settings as the user set them. What is automatic stays so, and suits any photo."""
    recipe = session.state.settings
    yield from save(session, path, lambda: save_settings(path, recipe, overwrite=True))


def save_measured(session: Session, path: Path) -> Task:
    """Save the settings with what was measured in this photo frozen into them."""
    check(session, path)
    made = yield from restoring.restored(session)
    if made.result.psf is None:
        raise ValueError("No blur was measured in this photo, so there is nothing to freeze.")
    settings = session.state.settings
    frozen = replace(made.result, strength=settings.strength, max_blur=settings.max_blur)
    remark = "It holds only the main one of this photo's blurs; a project holds them all."
    several = made.blur_field.depths is not None
    yield from save(session, path, lambda: save_settings(path, frozen, overwrite=True), remark * several)
