"""Reduce and enlarge planes by whole factors. NaN marks an unknown pixel."""

import math

import numpy as np
from scipy import fft

from .arrays import Array, Floats, Shape, Window
from .threads import compiled, over_strips

_LOBES = 3  # of the Lanczos window


def reduced_shape(shape: Shape, factor: int) -> Shape:
    """The shape after `reduce`."""
    return -(-shape[0] // factor), -(-shape[1] // factor)


@compiled
def _average_blocks(rows: Array, factor: int, depth: int, out: Floats, sums: Floats, top: int, end: int) -> None:
    """Each pixel of a row is `depth` values."""
    height, length = rows.shape
    for row in range(top, end):
        first, last = row * factor, min((row + 1) * factor, height)
        for i in range(length):
            sums[i] = 0
        for source in range(first, last):
            for i in range(length):
                sums[i] += rows[np.uint32(source), i]
        for channel in range(depth):
            for column in range(out.shape[1] // depth):
                left, right = column * factor, min((column + 1) * factor, length // depth)
                total = sums[np.uint32(left * depth + channel)]
                for i in range(left + 1, right):
                    total += sums[np.uint32(i * depth + channel)]
                out[row, np.uint32(column * depth + channel)] = total / ((last - first) * (right - left))


def reduce(array: Array, factor: int) -> Floats:
    """The mean of each `factor` x `factor` block, unknown if any of its pixels is. The last blocks may be partial.

    Channels come last. At a `factor` of 1, an array of floats is itself returned.
    """
    dtype = np.result_type(array.dtype, np.float32)
    if factor == 1:
        return array.astype(dtype, copy=False)
    rows = np.ascontiguousarray(array, np.uint8 if array.dtype == np.uint8 else bool if array.dtype == bool else dtype)
    rows = (rows.view(np.uint8) if rows.dtype == bool else rows).reshape(len(rows), -1)
    out, depth = np.empty((*reduced_shape(array.shape, factor), *array.shape[2:]), dtype), math.prod(array.shape[2:])
    over_strips(_average_blocks, len(out), rows, factor, depth, out.reshape(len(out), -1), spare=rows.shape[1])
    return out


def interpolated(cells: Array, side: float, window: Window) -> Floats:
    """A map of square cells at the pixels of a window: linear between the cells' centres."""
    cells = np.asarray(cells, np.float32)
    for axis in (1, 0):
        span, last = window[axis], cells.shape[axis] - 1
        place = np.clip((np.arange(span.start, span.stop, span.step) + 0.5) / side - 0.5, 0, last)
        before = place.astype(np.intp)
        low, rise = cells.take(before, axis), cells.take(np.minimum(before + 1, last), axis)
        rise -= low
        rise *= (place - before).astype(np.float32).reshape(-1, *[1] * (cells.ndim - 1 - axis))
        cells = np.add(low, rise, out=low)
    return cells


@compiled
def _interpolate(padded: Floats, taps: Floats, out: Floats, spare: Floats, top: int, end: int) -> None:
    """`spare` has a row of `out` for each tap, which are used in rotation, and one more."""
    factor, count = taps.shape
    breadth, line = out.shape[1], spare[count]
    columns = min(padded.shape[1] - count + 1, breadth)
    ready = top // factor  # the rows of `padded` before this one are enlarged across
    for row in range(top, end):
        while ready < row // factor + count:
            source, wide = padded[ready], spare[ready % count]
            for phase in range(factor):
                for i in range(columns):
                    line[i] = 0
                for tap in range(count):
                    weight = taps[phase, tap]
                    for i in range(columns):
                        line[i] += weight * source[np.uint64(tap + i)]
                for i in range((breadth - phase + factor - 1) // factor):
                    wide[np.uint64(phase + i * factor)] = line[i]
            ready += 1
        result = out[row]
        for i in range(breadth):
            result[i] = 0
        for tap in range(count):
            wide, weight = spare[(row // factor + tap) % count], taps[row % factor, tap]
            for i in range(breadth):
                result[i] += weight * wide[i]


def enlarge(plane: Floats, factor: int, shape: Shape, spare: Floats | None = None) -> Floats:
    """Lanczos interpolation of a reduced plane back to `shape`. A `spare` plane of that shape may be overwritten."""
    if factor == 1:
        return plane
    distance = ((np.arange(factor) + 0.5) / factor - 0.5)[:, None] - np.arange(-_LOBES, _LOBES + 1)
    taps = np.sinc(distance) * np.sinc(distance / _LOBES) * (abs(distance) < _LOBES)
    taps = (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)
    out = np.empty(shape[:2], np.float32) if spare is None else spare
    padded = np.pad(np.ascontiguousarray(plane, np.float32), _LOBES, "edge")
    over_strips(_interpolate, len(out), padded, taps, out, spare=(taps.shape[1] + 1, shape[1]))
    return out


def resize_kernel(kernel: Floats, zoom: float) -> Floats:
    """The kernel for a photo resized by `zoom`: the same transfer function, at the frequencies that both sizes hold."""
    if zoom == 1:
        return kernel
    resized = kernel.astype(np.float64)
    for _ in range(2):
        old = np.arange(len(resized)) - len(resized) // 2
        half = int(np.ceil(old[-1] * zoom)) + (2 if zoom < 1 else 0)  # room for the cut-off's ripples
        frequency = fft.fftfreq(2 * half + 1)
        frequency = frequency[abs(frequency * zoom) <= 0.5]
        analysis = np.exp(-2j * np.pi * np.outer(frequency * zoom, old))
        synthesis = np.exp(2j * np.pi * np.outer(np.arange(-half, half + 1), frequency))
        resized = ((synthesis @ analysis).real @ resized).T
    return (resized / resized.sum()).astype(np.float32)
