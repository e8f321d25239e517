"""Hard thresholding in two translation-invariant frames, compiled: undecimated Haar and the 8 x 8 DCT.

A circular plane is cut into patches that stay in the cache. Every intermediate plane of a patch lives in one flat
buffer at a fixed offset; that lets LLVM see that they do not overlap, and vectorise the loops.
"""

from typing import Any

import numpy as np

from ..imaging.arrays import Floats
from ..imaging.threads import compiled, inlined, over_strips, pasted

HAAR_SHARE, _HAAR_THRESHOLD, _DCT_THRESHOLD = 0.43, 0.5, 1.19  # tuned on Set12

_LEVELS = 3
_HALO = 8  # both frames reach 7 px
_ROW = 144  # a patch's width with its halo
_TALL = 80  # and its height
_PLANE = _ROW * (_TALL + _HALO) + 16  # with slack for the reads that run off the end into the next row
_LINE = _ROW + 16

# The buffer's planes. The source and the Haar approximation are each followed by their coarser levels.
_SOURCE, _HAAR, _SUM, _WEIGHT = 0, (_LEVELS + 1) * _PLANE, (2 * _LEVELS + 1) * _PLANE, (2 * _LEVELS + 2) * _PLANE
# Lines for one row of DCT blocks: columns transformed, all 64 coefficients, their weights, and the way back.
_COLUMNS = _WEIGHT + _PLANE
_BLOCKS = _COLUMNS + 8 * _LINE
_KEPT = _BLOCKS + 64 * _LINE
_TAPS = _KEPT + _LINE
_BACK = _TAPS + 8 * _LINE
_SIZE = _BACK + 8 * _LINE

_ZERO, _ONE, _QUARTER = np.float32(0), np.float32(1), np.float32(0.25)
_C1, _C2, _C3, _C4, _C5, _C6, _C7 = (np.float32(np.cos(k * np.pi / 16) / 2) for k in range(1, 8))


@inlined
def _odd(a: Any, b: Any, c: Any, d: Any) -> tuple[Any, ...]:
    """The DCT's odd half, a symmetric matrix that serves both directions."""
    return (
        _C1 * a + _C3 * b + _C5 * c + _C7 * d,
        _C3 * a - _C7 * b - _C1 * c - _C5 * d,
        _C5 * a - _C1 * b + _C7 * c + _C3 * d,
        _C7 * a - _C5 * b + _C3 * c - _C1 * d,
    )


@inlined
def _dct(x: Any) -> tuple[Any, ...]:
    a, b, c, d = x[0] + x[7], x[1] + x[6], x[2] + x[5], x[3] + x[4]
    odd = _odd(x[0] - x[7], x[1] - x[6], x[2] - x[5], x[3] - x[4])
    second, sixth = _C2 * (a - d) + _C6 * (b - c), _C6 * (a - d) - _C2 * (b - c)
    return _C4 * (a + d + b + c), odd[0], second, odd[1], _C4 * (a + d - b - c), odd[2], sixth, odd[3]


@inlined
def _inverse_dct(y: Any) -> tuple[Any, ...]:
    p, q, r, s = _C4 * (y[0] + y[4]), _C4 * (y[0] - y[4]), _C2 * y[2] + _C6 * y[6], _C6 * y[2] - _C2 * y[6]
    a, b, c, d = _odd(y[1], y[3], y[5], y[7])
    return p + r + a, q + s + b, q - s + c, p - r + d, p - r - d, q - s - c, q + s - b, p + r - a


@inlined
def _load(v: Floats, i: Any, step: Any) -> tuple[Any, ...]:
    return (
        v[i],
        v[i + step],
        v[i + 2 * step],
        v[i + 3 * step],
        v[i + 4 * step],
        v[i + 5 * step],
        v[i + 6 * step],
        v[i + 7 * step],
    )


