"""The tasks that open masks, regions, kernels and settings."""

from pathlib import Path
from typing import Any

import numpy as np

from ... import files
from ...engine.choices import BLUR_REGIONS, KEEP_SHARP, PAINTED, PAINTED_IN, Marks
from ...files.labels import read_strength
from ...files.settings import load_settings
from ...imaging.arrays import size_text
from ...masks import as_mask
from ..session import Session, Step, Task
from . import masking


def open_mask(session: Session, path: Path) -> Task:
    """Put a mask file in the Keep sharp layer."""
    shape = session.plane.shape
    yield from masking.write(session, KEEP_SHARP, f"Opening {path.name}", lambda: as_mask(files.read_mask(path), shape))
    session.state.say(f"Opened {path.name}.")


def open_regions(session: Session, path: Path) -> Task:
    """Put a file of labels in the Blur regions layer. As for the command, what it leaves black is left alone."""
    shape = session.plane.shape

    def read() -> Any:
        regions = files.read_regions(path)
        as_mask(regions != 0, shape)  # refuses another size, naming both
        if regions.max() > np.iinfo(np.uint8).max:
            raise ValueError(f"{path.name} has labels above 255; number the regions from 1.")
        return regions

    yield from masking.write(session, BLUR_REGIONS, f"Opening {path.name}", read)
    session.state.change(corrects=False)
    session.state.say(f"Opened {path.name}.")


def open_strength(session: Session, path: Path) -> Task:
    """Take a picture for what has been painted, as the command's ``--only`` does."""
    shape, spot = session.plane.shape, (PAINTED_IN, session.plane.page)
    painted = yield Step(f"Opening {path.name}", lambda _: Marks.of(read_strength(path)))
    if painted.shape != shape:
        raise ValueError(f"{path.name} is {size_text(painted.shape)} px, but the photo is {size_text(shape)} px.")
    session.work.draw({spot: painted})
    session.work.choose(sharpen=PAINTED)
    session.state.say(f"Opened {path.name}. Only what is white in it is sharpened.")


def open_kernel(session: Session, path: Path) -> Task:
    """Use a kernel file as the blur."""
    kernel = yield Step(f"Opening {path.name}", lambda _: files.read_kernel(path))
    session.state.forget_measurements()
    session.state.change(psf=kernel)
    session.state.say(f"Opened {path.name}.")


def open_settings(session: Session, path: Path) -> Task:
    """Replace every setting by a file's."""
    settings = yield Step(f"Opening {path.name}", lambda _: load_settings(path))
    session.work.choose(settings=settings)
    session.state.forget_measurements()
    session.state.say(f"Opened {path.name}.")
