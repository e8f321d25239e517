"""The trail of a flash and a double image, found by the filter that undoes them."""

import numpy as np
import pytest
from scenes import blob, sharp
from scipy import ndimage, optimize

from napari_deblur.estimation import Observation
from napari_deblur.estimation.ghosts import _UNITS, Ghost, _Patch, find_ghost
from napari_deblur.model.psf import likeness
from napari_deblur.model.spectrum import transfer

SCENE = (255 * sharp(side=384)).astype(np.float32)
GHOSTS = {"twin": Ghost(0.4, 5, -7, 1), "trail": Ghost(0.5, -9, 13, 0), "trail both ways": Ghost(0.6, 6, 4, -1)}


def seen(scene):
    return Observation(scene + np.random.default_rng(0).normal(0, 0.7, scene.shape).astype(np.float32))


@pytest.mark.parametrize("ghost", GHOSTS.values(), ids=GHOSTS)
def test_the_kernel_has_the_transfer_function_that_was_fitted(ghost):
    low = np.s_[:9, :9]
    assert np.allclose(transfer(ghost.kernel(), (256, 256))[low], ghost.transfer((256, 256))[low], atol=0.02)


def test_the_derivatives_are_those_of_the_cost():
    patch, steps = _Patch(SCENE[:200, :200]), np.array(Ghost(0.4, 5.3, -7.2, 0.2)) / _UNITS
    slopes = optimize.approx_fprime(steps, lambda x: patch.costs(Ghost(*x * _UNITS)).sum(), 0.01)
    assert np.allclose(patch._cost(steps)[1], slopes, atol=0.05 * abs(slopes).max())


@pytest.mark.parametrize("ghost", GHOSTS.values(), ids=GHOSTS)
def test_a_ghost_is_found_on_its_own_side(ghost):
    found = find_ghost(seen(ndimage.convolve(SCENE, ghost.kernel())), 10)
    assert likeness(found.kernel, ghost.kernel()) > 0.98
    assert np.allclose(
        *(np.subtract(ndimage.center_of_mass(k), np.divide(k.shape, 2)) for k in (found.kernel, ghost.kernel())),
        atol=0.8,
    )


def test_none_is_found_in_a_sharp_photo_or_round_a_sharp_subject():
    doubled = ndimage.convolve(SCENE, GHOSTS["twin"].kernel())
    assert find_ghost(seen(SCENE), 10) is None
    assert find_ghost(seen(np.where(blob(SCENE.shape), SCENE, doubled)), 10) is None
