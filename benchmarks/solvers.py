"""The FFTs that each of SPA's solvers needs on the pirate behind a hand.

    python benchmarks/solvers.py [--data DIR]

A solver has arrived when the sparse restoration's SNR is within 0.1 dB of the converged one's. FFTs are counted as
they are made, those of the first guess included. Exits 1 unless the default solver needs fewest.
"""

import argparse
import sys
from pathlib import Path
from unittest import mock

import numpy as np
from scipy import fft

from napari_deblur.compare import Case
from napari_deblur.compare.metrics import snr
from napari_deblur.compare.papers import Pictures
from napari_deblur.compare.papers.dong_portilla import pirate_case
from napari_deblur.compare.papers.portilla import spa_steps, sparse_restoration
from napari_deblur.extension import SOLVERS, Options

NEAR = 0.1  # dB
MOST_STEPS = 3000
# Each step at first and then every 4%, because a restoration costs far more than a step.
CHECKED = set(np.geomspace(1, MOST_STEPS, 200).astype(int).tolist())


def arrival(case: Case, solver: str, goal: float) -> tuple[int, float, float]:
    """The steps, FFTs and SNR at which a solver reaches `goal`; infinitely many FFTs if it never does."""
    ffts, states = 0, spa_steps(case, Options(solver, MOST_STEPS, tolerance=0))
    for step in range(MOST_STEPS + 1):
        with (
            mock.patch.object(fft, "rfft2", wraps=fft.rfft2) as there,
            mock.patch.object(fft, "irfft", wraps=fft.irfft) as back,
        ):
            canvas = next(states)
        ffts += there.call_count + back.call_count
        if step in CHECKED and (found := snr(case, sparse_restoration(case, canvas))) >= goal:
            return step, ffts, found
    return MOST_STEPS, np.inf, found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, help="a folder with pirate, hand and hand_foreground; else a stand-in")
    case = pirate_case(Pictures(parser.parse_args().data))
    *_, converged = spa_steps(case, Options(iterations=300, tolerance=0))
    best = snr(case, sparse_restoration(case, converged))
    print(f"Converged: {best:.2f} dB")
    needed = {}
    for solver in SOLVERS:
        steps, needed[solver], found = arrival(case, solver, best - NEAR)
        print(f"{solver:8} {steps:5} steps {needed[solver]:6} FFTs {found:6.2f} dB", flush=True)
    return int(needed.pop(Options().solver) >= min(needed.values()))


if __name__ == "__main__":
    sys.exit(main())
