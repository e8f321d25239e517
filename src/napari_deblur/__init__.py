"""Bring a photo's out-of-focus background back into focus, behind a sharp subject of any shape.

The names listed here are public. Every module below is private, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import combine, deblur, deblur_regions, estimate_blur, find_foreground
    from .compare import Comparison, compare_methods
    from .engine import Extension, Result, extend, restore
    from .estimation import BlurEstimate
    from .files import Photo, read_photo, write_photo
    from .model.blur_field import BlurField
    from .model.noise import Noise
    from .model.psf import Disk, Gaussian, Motion

__all__ = [
    "BlurEstimate",
    "BlurField",
    "Comparison",
    "Disk",
    "Extension",
    "Gaussian",
    "Motion",
    "Noise",
    "Photo",
    "Result",
    "combine",
    "compare_methods",
    "deblur",
    "deblur_regions",
    "estimate_blur",
    "extend",
    "find_foreground",
    "read_photo",
    "restore",
    "write_photo",
]

# They load on first use, so that the command can answer Ctrl+C before the slow imports begin.
_HOMES = ("model.psf", "model.noise", "model.blur_field", "files", "api", "engine", "estimation", "compare")


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    modules = (import_module(f".{home}", __name__) for home in _HOMES)
    return next(getattr(module, name) for module in modules if hasattr(module, name))


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