@inlined
def _store(v: Floats, i: Any, step: Any, x: Any) -> None:
    v[i], v[i + step], v[i + 2 * step], v[i + 3 * step] = x[0], x[1], x[2], x[3]
    v[i + 4 * step], v[i + 5 * step], v[i + 6 * step], v[i + 7 * step] = x[4], x[5], x[6], x[7]


@inlined
def _kept(value: Any, threshold: Any) -> Any:
    return value if abs(value) > threshold else _ZERO


@inlined
def _sum(x: Any) -> Any:
    return x[0] + x[1] + x[2] + x[3] + x[4] + x[5] + x[6] + x[7]


@pasted
def _shrink_blocks(v: Floats, start: int, end: int, stride: int, threshold: Any) -> None:
    """Add the DCT blocks whose tops are in a range of rows to the planes of sums and weights."""
    for row in range(start, end, stride):
        top = (row & 127) * _ROW  # the mask tells LLVM that no index is negative
        for i in range(_ROW):
            _store(v, _COLUMNS + i, _LINE, _dct(_load(v, _SOURCE + top + i, _ROW)))
        for i in range(_ROW):
            v[_KEPT + i] = _ZERO
        for k in range(8):
            first = _ZERO if k == 0 else threshold  # the block's mean always stays
            blocks = _BLOCKS + 8 * k * _LINE
            for i in range(_ROW - 8):
                y = _dct(_load(v, _COLUMNS + k * _LINE + i, 1))
                y = (
                    _kept(y[0], first), _kept(y[1], threshold), _kept(y[2], threshold), _kept(y[3], threshold),
                    _kept(y[4], threshold), _kept(y[5], threshold), _kept(y[6], threshold), _kept(y[7], threshold),
                )  # fmt: skip
                _store(v, blocks + i, _LINE, _inverse_dct(y))
                v[_KEPT + i] += _sum((
                    np.float32(y[0] != 0), np.float32(y[1] != 0), np.float32(y[2] != 0), np.float32(y[3] != 0),
                    np.float32(y[4] != 0), np.float32(y[5] != 0), np.float32(y[6] != 0), np.float32(y[7] != 0),
                ))  # fmt: skip
        for i in range(_ROW):
            v[_KEPT + i] = _ONE / max(v[_KEPT + i], _ONE)
        # Column i + 8 is tap 7 of the block at i + 1, tap 6 of the next, and so on.
        for k in range(8):
            last = _BLOCKS + (8 * k + 7) * _LINE + 1
            for i in range(_ROW - 16):
                x, w = _load(v, last + i, 1 - _LINE), _load(v, _KEPT + 1 + i, 1)
                v[_BACK + k * _LINE + i] = _sum((
                    x[0] * w[0], x[1] * w[1], x[2] * w[2], x[3] * w[3],
                    x[4] * w[4], x[5] * w[5], x[6] * w[6], x[7] * w[7],
                ))  # fmt: skip
        for i in range(_ROW - 16):
            _store(v, _TAPS + i, _LINE, _inverse_dct(_load(v, _BACK + i, _LINE)))
            v[_BACK + i] = _sum(_load(v, _KEPT + 1 + i, 1))
        for k in range(8):
            for i in range(_ROW - 16):
                v[_SUM + top + k * _ROW + _HALO + i] += v[_TAPS + k * _LINE + i]
                v[_WEIGHT + top + k * _ROW + _HALO + i] += v[_BACK + i]


