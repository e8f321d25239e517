"""Ways to make and edit the mask of the sharp subject. True is the subject."""

from .convert import as_mask
from .levels import otsu_level, sharpness, threshold
from .morphology import fill_holes, grow, invert, shrink
from .scribbles import from_scribbles, snap_to_edges
from .subject import find_subject

__all__ = [
    "as_mask",
    "fill_holes",
    "find_subject",
    "from_scribbles",
    "grow",
    "invert",
    "otsu_level",
    "sharpness",
    "shrink",
    "snap_to_edges",
    "threshold",
]
