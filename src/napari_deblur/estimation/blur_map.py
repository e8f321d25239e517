"""How wide the blur is at each place in a photo."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from .._arrays import Array, Floats, Mask, Shape
from .thumbnail import block_means, enlarge, factor_for, filled, thumbnail


@dataclass(frozen=True)
class BlurMap:
    """The local blur, on a grid of cells of `step` pixels over an image of `shape`."""

    diameter: Floats
    confidence: Floats
    step: int
    shape: Shape

    def full_size(self, array: Array) -> Floats:
        """`diameter` or `confidence` with one value for each pixel of the image."""
        return enlarge(array, self.step, self.shape)


def blur_map(image: Any, known: Mask | None = None) -> BlurMap:
    """Measure the blur from the widths of edges."""
    small = thumbnail(image, factor_for(np.shape(image), 1.5e6), known)
    fine, coarse = (ndimage.gaussian_gradient_magnitude(small.grey, sigma) for sigma in (1.2, 3))
    ridge = (fine >= 0.9 * ndimage.maximum_filter(fine, 7)) & ndimage.minimum_filter(small.known, 7)
    ratio = np.clip(fine / (coarse + 1e-9), 1.02, 2.45) ** 2
    width = np.log(np.maximum(3.4 * np.sqrt((9 - 1.44 * ratio) / (ratio - 1)), 1))
    weight = ridge * np.clip(coarse * 100 - 0.3, 0, 1) ** 2
    total, weight = (ndimage.gaussian_filter(block_means(x, 4), 2) for x in (width * weight, weight))
    confidence = np.minimum(weight * 30, 1).astype(np.float32)
    spread = filled((total / (weight + 1e-12))[..., None], confidence)[..., 0]
    return BlurMap(np.exp(spread) * small.factor, confidence, 4 * small.factor, np.shape(image)[:2])
