"""Read a mask in whatever form the user has it."""

from typing import Any

import numpy as np

from ..imaging.arrays import Array, Mask, Shape, size_text

# Anti-aliasing and JPEG leave a spread of greys; labels use few values, or use each over an area.
_MOST_LABEL_SHADES = 8
# Of the pixels between black and white, the share that equal their neighbours in a label image is above this.
_FLAT_SHARE = 0.5


def as_mask(mask: Any, shape: Shape) -> Mask:
    """Any picture of a mask as a boolean array.

    Parameters
    ----------
    mask
        Boolean, 0/1, 0/255, labels (every label but 0 counts), a soft grey or colour picture (cut half way), or a
        cut-out, whose alpha is the mask.
    shape
        The photo's shape. Only its height and width matter.
    """
    mask = np.asarray(mask)
    if mask.dtype.kind not in "biuf":
        raise ValueError(f"A mask holds booleans or numbers, not {mask.dtype.name}.")
    if mask.ndim != 2 and not (mask.ndim == 3 and 1 <= mask.shape[2] <= 4):
        raise ValueError(f"A mask is one grey or colour picture, but this one has the shape {mask.shape}.")
    if mask.shape[:2] != tuple(shape[:2]):
        raise ValueError(f"The mask is {size_text(mask.shape)} px, but the image is {size_text(shape)} px.")
    if mask.dtype.kind == "f":
        mask = np.nan_to_num(mask, nan=0, posinf=1, neginf=0)
    if mask.ndim == 3:
        mask = telling_plane(mask)
    if mask.dtype.kind == "b" or mask.size == 0:
        return mask.astype(bool)
    return mask > mask.max() / 2 if _is_soft(mask) else mask != 0


def telling_plane(picture: Array) -> Array:
    """A cut-out's alpha, or else the brightest channel."""
    planes = list(np.moveaxis(picture, 2, 0))
    if len(planes) in (2, 4):
        alpha = planes.pop()
        if alpha.min() != alpha.max() or not alpha.any():
            return alpha
    brightest = planes[0]
    for plane in planes[1:]:
        brightest = np.maximum(brightest, plane)
    return brightest


def _is_soft(plane: Array) -> bool:
    """Whether the values say how much of a pixel is covered, rather than which object covers it."""
    top = plane.max()
    between = (plane > 0) & (plane < top)
    if not between.any():
        return False
    if plane.dtype.kind == "f" and (plane[between] % 1).any():
        return True
    if top < 128:  # no picture's white is this dark
        return False
    if plane.min() > 0:  # labels that leave nothing out would be no mask, so this is dark grey and light grey
        return True
    repeated = np.zeros_like(between)
    repeated[:-1, :-1] = (plane[:-1, :-1] == plane[1:, :-1]) & (plane[:-1, :-1] == plane[:-1, 1:])
    if np.count_nonzero(repeated & between) < _FLAT_SHARE * np.count_nonzero(between):
        return True
    # JPEG also leaves flat blocks a shade away from black or white.
    white = top in (255, 65535)
    return bool(white and len(np.unique(plane[between])) > _MOST_LABEL_SHADES and np.mean(plane[plane > 0]) > top / 2)
