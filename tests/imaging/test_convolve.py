import numpy as np
import pytest
from scipy import ndimage

from napari_deblur.imaging.convolve import convolved


@pytest.mark.parametrize(("shape", "sides"), [((300, 41), (9, 5)), ((17, 20), (1, 15)), ((15, 15), (15, 15))])
def test_it_is_a_circular_convolution(shape, sides):
    rng = np.random.default_rng(0)
    plane, kernel = rng.normal(size=shape), rng.normal(size=sides).clip(0)
    assert convolved(plane, kernel) == pytest.approx(ndimage.convolve(plane, kernel, mode="wrap"), abs=1e-4)
