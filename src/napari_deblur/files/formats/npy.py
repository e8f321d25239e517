"""NumPy's own files, in which scripts keep masks, labels and kernels."""

import io

import numpy as np

from ...imaging.arrays import Array
from ...model.photo import FilePath
from ..atomic import atomic_write
from ..read import open_input, read_photo
from ..write import write_photo
from .decoding import Refusal


def read_array(path: FilePath, max_megapixels: float | None = None) -> Array:
    """The numbers in a NumPy file or in any image."""
    with open_input(path) as file:
        if file.read(6) == np.lib.format.MAGIC_PREFIX:
            # Mapping checks the header against the file's length before any memory is taken, and never unpickles.
            array = np.array(np.load(path, mmap_mode="r"))
            if array.dtype.kind not in "biuf" or array.ndim not in (2, 3):
                raise Refusal(f"it holds {array.dtype.name} of shape {array.shape}, not a picture")
            return array
    return read_photo(path, max_megapixels=max_megapixels).pixels


def write_array(path: FilePath, array: Array, suffix: str, overwrite: bool) -> None:
    """The inverse of `read_array`."""
    if suffix != ".npy":
        write_photo(path, array, overwrite=overwrite)
        return
    data = io.BytesIO()  # written straight to a file, NumPy does not say why a write failed
    np.save(data, array)
    with atomic_write(path, overwrite=overwrite) as file:
        file.write(data.getbuffer())
