"""Stuck photosites: single pixels, and the blots of one colour that a camera's demosaicing makes of them."""

import numpy as np

from ..imaging.arrays import Array, Floats

ALONE = 8.0  # a stuck pixel is off by this many times what its neighbours disagree by

_AROUND = np.array([(-1, -1), (-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1)])
_BLOT_ALONE, _PURE = 4.0, 0.4  # the same for a blot; and the share of its height that the other channels may have
_LEAST, _FEW = 4, 20  # fewer blots than the first are the scene's own specks; up to the second may be of one colour
_MIXED = 0.85  # the largest share of more blots that are of one colour


def single_pixels(values: Floats, rows: Array, places: Array, least: float) -> Array:
    """The rows and columns of those candidates that are stuck. `places` count values along a row of the block.

    The block has a rim of one pixel, which neither the arguments nor the answer count.
    """
    rows = np.minimum(rows + 1, len(values) - 2)
    columns, channel = np.divmod(places, values.shape[2])
    around = values[rows + _AROUND[:, :1], columns + 1 + _AROUND[:, 1:], channel]
    with np.errstate(all="ignore"):
        guesses = (around[:4] + around[4:]) / 2  # from opposite neighbours
        off = abs(values[rows, columns + 1, channel] - guesses.mean(axis=0))
        alone = np.isfinite(off) & (off > least + ALONE * np.ptp(guesses, axis=0)) & (off > np.ptp(around, axis=0))
    return np.stack([rows[alone] - 1, columns[alone]], axis=1)


def blots(values: Floats, rows: Array, columns: Array, least: float) -> Array:
    """The row, column and channel of those candidates that are the top of a blot of 3 x 3 pixels at most."""
    rows, columns = np.minimum(rows + 1, len(values) - 2), np.minimum(columns + 1, values.shape[1] - 2)
    around = values[
        np.clip(rows + 2 * _AROUND[:, :1], 0, len(values) - 1),
        np.clip(columns + 2 * _AROUND[:, 1:], 0, values.shape[1] - 1),
    ]
    with np.errstate(all="ignore"):
        guesses = (around[:4] + around[4:]) / 2
        off = values[rows, columns] - guesses.mean(axis=0)
        channel, (_, second, height) = off.argmax(axis=1), np.sort(off, axis=1).T
        spread = np.ptp(guesses, axis=0)[np.arange(len(channel)), channel]
        alone = (height > least + _BLOT_ALONE * spread) & (second < _PURE * height)
    return np.stack([rows[alone] - 1, columns[alone] - 1, channel[alone]], axis=1)


def are_a_sensors(channels: Array) -> bool:
    """Whether blots of these channels come in several colours, as a sensor's do and a stain's puncta do not."""
    count = len(channels)
    return count >= _LEAST and (count <= _FEW or bool(np.bincount(channels).max() < _MIXED * count))
