"""napari layers as photo files."""

import math
from typing import Any

import numpy as np
import tifffile

from ..files import Photo, atomic_write, check_format, write_pages


def write_image(path: str, data: Any, attributes: dict[str, Any]) -> list[str]:
    """napari's writer hook for an Image layer. The planes of a stack become a TIFF's pages.

    napari's dialog has already asked before replacing a file, but the layer's own file is still never overwritten.
    """
    data = data[0] if attributes.get("multiscale") else data
    photo = attributes.get("metadata", {}).get("photo")
    like = photo if isinstance(photo, Photo) else None
    leading = data.shape[: -3 if attributes.get("rgb") else -2]
    count = math.prod(leading)
    suffix = check_format(path, pages=count)
    if suffix.startswith(".tif") and leading and (len(leading) > 1 or count == 1):  # pages alone would lose the axes
        with atomic_write(path, overwrite=True, inputs=[like.path] if like else []) as file:
            kind = "rgb" if attributes.get("rgb") else "minisblack"
            tifffile.imwrite(file, np.asarray(data), photometric=kind, compression="zlib")
    else:
        pages = [data[index] for index in np.ndindex(leading)]
        write_pages(path, pages, like=[like] * len(pages), overwrite=True)
    return [path]
