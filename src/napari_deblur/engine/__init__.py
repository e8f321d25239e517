"""From a photo to its restoration: units, colour, the guard band, tiles and compositing."""

from .measure import estimate_blur, find_foreground
from .preview import Frame, Preview
from .regions import deblur_regions
from .result import Result
from .settings import Settings
from .single import deblur
from .steps import Extension, extend, restore

__all__ = [
    "Extension",
    "Frame",
    "Preview",
    "Result",
    "Settings",
    "deblur",
    "deblur_regions",
    "estimate_blur",
    "extend",
    "find_foreground",
    "restore",
]
