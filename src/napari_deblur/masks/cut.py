"""Split a picture in two along its edges, by a minimum graph cut (Boykov and Jolly 2001)."""

import math

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from ..imaging.arrays import Array, Floats, Mask, Shape
from ..imaging.thumbnail import Thumbnail, enlarge
from .morphology import grow, shrink

CERTAIN = 3.0  # evidence that no outline outweighs: all eight of a pixel's links cost 2.9
MOST_NODES = 40_000  # a cut takes about 7 microseconds a node

_UNITS = 40  # of capacity per unit of cost: the solver takes whole numbers, and is quicker with small ones
_NEIGHBOURS = ((0, 1), (1, 0), (1, 1), (1, -1))
_EDGE = 0.03  # of the photo's range: the step between neighbours that halves an outline's cost
_ON_AN_EDGE = 0.03  # what an outline still costs on the strongest edge, so that it stays short


def cut(guide: Floats, evidence: Floats) -> Mask:
    """The mask that collects the most evidence for the least outline.

    Parameters
    ----------
    guide
        The picture, channels last. A pixel's length of outline costs about 1 where it is flat, and little along
        an edge.
    evidence
        What each pixel gains by being in the mask rather than out of it. At `CERTAIN` or more, either way, the
        pixel is left out of the graph.
    """
    free, result = abs(evidence) < CERTAIN, evidence > 0
    rows, columns = np.nonzero(free)
    count = len(rows)
    if not count:
        return result
    node = np.full(free.shape, -1, np.int32)
    node[free] = np.arange(count)
    pull, colours = evidence[free].astype(np.float64), guide[free]
    tails, heads, costs = [], [], []
    for down, across in [*_NEIGHBOURS, *(-np.array(_NEIGHBOURS))]:
        row, column = rows + down, columns + across
        inside = np.flatnonzero((row >= 0) & (row < free.shape[0]) & (column >= 0) & (column < free.shape[1]))
        other = row[inside], column[inside]
        length = np.hypot(down, across)
        step = ((colours[inside] - guide[other]) ** 2).mean(-1) / (length * _EDGE) ** 2
        cost = (_ON_AN_EDGE + 1 / (1 + step)) * 0.41 / length
        linked = free[other]
        pull[inside] += np.where(result[other], cost, -cost) * ~linked
        tails.append(inside[linked])
        heads.append(node[other][linked])
        costs.append(cost[linked])
    source, sink, nodes = count, count + 1, np.arange(count)
    tails.append(np.where(pull > 0, source, nodes))
    heads.append(np.where(pull > 0, nodes, sink))
    capacity = np.ceil(_UNITS * np.concatenate([*costs, abs(pull)]) - 0.2).astype(np.int32)
    graph = sparse.csr_array((capacity, (np.concatenate(tails), np.concatenate(heads))), (count + 2, count + 2))
    spare = graph - csgraph.maximum_flow(graph, source, sink).flow
    reached = np.zeros(count + 2, bool)
    reached[csgraph.breadth_first_order(spare > 0, source, return_predecessors=False)] = True
    result[free] = reached[:count]
    return result


def near_outline(mask: Mask, inward: float, outward: float) -> Floats:
    """Evidence that is `CERTAIN` of the mask except within these distances of its outline, where it is 0."""
    return 2 * CERTAIN * (shrink(mask, inward).astype(np.float32) - ~grow(mask, outward))


def likeness(features: Floats, inside: Array, outside: Array, bins: int = 16) -> Floats:
    """From -1 to 1, how much more each pixel's `features` (channels last, 0 to 1) are like those inside than outside.

    `inside` and `outside` weigh the pixels as examples.
    """
    shape = (bins,) * features.shape[2]
    index = np.ravel_multi_index(tuple(np.moveaxis(features * bins, 2, 0).astype(np.intp)), shape, mode="clip")
    densities = []
    for weight in (inside, outside):
        counts = np.bincount(index.ravel(), weight.ravel(), bins ** len(shape)).reshape(shape)
        densities.append(ndimage.gaussian_filter(counts / max(counts.sum(), 1e-9), 0.6).ravel())
    rare = 0.2 / bins ** min(len(shape), 2.5)  # a colour that neither side has is evidence for neither
    return ((densities[0] - densities[1]) / (densities[0] + densities[1] + rare)).astype(np.float32)[index]


def coarsest(shape: Shape) -> int:
    """The power of two by which a picture must be reduced to be cut whole."""
    return 2 ** max(0, math.ceil(math.log2(shape[0] * shape[1] / MOST_NODES) / 2))


def refined(small: Thumbnail, mask: Mask, factor: int) -> tuple[Mask, int]:
    """Carry a mask of ``small.reduced(factor)`` to finer copies, cutting again along its outline in each.

    Returns the mask and the side of its cells in the photo's own pixels. It stops early if the outline is very long.
    """
    while factor > 1:
        view = small.reduced(factor // 2)
        soft = enlarge(mask, 2, view.known.shape)
        evidence = near_outline(soft > 0.5, 2, 2)
        if np.count_nonzero(evidence == 0) > 2 * MOST_NODES:
            break
        # Leaning on the coarse mask keeps thin parts, which the shortest outline would cut off.
        mask, factor = cut(view.planes, evidence + 0.5 * (soft - 0.45)), factor // 2
    return mask, factor * small.factor


def smoothly_enlarged(mask: Mask, factor: int, shape: Shape) -> Mask:
    """A mask of cells as a mask of pixels, without stair steps."""
    if factor == 1:
        return mask
    soft, result = mask.astype(np.float32), np.empty(shape[:2], bool)
    for top in range(0, len(mask), 64):  # in strips, to make no full-size float array
        strip, skip = soft[max(top - 1, 0) : top + 65], factor * min(top, 1)
        target = result[top * factor : (top + 64) * factor]
        target[:] = enlarge(strip, factor, (skip + len(target), shape[1]))[skip:] >= 0.5
    return result
