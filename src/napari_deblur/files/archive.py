"""A zip file of one JSON index and of arrays as PNG, from which they come back exactly. Nothing is unpickled."""

import io
import json
import math
import zipfile
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, PngImagePlugin

from ..imaging.arrays import Array, Shape, size_text
from .formats.decoding import TRUNCATED, Refusal

INDEX = "project.json"
NUMBER_TYPES = {np.dtype(code).name: np.dtype(code) for code in "?bhiqBHIQefd"}

_BYTES_TO_A_PIXEL = 64  # of all the arrays of a plane, unpacked; with every kind of map at its widest they take 50
_LARGEST_KERNEL = 2**22  # values; one that is larger than the photo cannot be used, but may still have been chosen
_SPARE_BYTES = 16 * _LARGEST_KERNEL
_LARGEST_INDEX = 2**24  # bytes; arrays are not in it, so a thousand regions take a tenth of this
_PNG_OVERHEAD = 2**16  # bytes of a PNG that are not its pixels
_TOO_LARGE = "it is too large when unpacked"


class Packer:
    """Writes an archive: the arrays as they come, and then the index. Equal values make equal files."""

    def __init__(self) -> None:
        self._pictures: dict[bytes, str] = {}

    def array(self, values: Any) -> dict[str, Any]:
        """Take an array, and give its entry for the index."""
        array = np.asarray(values)
        if array.dtype.name not in NUMBER_TYPES or not array.size:
            what = "function" if callable(values) else type(values).__name__
            raise ValueError(f"A {what} cannot be stored in a project.")
        name = self._pictures.setdefault(_as_png(array), f"{len(self._pictures) + 1}.png")
        return {"png": name, "dtype": array.dtype.name, "shape": array.shape}

    def write(self, file: BinaryIO, index: dict[str, Any]) -> None:
        """Write it all."""
        with zipfile.ZipFile(file, "w") as archive:  # its members bear no date
            archive.writestr(zipfile.ZipInfo(INDEX), json.dumps(index, indent=1), zipfile.ZIP_DEFLATED)
            for picture, name in self._pictures.items():
                archive.writestr(zipfile.ZipInfo(name), picture)


class Archive:
    """What a `Packer` wrote. No array is unpacked until `belongs_to` has said what size they may have.

    Attributes
    ----------
    index
        The JSON as it stands.
    shape
        The photo's height and width.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._zip = zipfile.ZipFile(file)
        self.index = json.loads(self._member(INDEX, _LARGEST_INDEX))
        self.shape: Shape = (0, 0)
        self._bytes_left = 0

    def belongs_to(self, pages: int, shape: Shape) -> None:
        """Allow the arrays that a photo of so many planes of this size can have."""
        self.shape, self._bytes_left = shape, _BYTES_TO_A_PIXEL * pages * math.prod(shape) + _SPARE_BYTES

    def map(self, entry: Any) -> Array:
        """An array with a value to each of the photo's pixels."""
        return self._array(entry, tuple(entry["shape"]) == self.shape)

    def cells(self, entry: Any) -> Array:
        """An array with a value to each block of them."""
        return self._array(entry, all(n <= most for n, most in zip(entry["shape"], self.shape, strict=True)))

    def kernel(self, entry: Any) -> Array:
        """An array that is a blur."""
        return self._array(entry, math.prod(entry["shape"]) <= _LARGEST_KERNEL)

    def misfit(self, shape: Shape) -> Refusal:
        """For something that is not of the photo's size."""
        return Refusal(f"it holds a map of {size_text(shape)} px, but its photo is {size_text(self.shape)} px")

    def _array(self, entry: Any, fits: bool) -> Array:
        name, dtype, shape = entry["png"], NUMBER_TYPES[entry["dtype"]], tuple(entry["shape"])
        if len(shape) != 2 or min(shape) < 1:
            raise Refusal(TRUNCATED)
        if not fits:
            raise self.misfit(shape)
        size = math.prod(shape) * dtype.itemsize
        self._bytes_left -= size
        if self._bytes_left < 0:
            raise Refusal(_TOO_LARGE)
        picture = PngImagePlugin.PngImageFile(io.BytesIO(self._member(name, 3 * size + _PNG_OVERHEAD)))
        if (picture.size, picture.mode) != ((shape[-1], size // shape[-1]), "1" if dtype.kind == "b" else "L"):
            raise Refusal(f"its {name} is not of the size and depth that it should be")
        return _from_planes(np.asarray(picture), dtype, shape)

    def _member(self, name: str, most_bytes: int) -> bytes:
        try:
            member = self._zip.getinfo(name)
        except KeyError:
            raise Refusal(f"it lacks its {name}, so it is damaged or is not a project") from None
        if member.file_size > most_bytes:
            raise Refusal(_TOO_LARGE)
        # zipfile stops at a given length only for these two, and a member may be longer than it says.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise Refusal("it was packed again with a method other than deflate")
        with self._zip.open(member) as file:
            return file.read(member.file_size)


def _as_png(array: Array) -> bytes:
    """A mask in one bit. Any other array as one grey picture for each byte of its type, the highest at the top."""
    if array.dtype.kind != "b":
        octets = np.ascontiguousarray(array, array.dtype.newbyteorder(">")).view(np.uint8).reshape(array.size, -1)
        array = octets.T.reshape(-1, *array.shape)
    data = io.BytesIO()
    Image.fromarray(array.reshape(-1, array.shape[-1])).save(data, "PNG", compress_level=3)
    return data.getvalue()


def _from_planes(planes: Array, dtype: np.dtype[Any], shape: Shape) -> Array:
    if dtype.kind == "b":
        return planes.view(np.uint8).reshape(shape) != 0  # Pillow's true is 255, which NumPy's is not
    octets = np.ascontiguousarray(planes.reshape(dtype.itemsize, -1).T)
    return octets.view(dtype.newbyteorder(">")).astype(dtype).reshape(shape)
