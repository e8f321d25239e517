"""The sun and lamps in unclipped floats. The least error in the blur shows many times over round them."""

import numpy as np

from ..imaging.arrays import Mask, blocks
from ..masks.morphology import grow
from .picture import Picture

_BRIGHT = 98  # the percentile that stands for a scene's white
_GLARING = 5  # times that
_LIT = 0.1, 0.7  # the median of a lit scene, over its white. Stars and beads, which are wanted, lie on one even ground.
_BLOCK, _RIM = 1024, 2


def find_glare(picture: Picture, aside: Mask | None) -> dict[str, Mask]:
    """A mask of what is far brighter than the white of a lit scene, by its name."""
    if picture.pixels.dtype.kind != "f":
        return {}
    median, white = np.nanpercentile(picture.rows.values, [50, _BRIGHT])
    if not 0 < _LIT[0] * white < median < _LIT[1] * white:
        return {}
    glare = np.empty(picture.shape, bool)
    for window in blocks(picture.shape, _BLOCK):
        glare[window] = np.nan_to_num(picture.read(window), posinf=0).max(axis=2) > _GLARING * white
    return {"glaring lights": grow(glare, _RIM)}
