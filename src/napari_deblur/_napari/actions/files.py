"""The tasks that open and save files. A path to save to has already been confirmed, if something is there."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Image

from ... import files
from ...engine.recipe import filled
from ...files.settings import load_settings, save_settings
from ...masks import as_mask
from ..layers.planes import Plane, photo_of
from ..reader import LayerData, photo_layer_data
from ..session import BLUR_REGIONS, KEEP_SHARP, Session, Step, Task
from ..state import REGIONS, kind_of
from . import masking, restoring


def source_path(session: Session) -> Path | None:
    """The file that the photo came from, whoever opened it."""
    if (layer := session.state.photo) is None:
        return None
    path = getattr(photo_of(layer), "path", None) or layer.source.path
    return None if path is None else Path(path)


def open_photos(session: Session, paths: Sequence[Path]) -> Task:
    """Add each file as a layer, going on past any that cannot be read."""
    problems = []

    def read(_: object) -> list[LayerData]:
        found = []
        for path in paths:
            try:
                found += photo_layer_data(path)
            except (ValueError, OSError) as error:
                problems.append(str(error))
        return found

    for data, keywords, _ in (yield Step("Opening", read)):
        session.bring_forward(session.viewer.add_layer(Image(data, **{"interpolation2d": "linear", **keywords})))
    session.state.say(" ".join(problems), problem=bool(problems))


def _save(session: Session, path: Path, write: Callable[[], object]) -> Task:
    files.check_destination(path, overwrite=True, inputs=[source_path(session)])
    yield Step(f"Saving {path.name}", lambda _: write())
    session.state.say(f"Saved {path.name}.")


def save_result(session: Session, path: Path) -> Task:
    """Save the deblurred photo, making it first if there is none or the preview has moved on from it."""
    files.check_format(path)
    files.check_destination(path, overwrite=True, inputs=[source_path(session)])
    stale = session.state.preview or restoring.result_layer(session) is None
    if stale and not (yield from restoring.deblur(session)):
        return
    layer = restoring.result_layer(session)
    assert layer is not None
    pages = [plane.pixels() for plane in Plane.on_screen(session.viewer, layer).siblings()]
    like = [photo_of(layer)] * len(pages)
    yield from _save(
        session, path, lambda: files.write_pages(path, [np.asarray(x) for x in pages], like=like, overwrite=True)
    )


def open_mask(session: Session, path: Path) -> Task:
    """Put a mask file in the Keep sharp layer."""
    plane = session.plane
    shape = plane.shape
    yield from masking.write(
        session, plane, KEEP_SHARP, f"Opening {path.name}", lambda: as_mask(files.read_mask(path), shape)
    )
    session.state.say(f"Opened {path.name}.")


def save_mask(session: Session, path: Path) -> Task:
    """Save the chosen mask, white on black."""
    if isinstance(session.state.mask, str):
        raise ValueError("There is no mask to save: press Find, or paint one.")
    read = session.mask_reader(session.plane)
    yield from _save(session, path, lambda: files.write_mask(path, read(), overwrite=True))


def open_regions(session: Session, path: Path) -> Task:
    """Put a file of labels in the Blur regions layer."""
    plane = session.plane
    shape = plane.shape

    def read() -> Any:
        regions = files.read_regions(path)
        as_mask(regions != 0, shape)  # refuses another size, naming both
        if regions.max() > np.iinfo(np.uint8).max:
            raise ValueError(f"{path.name} has labels above 255; number the regions from 1.")
        return regions

    yield from masking.write(session, plane, BLUR_REGIONS, f"Opening {path.name}", read)
    session.state.choose_kind(REGIONS)
    session.state.regions_found, session.state.region_estimates = False, {}
    session.state.say(f"Opened {path.name}.")


def save_regions(session: Session, path: Path) -> Task:
    """Save the Blur regions layer's labels."""
    if (layer := session.named(BLUR_REGIONS)) is None:
        raise ValueError("There are no regions to save.")
    regions = np.array(layer.data[session.plane.index])
    yield from _save(session, path, lambda: files.write_regions(path, regions, overwrite=True))


def open_kernel(session: Session, path: Path) -> Task:
    """Use a kernel file as the blur."""
    kernel = yield Step(f"Opening {path.name}", lambda _: files.read_kernel(path))
    session.state.forget_measurements()
    session.state.choose_psf(kernel)
    session.state.say(f"Opened {path.name}.")


def save_kernel(session: Session, path: Path) -> Task:
    """Save the blur that the thumbnail shows."""
    if (psf := session.state.shown.psf) is None:
        raise ValueError("There is no kernel to save: press Estimate, or set the blur's size.")
    yield from _save(session, path, lambda: files.write_kernel(path, psf, overwrite=True))


def open_settings(session: Session, path: Path) -> Task:
    """Replace every setting by a file's."""
    stored = yield Step(f"Opening {path.name}", lambda _: load_settings(path))
    state = session.state
    state.forget_measurements()
    state.settings, state.noise_gain = replace(stored, psfs={}, kind="auto", noise_gain=1.0), stored.noise_gain
    state.region_psfs, state.regions_found = dict(stored.psfs), False
    by_region = stored.psfs and (stored.psf is None or session.named(BLUR_REGIONS) is not None)
    state.kind = REGIONS if by_region else stored.kind if stored.psf is None else kind_of(stored.psf)
    state.say(f"Opened {path.name}.")


def save_choices(session: Session, path: Path) -> Task:
    """Save the settings as the controls show them, measured values included, so that they repeat the run."""
    state = session.state
    recipe = filled(state.recipe(), state.automatic)
    if state.by_region:
        measured = {label: psf for label, psf in state.region_estimates.items() if psf is not None}
        recipe = replace(state.recipe(), psfs=measured | state.region_psfs)
    yield from _save(session, path, lambda: save_settings(path, recipe, overwrite=True))