@pasted
def _shrink_haar(v: Floats, threshold: Any) -> None:
    """Average down the levels. Then rebuild each from the one above and its own details, which are taken again."""
    for level in range(_LEVELS):
        gap, fine = (1 << level) & 7, _SOURCE + (level & 3) * _PLANE
        for i in range(_ROW * _TALL):
            at = fine + i
            v[at + _PLANE] = _QUARTER * (v[at] + v[at + gap] + v[at + gap * _ROW] + v[at + gap * _ROW + gap])
    for level in range(_LEVELS - 1, -1, -1):
        gap = (1 << level) & 7
        least, down = threshold / np.float32(gap), gap * _ROW
        for row in range(_TALL - gap):
            place = (level & 3) * _PLANE + (row & 127) * _ROW
            fine, out = _SOURCE + place, _HAAR + place
            coarse = (fine if level == _LEVELS - 1 else out) + _PLANE
            for i in range(_ROW):
                a, b, c, d = v[fine + i], v[fine + i + gap], v[fine + i + down], v[fine + i + down + gap]
                across, along = _kept(_QUARTER * (a - b + c - d), least), _kept(_QUARTER * (a + b - c - d), least)
                diagonal, low = _kept(_QUARTER * (a - b - c + d), least), v[coarse + i]
                v[_TAPS + i] = low + across + along + diagonal
                v[_TAPS + _LINE + i] = low - across + along - diagonal
                v[_TAPS + 2 * _LINE + i] = low + across - along - diagonal
                v[_TAPS + 3 * _LINE + i] = low - across - along + diagonal
            for i in range(_ROW - 8):
                v[out + gap + i] += _QUARTER * (v[_TAPS + gap + i] + v[_TAPS + _LINE + i])
            for i in range(_ROW - 8):
                v[out + down + gap + i] = _QUARTER * (v[_TAPS + 2 * _LINE + gap + i] + v[_TAPS + 3 * _LINE + i])


@pasted
def _take_patch(plane: Floats, top: int, left: int, rows: int, v: Floats) -> None:
    height, breadth = plane.shape
    for row in range(rows + 2 * _HALO):
        source, at, column = plane[(top + row - _HALO) % height], row * _ROW, (left - _HALO) % breadth
        while at < (row + 1) * _ROW:  # again after each wrap
            count = min((row + 1) * _ROW - at, breadth - column)
            for i in range(count):
                v[np.uint64(_SOURCE + at + i)] = source[np.uint64(column + i)]
            at, column = at + count, 0
    for i in range(_COLUMNS - _SUM):
        v[_SUM + i] = _ZERO


@pasted
def _give_patch(v: Floats, share: Any, top: int, left: int, rows: int, out: Floats) -> None:
    for row in range(rows):
        at, result = ((row & 127) + _HALO) * _ROW + _HALO, out[top + row]
        for i in range(min(_ROW - 2 * _HALO, len(result) - left)):
            blocks = v[_SUM + at + i] / v[_WEIGHT + at + i]
            result[np.uint64(left + i)] = share * v[_HAAR + at + i] + (_ONE - share) * blocks


@compiled
def _shrink_rows(
    plane: Floats, threshold: float, share: Any, stride: int, phase: int, out: Floats, v: Floats, first: int, end: int
) -> None:
    for i in range(_SIZE):
        v[i] = _ZERO
    for_dct, for_haar = np.float32(_DCT_THRESHOLD * threshold), np.float32(_HAAR_THRESHOLD * threshold)
    for top in range(first, end, _TALL - 2 * _HALO):
        rows = min(_TALL - 2 * _HALO, end - top)
        for left in range(0, plane.shape[1], _ROW - 2 * _HALO):
            _take_patch(plane, top, left, rows, v)
            _shrink_blocks(v, 1 + -(top + 1 + phase) % stride, rows + _HALO, stride, for_dct)
            _shrink_haar(v, for_haar)
            _give_patch(v, share, top, left, rows, out)


def shrink(plane: Floats, threshold: float, stride: int = 1, phase: int = 0, haar_share: float = HAAR_SHARE) -> Floats:
    """The blend of a circular plane's Haar and DCT approximations without the coefficients under `threshold`.

    Haar has three levels, and its threshold halves at each. DCT blocks start in every column and in every `stride`-th
    row, counted from `phase`, and each is weighted by 1 / (coefficients kept).
    """
    out = np.empty(plane.shape, np.float32)
    plane, share = np.ascontiguousarray(plane, np.float32), np.float32(haar_share)
    over_strips(_shrink_rows, len(plane), plane, float(threshold), share, stride, phase, out, spare=_SIZE)
    return out
