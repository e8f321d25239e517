"""Find the part of a photo that is in focus."""

import math
from typing import Any

import numpy as np
from scipy import ndimage

from ..estimation.blur_network import CELL
from ..estimation.blur_odds import BlurOdds, blur_odds, judge
from ..imaging.arrays import Floats, Mask, Shape
from ..imaging.resample import reduce
from ..imaging.thumbnail import Thumbnail, repeat, thumbnail
from .cut import coarsest, cut, likeness, refined, smoothly_enlarged
from .levels import threshold
from .morphology import grow, shrink

# The constants were chosen on 15 real photos with a reference mask, and 20 without that show what must not be masked.
_SHARP = 3.5  # pixels: a lens in focus, in a photo of up to 1.5 MP
_MUCH_SHARPER = 2.3  # times: a large subject that is not sharp still counts if it is this much sharper than the rest...
_SOFTEST = 0.01  # ...and its blur is under this fraction of the photo's side
_SURE = 0.4  # the confidence from which a cell has a say in what the subject's and the background's blurs are
_LEAST_SURE, _LEAST_SOFT = 0.008, 0.06  # there is a background if its sureness, or its soft area, exceeds these shares
_SPLIT = 0.7  # where the line between the two blurs is drawn, on a logarithmic scale from the subject's
_DOUBT = 0.1  # a lean under this says nothing
_USUAL = 0.63  # the quantile of the background's fine detail that the subject's must exceed
_PLAIN, _SEEN, _DETAIL = 0.1, 0.4, 0.3  # evidence from the network alone, from it and detail, and from detail alone
_GAP = 1.5  # of the background's blur: a narrower gap between fine details looks smooth whatever is in it
_BLUR, _COLOUR = 0.5, 0.055  # the cues' weights against the outline's length
_ISLAND_AREA, _ISLAND_EVIDENCE = 0.08, 0.15  # a part of the background that is smaller and weaker is the subject's skin
_STRAY = 0.35  # evidence that is kept even where the cut leaves it out
_GLINT = 0.3  # the mean lean toward the background from which a part with no sharp cell is dropped
_RESOLVED = 3.5  # working pixels: a narrower background blur is told from the subject only in a larger copy
_FEATURE = 0.006  # of the photo's range: a clear sky bends less than this from cell to cell
_MARGIN = 2  # working pixels added all round, because a mask that is too small does far more harm
_TWO_TONES = 0.85  # of the variance lies between the dark and the light part of a silhouette
_MISSED = 0.02  # of a silhouette's sharp parts may lie beyond an outline that has not failed


def _quantile(width: Floats, weight: Floats, share: float) -> float:
    return float(np.exp(np.quantile(width, share, weights=weight, method="inverted_cdf")))


def _diameters(found: BlurOdds, side: float) -> tuple[float | None, float | None]:
    """The blur of the subject and that of the background; None for one that the photo does not have."""
    width, confidence = found.likeliest()
    weight = np.maximum(confidence - _SURE, 0)
    if not weight.any():
        return None, None
    sharp = _SHARP * math.sqrt(max(1.0, side / 1200))
    # The smaller a part is, the sharper it must be to count: the network misjudges a few cells of any photo.
    speck, small, large = (_quantile(width, weight, share) for share in (0.003, 0.025, 0.07))
    in_focus = speck <= 0.55 * sharp or small <= sharp
    front = min(max(small, 0.7 * sharp), sharp) if in_focus else large
    behind = (width > math.log(max(1.7 * front, 1.2 * sharp))) * confidence
    soft = (behind > 0) & (found.below(2 * sharp) < 0.25)
    soft &= ndimage.maximum_filter(abs(ndimage.laplace(found.small.reduced(CELL).grey)), 5) > _FEATURE
    if np.mean(weight * (behind > 0)) < _LEAST_SURE and soft.mean() < _LEAST_SOFT:
        return (front, None) if in_focus else (None, front)
    back = _quantile(width, behind**4, 0.5)
    return front if in_focus or front <= min(_SOFTEST * side, back / _MUCH_SHARPER) else None, back


def _detail(small: Thumbnail, front: float, background: Floats) -> Floats:
    """From 0 to 1, how far each cell's fine detail exceeds most of the background's."""
    smooth = ndimage.gaussian_filter(small.grey, max(0.9, front / small.factor / 4))
    strength = reduce(ndimage.laplace(ndimage.laplace(smooth)) ** 2, CELL)
    strength = np.log(np.maximum(ndimage.uniform_filter(strength, 2), 0) + 1e-9) / 2
    usual = np.quantile(strength, _USUAL, weights=background + 1e-9, method="inverted_cdf")
    return np.clip(strength - usual, 0, 1)


def _evidence(found: BlurOdds, front: float, back: float) -> tuple[Floats, Floats]:
    """From -1 for the background to 1 for the subject: from every cue, and from the network alone."""
    sharper = found.below(front ** (1 - _SPLIT) * back**_SPLIT)
    lean = (2 * sharper - 1) * found.informative
    subject, background = (np.maximum((side - _DOUBT) / (1 - _DOUBT), 0) ** 2 for side in (lean, -lean))
    # What looks far more blurred than the background is as likely to be smooth skin or paint.
    background *= np.maximum((found.below(1.6 * back) - sharper) / (1.001 - sharper), 0.3) ** 2
    # The network lets a sharp edge speak for the plain ground on both its sides, and misses some faint, smooth things.
    detail = _detail(found.small, front, background)
    gap = max(1, round(_GAP * back / (found.small.factor * CELL)))
    among = np.maximum(detail, ndimage.grey_closing(detail**2, gap))  # squared, or a blurred lattice is bridged too
    return subject * (_PLAIN + _SEEN * detail) - background * (1 - among) + _DETAIL * detail**2, lean


