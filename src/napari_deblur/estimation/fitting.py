"""Fit ``scene(f)·template(f) + noise(f)`` to a measured spectrum, for many templates at once.

The scene is ``exp(a + b·u + c·u² + s·(4f)²)`` with ``u = ln(f/0.05)``: a power law that may bend and fall away.
The noise is ``exp(n₀ + Σ nⱼ·cos 2πjf)``. The loss is Student's t on log residuals, plus Gaussian priors.
"""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Floats
from .periodogram import RINGS, Profiles

_U = np.log(RINGS / 0.05)
_SCENE = np.stack([np.ones_like(_U), _U, _U**2, (4 * RINGS) ** 2]).astype(np.float32)
_NOISE = np.cos(2 * np.pi * np.arange(5)[:, None] * RINGS).astype(np.float32)
_PRODUCTS = [
    (a[:, None] * b).reshape(-1, len(RINGS)).T.copy() for a, b in ((_SCENE, _SCENE), (_SCENE, _NOISE), (_NOISE, _NOISE))
]

_FREEDOM = 4  # of Student's t
_STEPS = 10
# The priors' means and deviations; the caller sets that of s. A scene rarely bends up, so c and s are tighter there.
_MEANS = np.array([0, -2.5, 0, 0, 0, 0, 0, 0, 0], np.float32)
_DEVIATIONS = np.array([100, 0.7, 0.2, np.nan, 100, 1, 1 / 4, 1 / 9, 1 / 16], np.float32)
_UPWARD_TIGHTNESS = 5


@dataclass(frozen=True)
class Fit:
    """The best parameters for each template (first axis) and sector (second axis), and each template's total loss."""

    total: Floats
    fitted: Floats
    scene: Floats
    noise: Floats
    parameters: Floats


def fit(profiles: Profiles, templates: Array, falloff: Array | float) -> Fit:
    """Reweighted Gauss-Newton steps from a rough guess.

    `templates` has shape (count, 1 or sectors, rings). `falloff` is the prior deviation of ``s`` for each.
    """
    measured, weight = np.log(profiles.power), profiles.weight
    shape = (len(templates), len(measured))
    templates = np.asarray(templates, np.float32)
    deviations = np.broadcast_to(_DEVIATIONS, (*shape, 9)).copy()
    deviations[..., 3] = np.reshape(falloff, (-1, 1))
    p = _first_guess(measured, weight, templates)
    normal = np.empty((*shape, 9, 9))
    for step in range(_STEPS + 1):
        scene = np.exp(np.clip(_times(p[..., :4], _SCENE), -40, 40))
        noise = np.exp(np.clip(_times(p[..., 4:], _NOISE), -40, 40))
        total = scene * templates + noise
        residual = measured - np.log(total)
        surprise = 1 + weight * residual**2 / _FREEDOM
        precision = deviations**-2
        precision[..., 2:4] *= np.where(p[..., 2:4] > 0, _UPWARD_TIGHTNESS**2, 1)
        if step == _STEPS:
            break
        trust = weight * ((_FREEDOM + 1) / _FREEDOM) / surprise
        hiss = noise / total
        signal = 1 - hiss
        normal[..., :4, :4] = _times(trust * signal * signal, _PRODUCTS[0]).reshape(*shape, 4, 4)
        normal[..., :4, 4:] = _times(trust * signal * hiss, _PRODUCTS[1]).reshape(*shape, 4, 5)
        normal[..., 4:, :4] = normal[..., :4, 4:].swapaxes(-1, -2)
        normal[..., 4:, 4:] = _times(trust * hiss * hiss, _PRODUCTS[2]).reshape(*shape, 5, 5)
        normal[..., range(9), range(9)] += precision + 0.5  # the damping holds back parameters that the data leave free
        pull = trust * residual
        gradient = np.concatenate([_times(pull * signal, _SCENE.T), _times(pull * hiss, _NOISE.T)], axis=-1)
        change = np.linalg.solve(normal, (gradient - precision * (p - _MEANS))[..., None])[..., 0]
        p += change / np.maximum(abs(change).max(axis=-1, keepdims=True) / 2, 1)
    loss = (_FREEDOM + 1) / 2 * np.log(surprise).sum(axis=-1) + (precision * (p - _MEANS) ** 2).sum(axis=-1) / 2
    return Fit(loss.sum(axis=1), total, scene, noise, p)


def _times(stack: Floats, matrix: Floats) -> Floats:
    return stack @ matrix  # left as a stack of small products, which BLAS keeps on this thread


def _first_guess(measured: Floats, weight: Floats, templates: Floats) -> Floats:
    p = np.broadcast_to(_MEANS, (len(templates), len(measured), 9)).copy()
    low = weight[:, :12] + 1e-6
    level = (measured - np.log(templates) - _MEANS[1] * _SCENE[1])[..., :12]
    p[..., 0] = (level * low).sum(axis=-1) / low.sum(axis=-1)
    floor = np.minimum.accumulate(np.where(weight > 0, measured, np.inf), axis=-1).clip(max=measured.max())
    p[..., 4] = floor[:, [60, 90, -1]].mean(axis=-1)
    return p
