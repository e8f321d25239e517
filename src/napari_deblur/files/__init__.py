"""Photo, mask and kernel files.

A file whose content is at fault raises ValueError, and one that cannot be reached raises OSError; either names the
file and the cause in one sentence.
"""

from ..model.photo import FilePath, Photo, needs_curve
from .atomic import atomic_write, check_destination, check_not_input, remove_leftovers
from .formats.raw import RAW_SUFFIXES, sidecar
from .kernels import KERNEL_SUFFIXES, read_kernel, write_kernel
from .labels import LABEL_SUFFIXES, read_mask, read_regions, write_mask, write_regions
from .read import READ_SUFFIXES, is_from_a_camera, is_special, open_input, read_mark, read_pages, read_photo, size_limit
from .write import WRITE_SUFFIXES, check_encoding, check_format, write_pages, write_photo

__all__ = [
    "KERNEL_SUFFIXES",
    "LABEL_SUFFIXES",
    "RAW_SUFFIXES",
    "READ_SUFFIXES",
    "WRITE_SUFFIXES",
    "FilePath",
    "Photo",
    "atomic_write",
    "check_destination",
    "check_encoding",
    "check_format",
    "check_not_input",
    "is_from_a_camera",
    "is_special",
    "needs_curve",
    "open_input",
    "read_kernel",
    "read_mark",
    "read_mask",
    "read_pages",
    "read_photo",
    "read_regions",
    "remove_leftovers",
    "sidecar",
    "size_limit",
    "write_kernel",
    "write_mask",
    "write_pages",
    "write_photo",
    "write_regions",
]
