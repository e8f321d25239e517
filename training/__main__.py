"""Train one of the networks, and write it as NAME.onnx in the cache folder.

    python -m training mixer CACHE --photos FOLDER

The examples and a checkpoint are kept there too, so running the same command again goes on where it stopped.
"""

import argparse
from importlib import import_module
from pathlib import Path

from .loop import train
from .shards import Shards

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("name", choices=("blur", "mixer", "polish"))
parser.add_argument("cache", type=Path)
parser.add_argument("--photos", type=Path, help="a folder of JPEG photos; without it, every scene is drawn")
parser.add_argument("--examples", type=int, help="how many scenes to simulate")
parser.add_argument("--minutes", type=float, help="of training in all, those in the checkpoint included")
parser.add_argument("--start", type=Path, help="an ONNX file to go on from, such as the shipped one")
options = parser.parse_args()

course = import_module(f".{options.name}", __package__).COURSE
shards = Shards(options.cache, options.photos, options.examples or course.examples)
stem = options.cache / options.name
minutes = options.minutes or course.minutes
train(course, shards, minutes, stem.with_suffix(".pt"), stem.with_suffix(".onnx"), options.start)
