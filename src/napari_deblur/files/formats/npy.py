"""NumPy's own files, in which scripts keep masks, labels and kernels."""

import io

import numpy as np

from ...imaging.arrays import Array
from ...model.photo import FilePath
from ..atomic import atomic_write
from ..read import open_input, open_pictures
from ..write import write_photo
from .decoding import Admit, Refusal

_CHANNELS = ((), (1,), (2,), (3,), (4,))


def read_array(path: FilePath, admit: Admit) -> Array:
    """The numbers in a NumPy file or in any image of one plane."""
    with open_input(path) as file:
        if file.read(6) == np.lib.format.MAGIC_PREFIX:
            # Mapping checks the header against the file's length before any memory is taken, and never unpickles.
            array = np.load(path, mmap_mode="r")
            if array.dtype.kind not in "biuf" or array.ndim < 2 or array.shape[2:] not in _CHANNELS:
                raise Refusal(f"it holds {array.dtype.name} of shape {array.shape}, not one picture")
            admit(array.shape[1], array.shape[0])
            return np.array(array)
    with open_pictures(path, admit) as pictures:
        if len(pictures) > 1:
            raise Refusal(f"it holds {len(pictures)} planes; save the one that you mean on its own")
        return pictures[0]().pixels


def write_array(path: FilePath, array: Array, suffix: str, overwrite: bool) -> None:
    """The inverse of `read_array`."""
    if suffix != ".npy":
        write_photo(path, array, overwrite=overwrite)
        return
    data = io.BytesIO()  # written straight to a file, NumPy does not say why a write failed
    np.save(data, array)
    with atomic_write(path, overwrite=overwrite) as file:
        file.write(data.getbuffer())
