"""Small simulated bursts and focus stacks whose truth is known. Scenes are floats from 0 to 1."""

import numpy as np
from scenes import blob, blurred, decode, encode, hook
from scipy import ndimage

from napari_deblur import Disk


def shake(size, quarter_turns):
    return np.rot90(hook(size), quarter_turns)


def displaced(picture, turn=0.0, scale=1.0, shift=(0, 0)):
    """As a camera sees it that has turned by so many degrees, and so on."""
    cos, sin = np.cos(np.radians(turn)), np.sin(np.radians(turn))
    matrix, middle = np.array([[cos, -sin], [sin, cos]]) / scale, (np.array(picture.shape[:2]) - 1) / 2
    planes = np.moveaxis(np.atleast_3d(picture), 2, 0)
    moved = [ndimage.affine_transform(x, matrix, middle - matrix @ middle + shift, mode="mirror") for x in planes]
    return np.dstack(moved).reshape(picture.shape)


def recorded(light, seed=0):
    noise = np.random.default_rng(seed).normal(0, 0.7, light.shape)
    return np.rint(255 * encode(light) + noise).clip(0, 255).astype(np.uint8)


def burst(scenes, size=11):
    """One shot of each scene, each shaken differently; all but the first turned, shifted and exposed differently."""
    shots = []
    for n, scene in enumerate(scenes):
        light = displaced(decode(scene), 0.7 * n * (-1) ** n, 1, (2.3 * n, -1.6 * n)) * (1 - 0.15 * (n % 2))
        shots.append(recorded(blurred(light, shake(size + n % 3, n)), n))
    return shots


def near_and_far(subject, background, diameter=9):
    """The light of a wavy subject before a background: focused on the one, on the other, and on both."""
    cover = blob(subject.shape, 0.27).astype(float).reshape(subject.shape[:2] + (1,) * (subject.ndim - 2))
    front, back, disk = decode(subject) * cover, decode(background), Disk(diameter)
    near = front + (1 - cover) * blurred(back, disk)
    return near, blurred(front, disk) + (1 - blurred(cover, disk)) * back, front + (1 - cover) * back


def with_ball(scene, row, column, radius=16):
    """The scene with a striped ball in it, and where that is."""
    rows, columns = np.indices(scene.shape[:2]) - np.array([row, column])[:, None, None]
    inside = np.hypot(rows, columns) < radius
    stripes = (0.75 + 0.2 * np.sign(np.sin(columns / 2)))[..., None] * [0.2, 0.6, 1]
    return np.where(inside[..., None], stripes, scene), inside


def error(picture, truth, where=np.s_[12:-12, 12:-12]):
    """The root of the mean square, in 255ths."""
    return float(np.sqrt(np.mean((picture - 255 * truth)[where] ** 2)))
