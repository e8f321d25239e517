"""Kernel files."""

import csv
import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from ..imaging.arrays import Array
from ..model.photo import FilePath
from ..model.psf import Parametric, as_kernel
from .atomic import atomic_write
from .formats.decoding import Refusal
from .formats.npy import read_array, write_array
from .read import open_input
from .write import check_format

_TEXT = (".csv", ".txt")
KERNEL_SUFFIXES = (".tif", ".tiff", ".npy", *_TEXT)


def read_kernel(path: FilePath) -> Array:
    """A kernel as it was saved: in a NumPy file, as rows of numbers in text, or as any picture, bright on black."""
    if Path(path).suffix.lower() in (*_TEXT, ".tsv"):
        with open_input(path) as file:
            kernel = _table(file.read())
    else:
        kernel = read_array(path)
    if kernel.ndim == 3 and kernel.shape[2] <= 4:
        kernel = kernel[..., :3].mean(axis=-1) * kernel[..., 3:].prod(axis=-1, dtype=np.float64)
    try:
        as_kernel(kernel)
    except ValueError as error:
        raise ValueError(f"Cannot use {path}: {str(error)[0].lower()}{str(error)[1:]}") from None
    return kernel


def _table(data: bytes) -> Array:
    text = data.decode(json.detect_encoding(data), "replace")  # spreadsheets add a BOM, or write UTF-16
    rows: list[list[float]] = []
    for number, line in enumerate(text.splitlines(), 1):
        cells = _cells(re.split(r"#(?:\s|$)", line)[0].strip(" "))  # a spreadsheet's #N/A is not a comment
        if not cells:
            continue
        if "" in cells:
            raise Refusal(f"line {number} has an empty cell, where a number or 0 belongs")
        try:
            rows.append([float(cell) for cell in cells])
        except ValueError:
            raise Refusal(f"line {number} holds something other than numbers") from None
        if len(rows[-1]) != len(rows[0]):
            raise Refusal(f"line {number} has {len(rows[-1])} numbers, but the first row has {len(rows[0])}")
    return np.array(rows)


def _cells(line: str) -> list[str]:
    """A comma parts the numbers, unless something else does; then it is the decimal mark."""
    spaced = re.search(r"\d +[-+\d]", line)
    separator = ";" if ";" in line else "\t" if re.search(r"[^,]\t", line) else " " if spaced else ","
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    cells = [cell.strip().replace(",", ".") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def write_kernel(path: FilePath, psf: Any, *, overwrite: bool = False) -> None:
    """Write a kernel, or a parametric blur's, without loss: as float TIFF, NumPy or text."""
    suffix = check_format(path, KERNEL_SUFFIXES)
    normalised = as_kernel(psf)
    kernel = normalised if isinstance(psf, Parametric) else np.asarray(psf)
    kernel = kernel if kernel.dtype.kind == "f" else kernel.astype(np.float64)
    if suffix in _TEXT:
        with atomic_write(path, overwrite=overwrite) as file:
            np.savetxt(file, kernel, "%.17g", delimiter="," if suffix == ".csv" else " ")
    else:
        write_array(path, kernel, suffix, overwrite)
