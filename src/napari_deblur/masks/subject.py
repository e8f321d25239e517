"""Find the part of a photo that is in focus."""

from typing import Any

from .._arrays import Mask
from ..estimation.blur_map import blur_map
from .morphology import fill_holes, grow


def find_subject(image: Any) -> Mask:
    """The in-focus subject: all false if nothing is sharp, all true if everything is."""
    found = blur_map(image)
    return grow(fill_holes(found.full_size(found.diameter) < 4.5), 2)
