import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from napari_deblur import Disk, Gaussian, Motion
from napari_deblur.model.psf import as_kernel, width

disks = st.builds(Disk, st.floats(0.2, 60), st.floats(0, 0.2), st.floats(-1, 3))
motions = st.builds(Motion, st.floats(0.2, 60), st.floats(-360, 360))


@given(disks | motions | st.builds(Gaussian, st.floats(0.1, 8)))
def test_a_kernel_is_centred_and_keeps_the_light(psf):
    kernel = psf.kernel()
    assert kernel.shape == psf.shape
    assert kernel.min() >= 0
    assert kernel.sum() == pytest.approx(1, abs=1e-5)
    assert np.allclose(ndimage.center_of_mass(kernel), np.array(kernel.shape) // 2, atol=1e-3)


@given(st.floats(5, 80))
def test_a_disk_has_its_fractional_diameter(diameter):
    assert 1 / Disk(diameter).kernel().max() == pytest.approx(np.pi * diameter**2 / 4, rel=0.01)
    assert width(Disk(diameter).kernel()) == pytest.approx(diameter, rel=0.03)


def test_rim_is_the_edge_over_the_centre_less_one():
    kernel = Disk(101, rim=0.5).kernel()
    assert kernel[50, 1] / kernel[50, 50] == pytest.approx(1.5, abs=0.04)


def test_softness_adds_a_gaussian_of_that_share_of_the_diameter():
    assert width(Disk(20, softness=0.1).kernel()) ** 2 == pytest.approx(20**2 + 16 * 2**2, rel=0.01)


def test_a_motion_turns_anticlockwise_on_screen():
    kernel = Motion(15, 45).kernel()
    assert kernel[1, -2] > 0  # up and to the right
    assert kernel[1, 1] == 0
    assert np.allclose(Motion(5, 90).kernel(), np.full((5, 1), 0.2))


@pytest.mark.parametrize(
    ("kernel", "cause"),
    [
        (np.zeros((0, 3)), "empty"),
        (np.array([[1, -1]]), "sums to zero"),
        (np.ones(3), "2 dimensions"),
        (np.array([[np.nan]]), "NaN"),
        (np.ones((30, 3)), "larger than the image"),
        (Disk(1e9), "larger than the image"),
        ("disk", "not str"),
    ],
)
def test_a_bad_kernel_is_refused_by_cause(kernel, cause):
    with pytest.raises(ValueError, match=cause):
        as_kernel(kernel, (20, 20))


@pytest.mark.parametrize(
    "make", [lambda: Disk(0), lambda: Disk(5, -1), lambda: Motion(np.inf), lambda: Gaussian(np.nan)]
)
def test_impossible_sizes_are_refused(make):
    with pytest.raises(ValueError, match="finite number"):
        make()