def _without_islands(mask: Mask, evidence: Floats) -> Mask:
    parts, _ = ndimage.label(~mask)
    area, against = (np.bincount(parts.ravel(), weights) for weights in (None, evidence.ravel() < -_ISLAND_EVIDENCE))
    return mask | ((area < _ISLAND_AREA * mask.size) & (against < area / 20))[parts]


def _without_glints(mask: Mask, lean: Floats) -> Mask:
    """Drop the separate parts that have contrast but nothing sharp in them, such as blurred lamps."""
    parts, _ = ndimage.label(mask)
    area, total, sharp = (np.bincount(parts.ravel(), w) for w in (None, lean.ravel(), lean.ravel() > _DOUBT))
    return mask & ((sharp > 0) | (total > -_GLINT * area))[parts]


def _outlined(small: Thumbnail, evidence: Floats, lean: Floats) -> tuple[Mask, int]:
    """The mask that the evidence and the colours suggest, and the side of its cells in the photo's own pixels."""
    factor = max(CELL, coarsest(small.known.shape))
    guide, evidence = small.reduced(factor).planes, reduce(evidence, factor // CELL)
    colour = likeness(guide, np.maximum(evidence, 0), np.maximum(-evidence, 0))
    coarse = _without_islands(cut(guide, _BLUR * evidence + _COLOUR * colour), evidence)
    mask, step = refined(small, coarse, factor)
    # A hair or a wire costs more outline than it brings evidence, but it would ring if it were left out.
    strays = grow((evidence > _STRAY) & ~grow(coarse, 2), 1)
    size = factor * small.factor // step
    mask = mask | repeat(strays, size, mask.shape)
    return _without_glints(mask, repeat(reduce(lean, factor // CELL), size, mask.shape)), step


def _silhouette(found: BlurOdds, back: float | None) -> Mask | None:
    """The dark or the light part of a two-tone photo, if its outline is sharp and the other part, seen alone, is not.

    Between a comb's teeth the background is too faint and narrow to stand out beside their edges.
    """
    small, grey = found.small, found.small.grey
    dark = threshold(grey)
    share = dark.mean()
    if share in (0, 1) or share * (1 - share) * (grey[dark].mean() - grey[~dark].mean()) ** 2 < _TWO_TONES * grey.var():
        return None
    rim = reduce(dark, CELL) % 1 > 0
    if back is not None and rim.any() and np.quantile(found.likeliest()[0][rim], 0.9) > math.log(back / _MUCH_SHARPER):
        return None
    sides = []
    for subject in (dark, ~dark):
        width, confidence = judge(thumbnail(grey, 1, shrink(~subject, 2 * _MARGIN) & small.known), 2).likeliest()
        blurred = (confidence > _SURE) & (width > math.log(2 * _SHARP))
        if np.count_nonzero(blurred) > max(0.5 * np.count_nonzero(confidence), 50):
            sides.append((np.median(width[blurred]), subject))
    # Plain paint looks more blurred than any background.
    return min(sides, key=lambda side: side[0])[1] if sides else None


def find_subject(image: Any, found: BlurOdds | None = None) -> Mask:
    """The part of a photo that is in focus, with its plain interior, and erring outward.

    `found` are its `blur_odds`, if they have been judged already.

    Returns
    -------
    mask
        All false if nothing is sharp, and all true if everything is.
    """
    return locate_subject(image, found or blur_odds(image))[0]


def locate_subject(image: Any, found: BlurOdds) -> tuple[Mask, bool]:
    """`find_subject`, and whether it is a silhouette, whose edges drown the background's blur in the odds."""
    shape = np.shape(image)[:2]
    front, back = _diameters(found, math.sqrt(shape[0] * shape[1]))
    if front and back and found.small.factor > 1 and back < _RESOLVED * found.small.factor:
        found = judge(thumbnail(image, (found.small.factor + 1) // 2), 1)
    small = found.small
    if front is None:
        return np.zeros(shape, bool), False
    mask = np.ones(shape, bool) if back is None else _full(*_outlined(small, *_evidence(found, front, back)), shape)
    if (toned := _silhouette(found, back)) is None:
        return mask, False
    toned = _full(toned, small.factor, shape)
    # Tone would lose a dark cup's light rim and take in dark bokeh, so it serves only where the outline has failed.
    crisp = toned & repeat(found.below(2 * front) > 0.5, found.step, shape)
    missed, extra = np.count_nonzero(crisp & ~mask), np.count_nonzero(mask & ~toned)
    if missed < _MISSED * np.count_nonzero(crisp) and extra < np.count_nonzero(~toned) / 2:
        return mask, False
    return toned, True


def _full(mask: Mask, step: int, shape: Shape) -> Mask:
    return grow(smoothly_enlarged(mask, step, shape), _MARGIN * step)
