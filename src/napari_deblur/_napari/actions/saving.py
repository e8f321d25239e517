"""The tasks that save files. A path has already been confirmed, if something is there."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ... import files
from ...batch.listening import recorded
from ...engine.choices import BLUR_REGIONS, same
from ...files.results import write_result
from ...files.settings import save_settings
from ...imaging.arrays import Progress, Shape
from ...work.exports import Encoding
from ..calibration import layer_stack
from ..layers.planes import full_data, path_of, photo_of
from ..session import Session, Step, Task
from . import restoring, showing


def check(session: Session, path: Path) -> None:
    """Refuse a path before any work is done for it. No photo of the window is ever replaced."""
    files.check_destination(
        path, overwrite=True, inputs=[*map(path_of, session.photos()), *(x.path for x in session.strip)]
    )


def save(session: Session, path: Path, write: Callable[[Progress], str | None], remark: str = "") -> Task:
    """Call `write` on another thread, and say so, with whatever it returns or warns of."""

    def work(progress: Progress) -> list[str | None]:
        with recorded() as warned:
            return [write(progress), *warned]

    check(session, path)
    said = yield Step(f"Saving {path.name}", work, final=True)
    session.state.say(" ".join(filter(None, [f"Saved {path.name}.", remark, *said])))


def like(session: Session, leading: Shape) -> files.Photo:
    """The photo's metadata, with its layer's calibration, for a file of one plane or of these `leading` axes."""
    layer, photo = session.plane.layer, photo_of(session.plane.layer)
    axes = {name: getattr(layer, name)[-2 - len(leading) :] for name in ("scale", "units", "axis_labels")}
    stack = layer_stack(leading, axes, photo.stack if photo else None)
    if photo is None:
        return files.Photo(session.plane.pixels(), stack=stack)
    return replace(photo, stack=stack, sha256=None if session.plane.size[0] > 1 else photo.sha256)


def save_result(session: Session, path: Path, encoding: Encoding = Encoding()) -> Task:  # noqa: B008
    """Save what the controls ask for, making and showing it first if what is on show is out of date."""
    files.check_format(path, pages=session.plane.size[0] if showing.is_whole_stack(session) else 1)
    files.check_encoding(path, **encoding._asdict())
    check(session, path)
    keywords: dict[str, Any] = encoding._asdict() | {"overwrite": True}
    if session.work.is_result and session.work.is_untouched and showing.shown(session) is None:
        pixels, first = session.plane.pixels(), like(session, ())
        remark = "It has 8 bits, as its shots do." * (pixels.dtype == np.uint8 and keywords.pop("bits") == 16)
        yield from save(session, path, lambda _: files.write_photo(path, pixels, like=first, **keywords), remark)
        return
    shown = yield from restoring.up_to_date(session)
    work, choices = session.work, session.work.choices
    model = like(session, leading := () if shown else session.plane.stack_shape)
    if shown is None:
        data = full_data(showing.result_layer(session))
        if encoding.bits == 16 and data.dtype == np.uint8:  # what is on show has been rounded to eight
            data, _ = yield from restoring.restored_stack(session, choices, 16)
        pages = [data[index] for index in np.ndindex(leading)]
        yield from save(session, path, lambda _: files.write_pages(path, pages, like=[model] * len(pages), **keywords))
        return

    def write(progress: Progress) -> None:
        write_result(path, model, choices.recipe(shown.made.order.page), shown.result, progress=progress, **keywords)

    yield from save(
        session, path, write, shown.sentence * (shown.result.outcome != "deblurred" or not shown.finish.strength)
    )
    work.output = shown, path, path.stat().st_mtime_ns


def saved_file(session: Session) -> Path | None:
    """The file that holds what the controls ask for, if it has been saved and not touched since."""
    if session.state.photo is None or session.work.output is None:
        return None
    shown, path, written = session.work.output
    fresh = same(shown[:2], (showing.current(session), session.finish()))
    return path if fresh and path.is_file() and path.stat().st_mtime_ns == written else None


def save_mask(session: Session, path: Path) -> Task:
    """Save the chosen mask, white on black."""
    if (mask := session.work.mask(session.plane.page)) is None:
        raise ValueError("There is no mask to save: press Find, or paint one.")
    yield from save(session, path, lambda _: files.write_mask(path, mask.read() != 0, overwrite=True))


def save_regions(session: Session, path: Path) -> Task:
    """Save the Blur regions layer's labels."""
    if (regions := session.work.marks(BLUR_REGIONS, session.plane.page)) is None:
        raise ValueError("There are no regions to save.")
    yield from save(session, path, lambda _: files.write_regions(path, regions.read(), overwrite=True))


def save_kernel(session: Session, path: Path) -> Task:
    """Save the blur that the thumbnail shows."""
    if (psf := session.state.shown.psf) is None:
        raise ValueError("There is no kernel to save: press Estimate, or set the blur's size.")
    yield from save(session, path, lambda _: files.write_kernel(path, psf, overwrite=True))


def save_choices(session: Session, path: Path) -> Task:
    """Save the settings as the user set them. What is automatic stays so, and suits any photo."""
    recipe = session.state.settings
    yield from save(session, path, lambda _: save_settings(path, recipe, overwrite=True))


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
    yield from save(session, path, lambda _: save_settings(path, frozen, overwrite=True), remark * several)
