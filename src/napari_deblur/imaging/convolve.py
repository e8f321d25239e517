"""Circular convolution with a small kernel, tap by tap."""

import numpy as np

from .arrays import Array, Floats
from .threads import compiled, over_strips

_AT_ONCE = 8  # taps; with fewer, the time goes to reading and writing the sums


@compiled
def _sum_taps(padded: Floats, starts: Array, weights: Floats, pitch: int, out: Floats, top: int, end: int) -> None:
    for row in range(top, end):
        sums, source = out[row], padded[row * pitch :]
        for column in range(len(sums)):
            sums[column] = 0
        for tap in range(0, len(starts), _AT_ONCE):
            a, b, c, d = starts[tap], starts[tap + 1], starts[tap + 2], starts[tap + 3]
            e, f, g, h = starts[tap + 4], starts[tap + 5], starts[tap + 6], starts[tap + 7]
            p, q, r, s = weights[tap], weights[tap + 1], weights[tap + 2], weights[tap + 3]
            t, u, v, w = weights[tap + 4], weights[tap + 5], weights[tap + 6], weights[tap + 7]
            for column in range(len(sums)):
                i = np.uint64(column)
                first = p * source[a + i] + q * source[b + i] + r * source[c + i] + s * source[d + i]
                sums[i] += first + t * source[e + i] + u * source[f + i] + v * source[g + i] + w * source[h + i]


def convolved(plane: Floats, kernel: Floats) -> Floats:
    """The kernel has odd sides."""
    padded = np.pad(np.ascontiguousarray(plane, np.float32), [(n // 2, n // 2) for n in kernel.shape], "wrap")
    flipped, pitch = kernel[::-1, ::-1].astype(np.float32), padded.shape[1]
    rows, columns = np.nonzero(flipped)
    taps = (rows * pitch + columns).astype(np.uint64), flipped[rows, columns]
    starts, weights = (np.pad(x, (0, -len(rows) % _AT_ONCE)) for x in taps)
    out = np.empty(plane.shape, np.float32)
    over_strips(_sum_taps, len(out), padded.ravel(), starts, weights, pitch, out)
    return out
