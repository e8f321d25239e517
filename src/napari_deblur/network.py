"""Run a small convolutional network whose weights ship with the package.

A network's wiring is a function of a `Layers`, so that the training scripts, which pass one made of PyTorch modules,
share it. Arrays here are ``(rows, columns, channels)``.
"""

from collections.abc import Mapping
from functools import cache
from importlib import resources
from typing import Any, Protocol

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .imaging.arrays import Floats
from .imaging.threads import compiled, over_strips

_LANES = 16
_PIXELS = 6  # computed together; their sums fill 12 of AVX2's 16 registers
_VECTOR = ir.VectorType(ir.FloatType(), _LANES)
_intrinsic: Any = intrinsic  # its annotation wrongly asks callers for the first argument


class Layers(Protocol):
    """What a network is wired from."""

    def convolve(
        self, name: str, x: Any, channels: int, side: int, stride: int = 1, *, plus: Any = None, rectify: bool = True
    ) -> Any:
        """A convolution with zero padding, rectified, and then added to `plus`."""

    def join(self, *parts: Any) -> Any:
        """Stack channels."""

    def merge(self, coarse: Any, fine: Any) -> Any:
        """Add an array to one twice its size, which it may overwrite."""


def _pointer(target: Any, builder: Any, signature: Any, arguments: Any, number: int) -> Any:
    """To the element of the array in argument `number` that the next argument indexes, counting flat."""
    array = target.make_array(signature.args[number])(target, builder, arguments[number])
    return builder.gep(array.data, [arguments[number + 1]])


def _vector_at(builder: Any, pointer: Any, index: Any) -> Any:
    return builder.gep(builder.bitcast(pointer, _VECTOR.as_pointer()), [index])


def _splat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), _LANES)(None))


# These two are written as LLVM vectors because numba's own loops keep the sums in memory, and run far slower.
@_intrinsic
def _accumulate(
    context: Any, source: Any, at: Any, weights: Any, start: Any, sums: Any, first: Any, hop: Any, count: Any
) -> Any:
    """For each p of `_PIXELS`, add ``source[at + p·hop :][:count] @ weights[start:]`` to its `_LANES` of `sums`."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> None:
        source, weights, sums = (_pointer(target, builder, signature, arguments, n) for n in (0, 2, 4))
        hop, count = arguments[6:]
        stored = [_vector_at(builder, sums, hop.type(p)) for p in range(_PIXELS)]
        held = [cgutils.alloca_once_value(builder, builder.load(place, align=4)) for place in stored]
        pixels = [builder.gep(source, [builder.mul(hop, hop.type(p))]) for p in range(_PIXELS)]
        with cgutils.for_range(builder, count) as loop:
            weight = builder.load(_vector_at(builder, weights, loop.index), align=4)
            for pixel, total in zip(pixels, held, strict=True):
                value = _splat(builder, builder.load(builder.gep(pixel, [loop.index])))
                product = builder.fmul(value, weight, flags=["contract"])
                builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        for place, total in zip(stored, held, strict=True):
            builder.store(builder.load(total), place, align=4)

    return types.void(source, types.intp, weights, types.intp, sums, types.intp, types.intp, types.intp), generate


@_intrinsic
def _finish(context: Any, sums: Any, first: Any, bias: Any, start: Any, out: Any, at: Any, least: Any) -> Any:
    """``out[at:] = maximum(sums[first:] + bias[start:], least)``, for `_LANES` values."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointers = (_pointer(target, builder, signature, arguments, n) for n in (0, 2, 4))
        sums, bias, out = (builder.bitcast(pointer, _VECTOR.as_pointer()) for pointer in pointers)
        total = builder.fadd(builder.load(sums, align=4), builder.load(bias, align=4))
        least = _splat(builder, arguments[6])
        builder.store(builder.select(builder.fcmp_ordered(">", total, least), total, least), out, align=4)

    return types.void(sums, types.intp, bias, types.intp, out, types.intp, types.float32), generate


