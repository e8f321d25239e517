"""Kernel files."""

from pathlib import Path
from typing import Any

import numpy as np

from ..imaging.arrays import Array
from ..model.photo import FilePath
from ..model.psf import Parametric, as_kernel
from .atomic import atomic_write
from .formats.decoding import Refusal
from .formats.npy import read_array, write_array
from .formats.table import read_table
from .read import open_input, read_at_most
from .write import check_format

_TEXT = (".csv", ".txt")
KERNEL_SUFFIXES = (".tif", ".tiff", ".npy", *_TEXT)

_LONGEST_SIDE = 2048  # px; many times any blur that can be undone, to allow for a black margin
_MOST_MEGABYTES = 32  # of text: a million values at full precision


def read_kernel(path: FilePath) -> Array:
    """A kernel as it was saved: in a NumPy file, as rows of numbers in text, or as any picture, bright on black."""
    is_text = Path(path).suffix.lower() in (*_TEXT, ".tsv")
    if is_text:
        with open_input(path) as file:
            kernel = read_table(read_at_most(file, _MOST_MEGABYTES, "a kernel"), _admit)
    else:
        kernel = read_array(path, _admit)
    try:
        kernel = kernel if is_text else _one_plane(kernel, Path(path).suffix.lower() != ".npy")
        as_kernel(kernel)
    except ValueError as error:
        raise ValueError(f"Cannot use {path}: {str(error)[0].lower()}{str(error)[1:]}") from None
    return kernel


def _admit(width: int, height: int) -> None:
    if width * height > _LONGEST_SIDE**2:
        raise Refusal(f"it is too large for a kernel, which has at most {_LONGEST_SIDE} x {_LONGEST_SIDE} values")


def _one_plane(kernel: Array, is_picture: bool) -> Array:
    drawn = is_picture and kernel.dtype.kind == "u"
    if kernel.ndim == 3:
        colours = kernel[..., :3]
        if not drawn and (colours != colours[..., :1]).any():  # measured, so it may as well be a volume
            raise ValueError(f"It holds {kernel.shape[2]} planes that differ; save the one that you mean on its own.")
        kernel = colours.mean(axis=-1) * kernel[..., 3:].prod(axis=-1, dtype=np.float64)
    if drawn and min(kernel.shape) > 2:
        inside = kernel[1:-1, 1:-1]
        if (np.pad(inside, 1, constant_values=kernel.max()) == kernel).all() and inside.min() < kernel.max() / 2:
            raise ValueError("It is dark on white, but a kernel is bright on black; invert it.")
    return kernel


def write_kernel(path: FilePath, psf: Any, *, overwrite: bool = False) -> None:
    """Write a kernel, or a parametric blur's, without loss: as float TIFF, NumPy or text."""
    suffix = check_format(path, KERNEL_SUFFIXES)
    normalised = as_kernel(psf)
    kernel = normalised if isinstance(psf, Parametric) else np.asarray(psf)
    kernel = kernel if kernel.dtype.kind == "f" else kernel.astype(np.float64)
    if suffix in _TEXT:
        with atomic_write(path, overwrite=overwrite) as file:
            np.savetxt(file, kernel.astype(np.float64), "%s", delimiter="," if suffix == ".csv" else " ")
    else:
        write_array(path, kernel, suffix, overwrite)
