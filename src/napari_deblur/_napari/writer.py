"""napari layers as photo files."""

import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import napari
import numpy as np
from napari.utils.io import imsave

from ..files import FilePath, Photo, atomic_write, check_destination, write_pages
from .calibration import layer_stack
from .layers.owned import SOURCE_FILE


def write_image(path: str, data: Any, attributes: dict[str, Any]) -> list[str]:
    """napari's writer hook for an Image layer. A stack keeps its axes and calibration in a TIFF.

    napari's dialog has already asked before replacing a file, but the layer's own file is still never overwritten.
    napari picks a writer by suffix alone, so what is no photo or stack goes to its own, as without this plugin.
    """
    data = data[0] if attributes.get("multiscale") else data
    photo = attributes["metadata"].get("photo")
    photo = photo if isinstance(photo, Photo) else None
    inputs = [photo.path if photo else None, *_sources(attributes["metadata"])]
    check_destination(path, overwrite=True, inputs=inputs)
    leading = tuple(data.shape[: -3 if attributes.get("rgb") else -2])
    try:
        if data.dtype == bool and Path(path).suffix.lower() in (".tif", ".tiff", ".png"):
            raise ValueError("A photo is not made of single bits.")
        pages = [data[index] for index in np.ndindex(leading)]
        like = replace(photo or Photo(pages[0]), stack=layer_stack(leading, attributes, photo.stack if photo else None))
        write_pages(path, pages, like=[like] * len(pages), overwrite=True, inputs=inputs)
    except ValueError as refusal:
        _write_as_napari(path, data, refusal)
    return [path]


def _sources(metadata: dict[str, Any]) -> Iterator[FilePath | None]:
    """The files that the layer with this `metadata` was read, copied or restored from.

    A writer is told neither the layer nor its source, so it looks in the window.
    """
    yield metadata.get(SOURCE_FILE)
    layer = next((x for x in getattr(napari.current_viewer(), "layers", ()) if x.metadata is metadata), None)
    while layer is not None:
        yield layer.source.path
        layer = layer.source.parent and layer.source.parent()


def _write_as_napari(path: str, data: Any, refusal: ValueError) -> None:
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, f"layer{Path(path).suffix}")
        try:
            imsave(str(draft), np.asarray(data))
            written = draft.open("rb")
        except Exception as error:  # napari would swallow a ValueError, and say that it has no writer
            raise OSError(str(refusal)) from error
        with written, atomic_write(path, overwrite=True) as file:
            shutil.copyfileobj(written, file)
