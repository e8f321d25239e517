"""Photo, mask and kernel files."""

from .model import Photo

__all__ = ["Photo"]
