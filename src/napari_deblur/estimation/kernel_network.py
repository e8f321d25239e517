"""A small U-Net that turns a freely fitted kernel into the likeliest true one.

A fit copies some of the scene's texture, as specks and side branches. ``training/kernel.py`` trains the network on
fits to simulated photos. It sees only the kernel.
"""

import numpy as np
from scipy import special

from .. import networks
from ..imaging.arrays import Floats

_MULTIPLE, _ROOM = 8, 3


def features(kernel: Floats, side: int) -> Floats:
    """The kernel over its peak and the root of that, with its middle at index ``side // 2``."""
    before = [side // 2 - n // 2 for n in kernel.shape]
    placed = np.pad(
        kernel.clip(0) / kernel.max(), [(a, side - n - a) for a, n in zip(before, kernel.shape, strict=True)]
    )
    return np.stack([placed, np.sqrt(placed)])


def cleaned(kernel: Floats) -> Floats:
    """A square kernel of odd sides, a little larger than the fitted one."""
    half = max(kernel.shape) // 2 + _ROOM
    side = max(_MULTIPLE * (2 * half // _MULTIPLE + 1), 64)
    middle = slice(side // 2 - half, side // 2 + half + 1)
    return np.asarray(special.softmax(networks.run("kernel", features(kernel, side))[0][0, middle, middle]))
