"""A small U-Net that gives the odds of each blur diameter for every cell of 4 x 4 pixels.

It is trained on synthetic scenes by ``scripts/blur_network/train.py``, which shares `features` and `forward` with
this module, so that there is one description of the network.
"""

from collections.abc import Callable, Sequence
from functools import cache
from importlib import resources
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from .._arrays import Floats, Mask
from .thumbnail import block_means

CELL = 4
PER_OCTAVE = 4
DIAMETERS = 2 ** (np.arange(6 * PER_OCTAVE + 1, dtype=np.float32) / PER_OCTAVE)
OCTAVES = 5
MULTIPLE = 2**OCTAVES  # of the input's sides

_FAINTEST = 3e-4  # of the photo's range: a tenth of an 8-bit step


def _smoothed(plane: Floats, passes: int) -> Floats:
    """A binomial filter of variance ``passes / 2``."""
    plane = np.pad(plane, passes, "symmetric")
    for _ in range(2 * passes):
        plane = plane[1:] + plane[:-1]
        plane = plane[:, 1:] + plane[:, :-1]
    return plane * np.float32(16.0**-passes)


def features(grey: Floats, known: Mask) -> list[Floats]:
    """For each octave, channels last: the detail over its local strength, that strength, brightness and `known`."""
    octaves, weight = [], known.astype(np.float32)
    for _ in range(OCTAVES):
        smooth = _smoothed(grey, 1)
        detail = (grey - smooth) * weight
        energy = _smoothed(detail**2, 3) + np.float32(_FAINTEST**2)
        octaves.append(np.stack([detail / np.sqrt(energy), np.log(energy) / 4 + 2.7, 2 * grey - 1, 1 - weight], -1))
        grey, weight = block_means(smooth, 2), block_means(weight, 2)
    return octaves


def forward(
    octaves: Sequence[Any], layer: Callable[..., Any], join: Callable[..., Any], add: Callable[..., Any]
) -> Any:
    """The network's wiring, for any kind of array.

    ``layer(name, x, channels, side, stride)`` is a rectified convolution (the one named "out" is not rectified),
    `join` stacks channels, and ``add(coarse, fine)`` adds an array to one twice its size.
    """
    x, skips = join(layer("down1", octaves[0], 16, 4, 2), octaves[1]), {}
    for n, channels in ((2, 32), (3, 40), (4, 48)):
        x = layer(f"down{n}", x, channels - 4, 2, 2)
        x = layer(f"look{n}", join(x, octaves[n]), channels, 3, 1)
        if n > 2:
            x = x + layer(f"again{n}", x, channels, 3, 1)
        skips[n] = x
    x = layer("down5", x, 48, 2, 2)
    for n in range(3):
        x = x + layer(f"wide{n}", x, 48, 3, 1)
    for n, channels in ((4, 40), (3, 32), (2, 16)):
        x = layer(f"up{n}", add(x, skips[n]), channels, 3, 1)
    return layer("out", x, len(DIAMETERS), 1, 1)


@cache
def _weights() -> dict[str, Floats]:
    with resources.files(__package__).joinpath("blur_network.npz").open("rb") as file, np.load(file) as stored:
        return {name: stored[name].astype(np.float32) for name in stored.files}


def _layer(name: str, x: Floats, channels: int, side: int, stride: int) -> Floats:
    weight, bias = _weights()[name].reshape(-1, channels), _weights()[f"{name}_bias"]
    rim = (side - stride) // 2
    x = np.pad(x, ((rim, rim), (rim, rim), (0, 0)))
    patches = sliding_window_view(x, (side, side), (0, 1))[::stride, ::stride].transpose(0, 1, 3, 4, 2)
    result = np.empty((*patches.shape[:2], channels), np.float32)
    rows = max(1, 1024 // patches.shape[1])  # so that the unrolled patches stay in the cache
    for top in range(0, len(result), rows):
        strip = result[top : top + rows].reshape(-1, channels)
        np.matmul(patches[top : top + rows].reshape(len(strip), -1), weight, out=strip)
        strip += bias
        if name != "out":
            np.maximum(strip, 0, out=strip)
    return result


def _add(coarse: Floats, fine: Floats) -> Floats:
    return fine + coarse.repeat(2, 0).repeat(2, 1)


def odds(grey: Floats, known: Mask) -> Floats:
    """The probability of each of `DIAMETERS`, along the last axis. `grey` runs from about 0 to 1."""
    beyond = [(0, -n % MULTIPLE) for n in grey.shape]
    octaves = features(np.pad(grey, beyond, "symmetric"), np.pad(known, beyond, "symmetric"))
    scores = forward(octaves, _layer, lambda *parts: np.concatenate(parts, -1), _add)
    return special.softmax(scores[: -(-grey.shape[0] // CELL), : -(-grey.shape[1] // CELL)], -1)
