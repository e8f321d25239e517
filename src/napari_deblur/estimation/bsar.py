"""Blind identification of a causal blur under a block-stationary autoregressive image (Bishop and Hopgood).

Each block of the sharp image is its own autoregression. Integrating its coefficients and its variance away leaves a
posterior for the blur's three coefficients alone.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import optimize

from ..imaging.arrays import Array
from ..model.psf import Autoregressive, is_stable
from ..model.spectrum import WHITE
from .blur import estimate_around
from .estimate import BlurEstimate
from .observation import Observation

_BLOCK, _ORDER = 8, 3  # the paper's, for a real image
_MOST_BLOCKS, _FEWEST_BLOCKS = 1024, 4  # the first is all of the paper's image
_PAPER_GAIN = 1 / 0.15  # of its blur; a photo's blur has none
_WIDEST, _SUREST = 1001, 0.6  # a kernel's side, and the confidence; the errors that docs/papers.md gives allow no more
_SHRINKAGE = 0.95  # of an unstable block model's coefficients, repeated until it is stable


def _neighbourhoods(plane: Array, block: int, order: int) -> Array:
    """Each block's pixels as rows ``[pixel, its quarter-plane neighbours...]``, from the patch that holds them."""
    windows = sliding_window_view(plane, (order + 1, order + 1), axis=(1, 2))[..., ::-1, ::-1]
    rows = windows.reshape(len(plane), block**2, (order + 1) ** 2)
    return rows - rows[..., :1].mean(axis=1, keepdims=True)


class Posterior:
    """Minus the logarithm of equation 10, with ``δ = 1`` and ``α = β = 0``, as a function of the blur's coefficients.

    Parameters
    ----------
    blurred
        NaN is unknown. Its scale sets the strength of the prior, ``δ``.
    block, order
        The blocks' side, and how far the image model's neighbours reach.
    """

    def __init__(self, blurred: Array, block: int = _BLOCK, order: int = _ORDER) -> None:
        side = block + order + 1
        corners = np.zeros((0, 2), int)
        if min(blurred.shape) >= side:
            # Blocks lie on a grid from the first pixel; those whose neighbours would lie outside are left out.
            patches = sliding_window_view(blurred, (side, side))[
                -(order + 1) % block :: block, -(order + 1) % block :: block
            ]
            # A flat block would be predicted perfectly under any blur, and NaN compares false.
            corners = np.argwhere(patches.max(axis=(2, 3)) > patches.min(axis=(2, 3)))
        self.blocks = min(len(corners), _MOST_BLOCKS)
        if self.blocks < _FEWEST_BLOCKS:
            raise ValueError(f"An autoregressive blur needs at least {_FEWEST_BLOCKS} textured blocks of {side} px.")
        chosen = patches[tuple(corners[np.linspace(0, len(corners) - 1, self.blocks).astype(int)].T)].astype(float)
        # The restored image is a mix of four shifts of the blurred one, so their Gram matrices are computed once.
        shifts = chosen[:, 1:, 1:], chosen[:, 1:, :-1], chosen[:, :-1, 1:], chosen[:, :-1, :-1]
        rows = np.stack([_neighbourhoods(shift, block, order) for shift in shifts])
        self._grams = rows.swapaxes(2, 3)[:, None] @ rows
        self._pixels = block**2

    def __call__(self, coefficients: Array, scale: float = 1.0) -> float:
        """The cost of ``(left, above, diagonal)``, for the image multiplied by `scale`."""
        gram = self._gram(coefficients, scale)
        # With the pixel last, one Cholesky factor holds both det R and the energy that the regression leaves.
        pivots = np.log(np.diagonal(np.linalg.cholesky(gram[:, ::-1, ::-1]), axis1=1, axis2=2))
        return float(self._pixels * pivots[:, -1].sum() + pivots[:, :-1].sum())

    def _gram(self, coefficients: Array, scale: float) -> Array:
        mix = scale * np.append(1, np.negative(coefficients))
        gram = np.tensordot(np.outer(mix, mix), self._grams, 2)
        return gram + np.diag(np.append(1e-12, np.ones(gram.shape[1] - 1)))

    def mode(self, scale: float = 1.0) -> Array:
        """The most probable coefficients, by Nelder-Mead from no blur."""
        options = {"initial_simplex": np.vstack([np.zeros(3), 0.2 * np.eye(3)]), "xatol": 5e-4, "fatol": math.inf}
        return optimize.minimize(self, np.zeros(3), args=(scale,), method="Nelder-Mead", options=options).x


def fit_blocks(image: Array, block: int) -> tuple[Array, Array]:
    """Each block's first-order coefficients ``(left, above, diagonal)``, made stable, and its excitation's sigma."""
    patches = sliding_window_view(np.pad(image, (1, 0), "edge"), (block + 1, block + 1))[::block, ::block]
    coefficients, sigmas = [], []
    for rows in _neighbourhoods(patches.reshape(-1, block + 1, block + 1).astype(float), block, 1):
        model = np.linalg.lstsq(rows[:, 1:], rows[:, 0])[0]
        sigmas.append(np.std(rows[:, 0] - rows[:, 1:] @ model))
        while not is_stable(*model):
            model *= _SHRINKAGE
        coefficients.append(model)
    return np.reshape(coefficients, (*patches.shape[:2], 3)), np.reshape(sigmas, patches.shape[:2])


def synthesise(coefficients: Array, sigmas: Array, block: int, rng: np.random.Generator) -> Array:
    """An image drawn from the block models of `fit_blocks`. Each block continues from its neighbours' pixels."""
    height, breadth = (n * block for n in sigmas.shape)
    image = np.pad(np.kron(sigmas, np.ones((block, block))) * rng.normal(size=(height, breadth)), (1, 0))
    for diagonal in range(height + breadth - 1):  # its pixels depend only on earlier diagonals
        i = np.arange(max(0, diagonal - breadth + 1), min(diagonal + 1, height))
        j = diagonal - i
        left, above, between = coefficients[i // block, j // block].T
        image[i + 1, j + 1] += left * image[i + 1, j] + above * image[i, j + 1] + between * image[i, j]
    return image[1:, 1:]


def estimate_autoregressive(observation: Observation) -> BlurEstimate:
    """The paper's estimate for a real image, under a vague prior on the image's coefficients.

    The posterior cannot tell the image's own smoothness from blur, so it finds some blur even in a sharp photo.
    Confidence is therefore low, and falls further as the paper's own prior gives another answer.
    """
    posterior = Posterior(observation.grey)
    coefficients = posterior.mode()  # on values from 0 to 255, δ = 1 says next to nothing
    if not is_stable(*coefficients) or max((psf := Autoregressive(tuple(coefficients.round(4)))).shape) > _WIDEST:
        raise ValueError("No autoregressive blur that dies away fits this photo; try another kind of blur.")
    doubt = abs(posterior.mode(_PAPER_GAIN / WHITE) - coefficients).max()
    estimate = estimate_around(observation, psf)
    return replace(estimate, confidence=max(_SUREST - float(doubt), 0.0))
