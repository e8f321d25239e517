"""Bring a photo's out-of-focus background back into focus, behind a sharp subject of any shape.

The names listed here are public. Every module below is private, and may change.
"""

from .engine import Extension, Result, deblur, deblur_regions, estimate_blur, extend, find_foreground, restore
from .estimation import BlurEstimate
from .files import Photo, read_photo, write_photo
from .model.noise import Noise
from .model.psf import Disk, Gaussian, Motion

__all__ = [
    "BlurEstimate",
    "Disk",
    "Extension",
    "Gaussian",
    "Motion",
    "Noise",
    "Photo",
    "Result",
    "deblur",
    "deblur_regions",
    "estimate_blur",
    "extend",
    "find_foreground",
    "read_photo",
    "restore",
    "write_photo",
]
