"""The gain of the depth network alone on real defocused photos, against sharp shots of the same views.

    python benchmarks/depth_network.py FOLDER [--weights FILE.onnx]

FOLDER is laid out as training/validation.py says. Every third pair is kept out of training's choices, and is
reported apart.
"""

import argparse
import sys
from contextlib import nullcontext
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from training.validation import by_depth_network, in_place_of, pairs

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--weights", type=Path, help="to use instead of the shipped ones")
    options = parser.parse_args()
    with in_place_of("depth", options.weights) if options.weights else nullcontext():
        gains = {pair: pair.gain(by_depth_network(pair)) for pair in pairs(options.folder)}
    for pair, gain in gains.items():
        print(f"{pair.folder.name:20} {gain:+.2f} dB{'  held out' * pair.held_out}")
    for name, kinds in {"validation": (False,), "held out": (True,), "all": (False, True)}.items():
        if some := [gain for pair, gain in gains.items() if pair.held_out in kinds]:
            print(f"{name:20} {np.mean(some):+.2f} dB on average over {len(some)}, and {min(some):+.2f} at worst")
