import subprocess
import sys
from importlib import resources

import numpy as np

from napari_deblur import networks
from napari_deblur.estimation.blur_network import features
from napari_deblur.imaging.threads import on_one_core

# Notes whether telemetry is off when onnxruntime is imported, and every use of a socket.
WATCHED_RUN = """
import os, sys
seen = []
def watch(event, arguments):
    if event.startswith("socket.") and event != "socket.gethostname":
        seen.append(event)
    if event == "import" and arguments[0] == "onnxruntime":
        seen.append(os.environ.get("ORT_DISABLE_TELEMETRY"))
os.environ.pop("ORT_DISABLE_TELEMETRY", None)
sys.addaudithook(watch)
import numpy as np, napari_deblur
napari_deblur.find_foreground(np.random.default_rng(0).random((64, 64)))
print(*seen)
"""


def test_telemetry_is_off_before_the_runtime_loads_and_no_socket_is_opened():
    assert subprocess.check_output([sys.executable, "-c", WATCHED_RUN], text=True).split() == ["1"]


def test_the_number_of_threads_does_not_change_the_answer():
    octaves = features(np.random.default_rng(0).random((160, 224), np.float32), np.ones((160, 224), bool))
    with on_one_core():
        alone = networks.run("blur", *octaves)
    assert all(map(np.array_equal, networks.run("blur", *octaves), alone))


def test_all_weights_together_are_under_12_megabytes():
    files = [file for file in resources.files(networks).iterdir() if file.name.endswith(".onnx")]
    assert 0 < sum(len(file.read_bytes()) for file in files) < 12e6
