"""Bring a photo's out-of-focus background back into focus, behind a sharp subject of any shape.

The names listed here are public. Every module below is private, and may change.
"""

from .api import deblur, deblur_regions, estimate_blur, find_foreground
from .engine import Extension, Result, extend, restore
from .estimation import BlurEstimate
from .files import Photo, read_photo, write_photo
from .model.blur_field import BlurField
from .model.noise import Noise
from .model.psf import Disk, Gaussian, Motion

__all__ = [
    "BlurEstimate",
    "BlurField",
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
