import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from napari_deblur.network import Network

rng = np.random.default_rng(0)


def noise(*shape):
    return rng.normal(size=shape).astype(np.float32)


@pytest.mark.parametrize(("side", "stride"), [(1, 1), (3, 1), (2, 2), (4, 2)])
@pytest.mark.parametrize(("shape", "channels"), [((2, 2, 1), 4), ((10, 14, 9), 32), ((600, 26, 5), 25)])
def test_a_layer_matches_its_definition(side, stride, shape, channels):
    x, weights, bias = noise(*shape), noise(side, side, shape[2], channels), noise(channels)
    rim = (side - stride) // 2
    patches = sliding_window_view(np.pad(x, [(rim, rim), (rim, rim), (0, 0)]), (side, side), (0, 1))
    linear = np.einsum("yxcij,ijco->yxo", patches[::stride, ::stride], weights) + bias
    network, plus = Network({"a": weights, "a_bias": bias}), noise(*linear.shape)
    assert np.allclose(network.convolve("a", x, channels, side, stride, rectify=False), linear, atol=1e-4)
    assert np.allclose(network.convolve("a", x, channels, side, stride, plus=plus), linear.clip(0) + plus, atol=1e-4)


def test_merging_repeats_the_coarse_array():
    coarse, fine = noise(3, 4, 20), noise(6, 8, 32)[..., :20]
    expected = fine + coarse.repeat(2, 0).repeat(2, 1)
    assert np.array_equal(Network({}).merge(coarse, fine), expected)


def test_weights_of_another_shape_are_refused():
    with pytest.raises(ValueError, match="do not fit"):
        Network({"a": noise(3, 3, 4, 16), "a_bias": noise(16)}).convolve("a", noise(8, 8, 5), 16, 3)
