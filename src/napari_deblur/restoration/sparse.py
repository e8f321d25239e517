"""The sparse restorer: L2-relaxed L0, by alternating hard thresholding with a regularised inverse."""

from collections.abc import Iterator

import numpy as np

from .._arrays import Floats
from ..spectrum import filtered
from ..tone import to_display, to_light
from .problem import Problem
from .shrinkage import shrink
from .wiener import wiener

import os, json
K = dict(first=90, firstr=35, last=10, lam=5, mom=0.35, steps=6, stride=2, nu=3.4, clip=1)

def sparse(problem: Problem) -> Iterator[Floats]:
    model, spectra = problem.model, problem.spectra
    exact = model.model_error == 0
    steps = problem.iterations or (10 if exact else K["steps"])
    last = 4.6 * model.sigma**0.32
    thresholds = np.geomspace(K["first"], last, steps) if exact else np.geomspace(K["firstr"], max(last, K["last"]), steps)
    x, previous = next(wiener(problem)), None
    yield x
    for step, threshold in enumerate(thresholds.tolist()):
        shrunk = shrink(problem.in_range(x), threshold, 1 if exact else K["stride"], step)
        s = shrunk if previous is None else shrunk + K["mom"] * (shrunk - previous)
        previous = shrunk
        if problem.srgb:
            predicted = to_display(filtered(to_light(s), spectra.transfer))
        else:
            predicted = filtered(s, spectra.transfer)
        residual = problem.canvas - predicted
        if problem.clipped is not None and K["clip"]:
            np.maximum(residual, 0, out=residual, where=problem.clipped)
        damping = K["nu"] / threshold**2 * spectra.noise + K["lam"] * spectra.doubt
        x = s + filtered(residual, spectra.transfer.conj() * (1 / (spectra.gain + damping)))
        yield problem.in_range(x)
