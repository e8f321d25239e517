"""Line a reference up with a picture. Two real captures lie a few pixels apart, which ruins any score."""

import numpy as np
from scipy import fft, ndimage, signal

from ..engine.source import channels
from ..imaging.arrays import Array, Floats, Mask

Shift = tuple[float, float]  # down and right, in pixels

_FURTHEST = 8  # a shift is sought within the shorter side over this
_FRACTIONS = np.arange(-50, 51) / 50  # of a pixel: as fine as the table shows
_OVERHANG = 0.2  # of a pixel: how far beyond its edge a reference is still trusted
_TIE = 1e-10  # of the pictures' power, for each pixel squared: along stripes, or on a blank, the least shift wins


def find_shift(picture: Array, reference: Array, hidden: Mask) -> Shift:
    """How far to move `reference` for the least squared difference from `picture`, outside `hidden`."""
    ours, theirs = (_centred(x, hidden) for x in (picture, reference))
    rough = _best_shift(ours, theirs, hidden)
    # Interpolating the cost falls short by up to a fifth of the fraction, so what is left is measured again.
    down, right = np.add(rough, _best_shift(ours, shifted(theirs, rough)[0], hidden))
    return round(float(down), 2), round(float(right), 2)


def _best_shift(ours: Floats, theirs: Floats, hidden: Mask) -> Shift:
    reach = min(hidden.shape) // _FURTHEST
    inner = tuple(slice(reach, n - reach) for n in hidden.shape)
    weight = ~hidden[inner]
    if not reach or not weight.any():
        return 0.0, 0.0
    ours = ours[inner] * weight
    # The squared difference at every whole shift, but for a constant.
    cost = signal.correlate(theirs**2, 1.0 * weight, "valid", "fft") - 2 * signal.correlate(
        theirs, ours, "valid", "fft"
    )
    distance = np.hypot(*(np.indices(cost.shape) - reach))
    cost += (_TIE * np.sum(theirs**2) or 1) * distance**2
    best = np.unravel_index(cost.argmin(), cost.shape)
    places = np.clip(np.meshgrid(*(at + _FRACTIONS for at in best), indexing="ij"), 0, 2 * reach).reshape(2, -1)
    down, right = reach - places[:, ndimage.map_coordinates(cost, places, order=5, mode="mirror").argmin()]
    return down, right


def _centred(picture: Array, hidden: Mask) -> Floats:
    grey = channels(picture).mean(axis=-1, dtype=np.float64)
    return np.nan_to_num(grey - grey[~hidden].mean(), posinf=0, neginf=0)


def shifted(reference: Array, shift: Shift) -> tuple[Floats, Mask]:
    """`reference` moved, and the pixels for which it then has no value.

    Only the phases change. Interpolating would smooth it, which flatters a blurred result.
    """
    values = reference.astype(np.float64)
    finite = np.isfinite(values)
    np.copyto(values, values.mean(where=finite), where=~finite)
    for axis, by in enumerate(shift):
        if by:
            length = values.shape[axis]
            mirrored = np.concatenate([values, np.flip(values, axis)], axis).swapaxes(axis, -1)
            turned = fft.rfft(mirrored) * np.exp(-2j * np.pi * by * fft.rfftfreq(2 * length))
            values = fft.irfft(turned)[..., :length].swapaxes(axis, -1)
    lost = np.sign(shift) * np.ceil(np.abs(shift) - _OVERHANG)
    return values, ~ndimage.shift(channels(finite).all(axis=-1), lost, order=0)
