"""Reduce and enlarge planes by whole factors. NaN marks an unknown pixel."""

import numpy as np
from scipy import fft

from .arrays import Floats, Shape
from .threads import compiled, over_strips

_LOBES = 3  # of the Lanczos window


def reduced_shape(shape: Shape, factor: int) -> Shape:
    """The shape after `reduce`."""
    return -(-shape[0] // factor), -(-shape[1] // factor)


@compiled
def _average_blocks(plane: Floats, factor: int, out: Floats, top: int, end: int) -> None:
    height, breadth = plane.shape
    sums = np.empty(breadth, np.float32)
    for row in range(top, end):
        first, last = row * factor, min((row + 1) * factor, height)
        sums[:] = 0
        for source in plane[first:last]:
            for i in range(breadth):
                sums[i] += source[i]
        for column in range(out.shape[1]):
            left, right = column * factor, min((column + 1) * factor, breadth)
            total = np.float32(0)
            for i in range(left, right):
                total += sums[np.uint32(i)]
            out[row, column] = total / np.float32((last - first) * (right - left))


def reduce(plane: Floats, factor: int) -> Floats:
    """The mean of each `factor` x `factor` block, unknown if any of its pixels is. The last blocks may be partial."""
    if factor == 1:
        return plane
    out = np.empty(reduced_shape(plane.shape, factor), np.float32)
    over_strips(_average_blocks, len(out), np.ascontiguousarray(plane, np.float32), factor, out)
    return out


@compiled
def _interpolate(padded: Floats, taps: Floats, out: Floats, top: int, end: int) -> None:
    factor, count = taps.shape
    columns = padded.shape[1] - count + 1
    wide = np.empty(
        (padded.shape[0] if top == end else (end - 1) // factor - top // factor + count, out.shape[1]), np.float32
    )
    line = np.empty(columns, np.float32)
    for row in range(len(wide)):
        for phase in range(factor):
            line[:] = 0
            for tap in range(count):
                source, weight = padded[top // factor + row, tap:], taps[phase, tap]
                for i in range(columns):
                    line[i] += weight * source[i]
            target = wide[row, phase::factor]
            for i in range(len(target)):
                target[i] = line[i]
    for row in range(top, end):
        result = out[row]
        result[:] = 0
        for tap in range(count):
            source, weight = wide[row // factor - top // factor + tap], taps[row % factor, tap]
            for i in range(len(result)):
                result[i] += weight * source[i]


def enlarge(plane: Floats, factor: int, shape: Shape) -> Floats:
    """Lanczos interpolation of a reduced plane back to `shape`."""
    if factor == 1:
        return plane
    distance = ((np.arange(factor) + 0.5) / factor - 0.5)[:, None] - np.arange(-_LOBES, _LOBES + 1)
    taps = np.sinc(distance) * np.sinc(distance / _LOBES) * (abs(distance) < _LOBES)
    taps = (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)
    out = np.empty(shape[:2], np.float32)
    over_strips(_interpolate, len(out), np.pad(np.asarray(plane, np.float32), _LOBES, "edge"), taps, out)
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