@compiled
def _convolve_rows(
    x: Floats, weights: Floats, bias: Floats, stride: int, floor: float, plus: Floats, out: Floats, top: int, end: int
) -> None:
    groups, side, _, depth, _ = weights.shape
    rim, breadth = (side - stride) // 2, out.shape[1]
    # The last `side` rows of the input, with their padding.
    length = ((breadth + _PIXELS) * stride + side) * depth
    lines, sums, least = np.zeros(side * length, np.float32), np.empty(_PIXELS * _LANES, np.float32), np.float32(floor)
    ready = top * stride - rim
    for row in range(top, end):
        while ready < row * stride - rim + side:
            line = lines[ready % side * length + rim * depth :]
            if 0 <= ready < len(x):
                source = x[ready].reshape(-1)
                for i in range(len(source)):
                    line[i] = source[i]
            else:
                line[: x.shape[1] * depth] = 0
            ready += 1
        for group in range(groups):
            for left in range(0, breadth, _PIXELS):
                sums[:] = 0
                for tap in range(side):
                    at = (ready + tap) % side * length + left * stride * depth
                    start = (group * side + tap) * side * depth * _LANES
                    _accumulate(lines, at, weights, start, sums, 0, stride * depth, side * depth)
                for p in range(min(_PIXELS, breadth - left)):
                    place = ((row * breadth + left + p) * groups + group) * _LANES
                    _finish(sums, p * _LANES, bias, group * _LANES, out, place, least)
        if len(plus):
            target, source = out[row].reshape(-1), plus[row].reshape(-1)
            for i in range(len(target)):
                target[i] += source[i]


@compiled
def _merge(coarse: Floats, fine: Floats) -> None:
    for row in range(len(fine)):
        for column in range(fine.shape[1]):
            for i in range(fine.shape[2]):
                fine[row, column, i] += coarse[row // 2, column // 2, i]


def _packed(weights: Floats) -> Floats:
    """Output channels in groups of `_LANES`, and the groups first."""
    padded = np.pad(weights.astype(np.float32), [(0, 0)] * (weights.ndim - 1) + [(0, -weights.shape[-1] % _LANES)])
    return np.ascontiguousarray(np.moveaxis(padded.reshape(*weights.shape[:-1], -1, _LANES), -2, 0))


class Network:
    """`Layers` with fixed weights: for each name, ``(side, side, in, out)`` and a ``_bias``."""

    def __init__(self, weights: Mapping[str, Floats]) -> None:
        self._weights = {name: _packed(array) for name, array in weights.items()}

    def convolve(
        self, name: str, x: Floats, channels: int, side: int, stride: int = 1, *, plus: Any = None, rectify: bool = True
    ) -> Floats:
        """See `Layers`."""
        weights, bias = self._weights[name], self._weights[f"{name}_bias"].ravel()
        if weights.shape[1:4] != (side, side, x.shape[2]):
            raise ValueError(f"The weights of the layer {name} do not fit the network.")
        out = np.empty((len(x) // stride, x.shape[1] // stride, len(bias)), np.float32)
        fused = plus if plus is not None and plus.shape == out.shape else out[:0]
        x, fused = (np.ascontiguousarray(array, np.float32) for array in (x, fused))
        over_strips(_convolve_rows, len(out), x, weights, bias, stride, 0.0 if rectify else -1e30, fused, out)
        return out[..., :channels] if plus is None or fused.size else out[..., :channels] + plus

    def join(self, *parts: Floats) -> Floats:
        """See `Layers`."""
        return np.concatenate(parts, -1)

    def merge(self, coarse: Floats, fine: Floats) -> Floats:
        """See `Layers`."""
        fine = np.ascontiguousarray(fine)
        _merge(np.ascontiguousarray(coarse), fine)
        return fine


@cache
def shipped(module: str) -> Network:
    """The network whose weights lie beside the module of that name, in a NumPy archive."""
    package, _, name = module.rpartition(".")
    with resources.files(package).joinpath(f"{name}.npz").open("rb") as stream, np.load(stream) as stored:
        return Network(stored)
