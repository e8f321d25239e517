"""Complete a mask from strokes, or from a rough outline."""

from typing import Any

import numpy as np
from scipy import ndimage
from skimage.segmentation import watershed

from .._arrays import Mask
from ..estimation.thumbnail import factor_for, repeat, thumbnail
from .convert import as_mask
from .morphology import shrink


def from_scribbles(image: Any, strokes: Any) -> Mask:
    """The subject, from strokes labelled 1 on it and 2 on the background."""
    factor = factor_for(np.shape(image), 5e5)
    edges = ndimage.gaussian_gradient_magnitude(thumbnail(image, factor).grey, 1)
    return repeat(watershed(edges, np.asarray(strokes)[::factor, ::factor].astype(int)) == 1, factor, np.shape(image))


def snap_to_edges(image: Any, mask: Any) -> Mask:
    """Move a rough mask's outline on to the photo's edges."""
    mask = as_mask(mask, np.shape(image))
    return from_scribbles(image, shrink(mask, 8) + 2 * shrink(~mask, 8))
