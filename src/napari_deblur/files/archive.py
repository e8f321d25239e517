"""Values as one zip file of JSON and PNG, from which they come back exactly.

A dataclass is stored field by field, so a new field needs no change here. Nothing is unpickled: only the classes that
the caller lists are ever made.
"""

import io
import json
import math
import zipfile
from collections.abc import Collection, Mapping
from dataclasses import fields
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, PngImagePlugin

from ..imaging.arrays import Array, Shape
from .formats.decoding import TRUNCATED, Refusal

INDEX = "project.json"

_MOST_BYTES = 2**31  # of all the arrays, unpacked; every map of a 100 MP photo takes two thirds of this
_LARGEST_INDEX = 2**24  # bytes; arrays are not in it, so a thousand regions take a tenth of this
_PNG_OVERHEAD = 2**16  # bytes of a PNG that are not its pixels
_SCALARS = {np.dtype(code).name: np.dtype(code) for code in "?bhiqBHIQefd"}
_TOO_LARGE = "it is too large when unpacked"


def write_archive(file: BinaryIO, values: Mapping[str, Any], classes: Collection[type]) -> None:
    """Store named values: numbers, texts, arrays, instances of `classes`, and sequences and mappings of these."""
    stored: dict[int, tuple[Any, dict[str, Any]]] = {}  # an array is kept, so that no other can take its id
    sizes: list[int] = []

    def encoded(value: Any, place: str) -> Any:
        # NumPy's scalars keep their type, as it sets the precision of whatever is computed from them.
        if isinstance(value, np.generic | np.ndarray) and not value.ndim and value.dtype.name in _SCALARS:
            return {"type": value.dtype.name, "value": value.item()}
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, tuple | list):
            return [encoded(item, place) for item in value]
        if isinstance(value, Mapping):
            return {"type": "dict", "items": [encoded(item, place) for item in value.items()]}
        for known in classes:
            if isinstance(value, known):
                return {
                    "type": known.__name__,
                    "fields": named({x.name: getattr(value, x.name) for x in fields(known)}),
                }
        if id(value) not in stored:
            array = np.asarray(value)
            if array.dtype.name not in _SCALARS or not array.size:
                what = "function" if callable(value) else type(value).__name__
                raise ValueError(f"The {place} is a {what}, which cannot be stored in a file.")
            sizes.append(array.nbytes)
            if sum(sizes) > _MOST_BYTES:  # it would not open again
                raise ValueError(f"The masks and maps take over {_MOST_BYTES >> 30} GB, which is too much to store.")
            name = f"{len(stored) + 1}-{place}.png"
            archive.writestr(zipfile.ZipInfo(name), _as_png(array))
            stored[id(value)] = value, {"type": "array", "dtype": array.dtype.name, "shape": array.shape, "png": name}
        return stored[id(value)][1]

    def named(values: Mapping[str, Any]) -> dict[str, Any]:
        return {name: encoded(value, name) for name, value in values.items()}

    with zipfile.ZipFile(file, "w") as archive:  # its members bear no date, so equal values make equal files
        archive.writestr(zipfile.ZipInfo(INDEX), json.dumps(named(values), indent=1), zipfile.ZIP_DEFLATED)


class Archive:
    """What `write_archive` wrote.

    Attributes
    ----------
    index
        The JSON as it stands; `value` makes an entry into what was stored.
    """

    def __init__(self, file: BinaryIO, classes: Collection[type]) -> None:
        self._zip, self._bytes_left = zipfile.ZipFile(file), _MOST_BYTES
        self._classes = {known.__name__: known for known in classes}
        self._arrays: dict[str, Array] = {}
        if sum(member.file_size for member in self._zip.infolist()) > _MOST_BYTES:
            raise Refusal(_TOO_LARGE)
        self.index = json.loads(self._member(INDEX, _LARGEST_INDEX))

    def value(self, entry: Any) -> Any:
        """What an entry of `index` stands for. Every sequence comes back as a tuple."""
        if isinstance(entry, list):
            return tuple(map(self.value, entry))
        if not isinstance(entry, dict):
            return entry
        if (kind := entry["type"]) == "dict":
            return dict(self.value(entry["items"]))
        if kind == "array":
            return self._array(entry["png"], _SCALARS[entry["dtype"]], tuple(entry["shape"]))
        if kind in _SCALARS:
            return _SCALARS[kind].type(entry["value"])
        if kind not in self._classes:
            raise _unknown(kind)
        if unknown := sorted(set(entry["fields"]) - {x.name for x in fields(self._classes[kind])}):
            raise _unknown(unknown[0])
        values = {name: self.value(field) for name, field in entry["fields"].items()}
        try:
            return self._classes[kind](**values)
        except ValueError as error:
            raise Refusal(f"{str(error)[0].lower()}{str(error)[1:].rstrip('.')}") from None

    def _member(self, name: str, most_bytes: int) -> bytes:
        if name not in self._zip.namelist():
            raise Refusal(f"it lacks its {name}, so it is damaged or is not a project")
        member = self._zip.getinfo(name)
        if member.file_size > most_bytes:
            raise Refusal(_TOO_LARGE)
        # zipfile stops at a given length only for these two, and a member may be longer than it says.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise Refusal("it was packed again with a method other than deflate")
        with self._zip.open(member) as file:
            return file.read(member.file_size)

    def _array(self, name: str, dtype: np.dtype[Any], shape: Shape) -> Array:
        if name not in self._arrays:
            size = math.prod(shape) * dtype.itemsize
            if not 0 < size <= self._bytes_left:
                raise Refusal(_TOO_LARGE if size > 0 else TRUNCATED)
            self._bytes_left -= size
            picture = PngImagePlugin.PngImageFile(io.BytesIO(self._member(name, 3 * size + _PNG_OVERHEAD)))
            if (picture.size, picture.mode) != ((shape[-1], size // shape[-1]), "1" if dtype.kind == "b" else "L"):
                raise Refusal(f"its {name} is not of the size and depth that it should be")
            self._arrays[name] = _from_planes(np.asarray(picture), dtype, shape)
        return self._arrays[name]


def _unknown(name: str) -> Refusal:
    return Refusal(f"it holds {name!r}, which this release does not know, so upgrade napari-deblur")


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
