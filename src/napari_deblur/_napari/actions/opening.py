"""The tasks that open photos, masks, regions, kernels and settings."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Image
from napari_builtins.io import imread

from ... import files
from ...files.labels import read_strength
from ...files.settings import load_settings
from ...imaging.arrays import size_text
from ...masks import as_mask
from ..layers import owned
from ..layers.planes import path_of, photo_of
from ..reader import LayerData, photo_layer_data
from ..session import BLUR_REGIONS, KEEP_SHARP, Session, Step, Task
from ..state import PAINTED
from . import masking


def add_photo(session: Session, data: Any, keywords: dict[str, Any]) -> Image:
    """Add what the reader gave, and bring it forward."""
    layer = session.viewer.add_layer(Image(data, **{"interpolation2d": "linear", **keywords}))
    session.works[layer.unique_id].examined = True
    session.bring_forward(layer)
    return layer


def open_photos(session: Session, paths: Sequence[Path], *, note: bool = True) -> Task:
    """Add each file as a layer, going on past any that cannot be read. `note` lists them among the recent ones."""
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
        layer = add_photo(session, data, keywords)
        if note:
            session.file_used.emit(path_of(layer))
    session.state.say(" ".join(problems), problem=bool(problems))


def needs_examining(session: Session) -> bool:
    """Whether the photo is one that napari's own reader opened, and `examine` has yet to look at it."""
    layer = session.state.photo
    if layer is None or session.work.examined or layer.source.reader_plugin != "napari":
        return False
    return photo_of(layer) is None and layer.ndim == 2 and isinstance(layer.data, np.ndarray)


def examine(session: Session) -> Task:
    """Read such a photo again, since napari drops its orientation, its profile and its deeper bits."""
    if not needs_examining(session):
        return
    layer = session.plane.layer
    path, data = path_of(layer), layer.data

    def read(_: object) -> tuple[LayerData, bool] | None:
        with suppress(ValueError, OSError):  # then it stays as napari has it
            (ours,) = photo_layer_data(str(path))
            if np.array_equal(ours[0], data):
                return ours, False
            if ours[1]["rgb"] == (data.ndim == 3) == (ours[0].ndim == 3) and np.array_equal(imread(str(path)), data):
                return ours, True
        return None

    found = yield Step("Opening", read)
    session.work.examined = True
    if found is None:
        return
    (pixels, keywords, _), differs = found
    layer.metadata.update(keywords["metadata"])
    if differs:
        layer.data = pixels
        layer.contrast_limits_range = keywords["contrast_limits"]
        owned.update(layer, {name: keywords[name] for name in ("contrast_limits", "gamma")})
        session.viewer.fit_to_view(layers=[layer])
        session.state.say(f"Read {layer.name} again, upright and at its full depth.")
    else:
        session.forget_pixels(layer)  # it has its file's tone now


def open_mask(session: Session, path: Path) -> Task:
    """Put a mask file in the Keep sharp layer."""
    plane = session.plane
    shape = plane.shape
    yield from masking.write(
        session, plane, KEEP_SHARP, f"Opening {path.name}", lambda: as_mask(files.read_mask(path), shape)
    )
    session.state.say(f"Opened {path.name}.")


def open_regions(session: Session, path: Path) -> Task:
    """Put a file of labels in the Blur regions layer. As for the command, what it leaves black is left alone."""
    plane = session.plane
    shape = plane.shape

    def read() -> Any:
        regions = files.read_regions(path)
        as_mask(regions != 0, shape)  # refuses another size, naming both
        if regions.max() > np.iinfo(np.uint8).max:
            raise ValueError(f"{path.name} has labels above 255; number the regions from 1.")
        return regions

    yield from masking.write(session, plane, BLUR_REGIONS, f"Opening {path.name}", read)
    session.state.change(corrects=False)
    session.state.say(f"Opened {path.name}.")


def open_strength(session: Session, path: Path) -> Task:
    """Take a picture for what has been painted, as the command's ``--only`` does."""
    shape, painted = session.plane.shape, (yield Step(f"Opening {path.name}", lambda _: read_strength(path)))
    if painted.shape != shape:
        raise ValueError(f"{path.name} is {size_text(painted.shape)} px, but the photo is {size_text(shape)} px.")
    session.state.sharpen, session.state.painted = PAINTED, painted
    session.state.say(f"Opened {path.name}. Only what is white in it is sharpened.")


def open_kernel(session: Session, path: Path) -> Task:
    """Use a kernel file as the blur."""
    kernel = yield Step(f"Opening {path.name}", lambda _: files.read_kernel(path))
    session.state.forget_measurements()
    session.state.change(psf=kernel)
    session.state.say(f"Opened {path.name}.")


def open_settings(session: Session, path: Path) -> Task:
    """Replace every setting by a file's."""
    session.state.settings = yield Step(f"Opening {path.name}", lambda _: load_settings(path))
    session.state.forget_measurements()
    session.state.say(f"Opened {path.name}.")
