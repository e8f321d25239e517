import numpy as np
import pytest
from scenes import hook, hook_path
from scipy import ndimage

from napari_deblur import Motion
from napari_deblur.estimation import BlurEstimate, Observation
from napari_deblur.estimation.poses import is_curved, rolled
from napari_deblur.estimation.turning import Turn
from napari_deblur.model.noise import Noise
from napari_deblur.model.psf import likeness


def test_where_the_kernel_was_measured_it_is_itself():
    kernel = hook(9).astype(np.float32)
    kernel *= kernel > kernel.max() / 100
    kernel /= kernel.sum()
    found = rolled(kernel, np.array([0.3, -0.2]), 0)
    ours, theirs = (np.pad(x, [((31 - n) // 2,) * 2 for n in x.shape]) for x in (found, kernel))
    np.testing.assert_allclose(ours, theirs, atol=1e-6)


@pytest.mark.parametrize("place", [0.6 + 0.8j, -0.5j, -0.7 + 0.1j])
def test_elsewhere_it_is_what_a_point_there_leaves(place):
    rate, path = np.array([0.2, -0.4]), hook_path(15)
    radius = 1000  # so that the angles are small
    moved = place * radius * (np.exp(1j * (rate @ path) / radius) - 1) + path[0] + 1j * path[1]
    rows, columns = (np.exp(-(((x[:, None] - np.arange(-20, 21)) / 0.8) ** 2)) for x in (moved.real, moved.imag))
    assert likeness(rolled(hook(15), rate, place), rows.T @ columns) > 0.97 > likeness(hook(15), rows.T @ columns)


@pytest.mark.parametrize("curved", [True, False])
def test_a_curved_path_is_told_from_a_straight_one(curved):
    scene = ndimage.gaussian_filter(np.random.default_rng(0).normal(128, 90, (480, 480)), 0.6)
    photo = ndimage.convolve(scene, hook(13) if curved else Motion(13, 0).kernel()).astype(np.float32)
    shake = BlurEstimate(Motion(13, 0), hook(13), Noise(1), 1.0, refined=True)
    assert is_curved(Observation(photo), shake, Turn(13 + 0j, 0)) == curved
