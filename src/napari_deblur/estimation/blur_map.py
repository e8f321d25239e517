"""How wide the blur is at each place in a photo."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..imaging.arrays import Array, Floats, Mask, Shape, Window, blocks, size_text, widen, within
from ..imaging.resample import reduce
from ..imaging.threads import in_parallel
from ..imaging.thumbnail import colour_planes, enlarge, factor_for, thumbnail
from .blur_network import CELL
from .blur_odds import BlurOdds, blur_odds, judge
from .spread import spread

_FEW = 0.15  # of a photo
_REACH = 12  # cells, in flat areas
_EDGE = 0.04  # of the photo's range: a step between cells that is likely to be an outline
_UNRESOLVED = 3.0, 4.0  # pixels of the reduced copy: the diameters between which it takes over from the closer look
_BLOCK, _CONTEXT = 512, 32  # of a closer look, in its own pixels
_LOOKED_AT = 7e6  # pixels; a larger subject is looked at reduced
_WORTH_A_LOOK = 0.04  # the share of a block whose blur is too narrow to be seen


@dataclass(frozen=True)
class BlurMap:
    """The local blur, on a grid of square cells.

    Attributes
    ----------
    diameter
        Of the disk that spreads light as far as the blur does, in the photo's own pixels. A sharp photo has 1 to 3.
    confidence
        From 0 to 1: the chance that the diameter is right within about a quarter, judging by that place alone. It
        is 0 in unknown and featureless areas, where the diameter comes from their surroundings.
    step
        The side of a cell, in the photo's own pixels.
    shape
        The photo's height and width.
    """

    diameter: Floats
    confidence: Floats
    step: int
    shape: Shape

    def full_size(self, array: Array) -> Floats:
        """`diameter` or `confidence` with one value for each pixel of the photo."""
        return enlarge(array, self.step, self.shape)

    def quantile(self, share: float) -> float:
        """The diameter under which that share of the photo lies. Sure places count most."""
        weight = self.confidence.ravel().astype(float) ** 2 + 1e-12
        return float(np.quantile(self.diameter.ravel(), share, weights=weight, method="inverted_cdf"))

    @property
    def usual(self) -> tuple[float, float]:
        """The narrowest and the widest diameter, but for a few places."""
        return self.quantile(_FEW), self.quantile(1 - _FEW)

    def without(self, hidden: Mask | None) -> "BlurMap":
        """The same map with no confidence in the cells that `hidden` touches."""
        if hidden is None:
            return self
        return replace(self, confidence=self.confidence * (reduce(hidden, self.step) == 0))


def blur_map(image: Any, known: Mask | None = None) -> BlurMap:
    """Measure the blur at every place in a photo.

    Parameters
    ----------
    image
        Grey or colour, of any type and range. NaN and infinite pixels are unknown.
    known
        The pixels that may be used. The others have no effect on the result.
    """
    shape = colour_planes(image).shape[:2]
    if known is not None:
        known = np.asarray(known, bool)
        if known.ndim != 2:
            raise ValueError(f"A mask has 2 dimensions, but this one has {known.ndim}.")
        if known.shape != shape:
            raise ValueError(f"The mask is {size_text(known.shape)} px, but the image is {size_text(shape)} px.")
    return map_of(blur_odds(image, known), shape)


def map_of(found: BlurOdds, shape: Shape) -> BlurMap:
    """The likeliest diameters, spread from the places that are sure to those that are not."""
    return _spread(found, *found.likeliest(), shape)


def closer_map(found: BlurOdds, image: Any, subject: Mask) -> BlurMap:
    """`map_of` a large photo, with a closer look where the `subject`'s blur is too narrow to be seen."""
    image, factor = colour_planes(image), found.small.factor
    width, confidence = found.likeliest()
    closeness = np.interp(width, np.log(factor * np.array(_UNRESOLVED)), (1, 0)).astype(np.float32) * (confidence > 0)
    closeness *= reduce(subject, found.step) > 0.5
    close = factor_for((int(np.count_nonzero(closeness)), found.step**2), _LOOKED_AT)
    cell = found.step // close  # of the photo's cells, in the pixels that are looked at

    def look(cells: Window) -> None:
        if closeness[cells].mean() < _WORTH_A_LOOK:
            return
        around = widen(cells, -(-_CONTEXT // cell), width.shape)
        rows, columns = (slice(span.start * found.step, span.stop * found.step) for span in around)
        fine, sure = judge(thumbnail(image[rows, columns], close, None), 1).likeliest()
        fine = np.log(np.maximum(np.exp(2 * fine) - close**2, 0) + 1) / 2  # the copy's own pixels are a blur too
        weight, inner = sure**4 + 1e-9, within(cells, around)

        def pooled(values: Floats) -> Floats:
            return reduce(values.repeat(close, 0).repeat(close, 1), factor)[inner]

        total = pooled(weight)
        for coarse, exact in (width, fine), (confidence, sure):
            coarse[cells] += closeness[cells] * (pooled(exact * weight) / total - coarse[cells])

    in_parallel(look, blocks(width.shape, _BLOCK // cell))
    return _spread(found, width, confidence, image.shape[:2])


def _spread(found: BlurOdds, width: Floats, confidence: Floats, shape: Shape) -> BlurMap:
    if not confidence.any():
        return BlurMap(np.zeros_like(width), confidence, found.step, shape)
    guide = found.small.reduced(CELL).planes
    around, _ = spread(width, confidence**6 + 1e-12, guide, _REACH, _EDGE)
    own = np.clip((confidence - 0.4) / 0.4, 0, 1)
    return BlurMap(np.exp(around + own * (width - around)), confidence, found.step, shape)
