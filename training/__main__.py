"""Train one of the networks, and write its best weights as NAME.onnx in the cache folder.

    python -m training depth CACHE --photos FOLDER --pairs FOLDER

It uses a GPU if there is one. The examples and a checkpoint are kept in the cache too, so the same command goes on
where it stopped.
"""

import argparse
from contextlib import closing
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import torch

from napari_deblur.imaging.threads import CORES

from .examples.shards import Shards
from .loop import Run
from .validation import pairs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("name", choices=("blur", "depth", "joint", "judge", "kernel", "refinement"))
    parser.add_argument("cache", type=Path)
    parser.add_argument("--photos", type=Path, help="a folder of JPEG photos; without it, every scene is drawn")
    parser.add_argument("--pairs", type=Path, help="a folder of real pairs; without it, the last weights are written")
    parser.add_argument("--start", type=Path, help="an ONNX file to go on from, such as the shipped one")
    parser.add_argument("--examples", type=int, help="how many scenes to simulate")
    parser.add_argument("--steps", type=int, help="in all, those in the checkpoint included")
    parser.add_argument("--interval", type=int, help="the steps between validations")
    parser.add_argument("--minutes", type=float, help="to end sooner, when these are up")
    parser.add_argument("--rate", type=float, help="the highest learning rate")
    parser.add_argument("--batch", type=int, help="the crops in a step; a GPU takes 32 or more")
    parser.add_argument("--cores", type=int, default=CORES, help="one trains, and the others simulate meanwhile")
    options = parser.parse_args()

    names = "examples", "steps", "interval", "minutes", "rate", "batch"
    given = {name: value for name in names if (value := getattr(options, name))}
    config = replace(import_module(f"training.{options.name}").CONFIG, **given)
    real = pairs(options.pairs) if options.pairs else []
    torch.set_num_threads(1)
    with closing(Shards(config.make, config.examples, options.cache, options.photos, options.cores - 1)) as shards:
        Run(config, shards, options.cache, real, options.start).train()


if __name__ == "__main__":
    main()
