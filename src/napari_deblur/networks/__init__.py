"""The trained networks, which are ONNX files in this folder, and what runs them.

``training/`` in the repository makes the files. The module that calls each network prepares its input.
"""

import hashlib
import os
import threading
from functools import cache
from importlib import resources
from typing import Any

import numpy as np

from ..imaging.arrays import Floats
from ..imaging.threads import allow_cancel, workers

# The buffers for a picture larger than any tile are given back after its run. The blur map's tiles are the smallest.
_KEPT_PIXELS, _KEPT_BY_MAP = 1_400_000, 500_000
_MOST_WASTED = 1_000_000  # bytes of a buffer that is larger than was asked for

_starting = threading.Lock()  # `cache` lets two tiles' threads start the runtime at once


@cache
def _runtime() -> Any:
    """It is slow to import, and many runs need no network."""
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # it reports to its maker unless this is set before it is imported
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    # All the networks take their buffers from one pool. It doubles as it grows, since many small pieces of it would
    # each fit only one size of tile; what is never written to takes no memory.
    memory = onnxruntime.OrtMemoryInfo(
        "Cpu", onnxruntime.OrtAllocatorType.ORT_ARENA_ALLOCATOR, 0, onnxruntime.OrtMemType.DEFAULT
    )
    onnxruntime.create_and_register_allocator(memory, onnxruntime.OrtArenaCfg(0, 0, -1, _MOST_WASTED))
    return onnxruntime


def digests() -> dict[str, str]:
    """The SHA-256 of each network's file, by its name."""
    files = sorted((x for x in resources.files(__name__).iterdir() if x.name.endswith(".onnx")), key=str)
    return {file.name: hashlib.sha256(file.read_bytes()).hexdigest() for file in files}


@cache
def _session(name: str, threads: int) -> Any:
    runtime = _runtime()
    options = runtime.SessionOptions()
    options.intra_op_num_threads = threads
    options.enable_mem_pattern = False  # it takes a second set of buffers for each size of picture
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")  # or they hold the cores after each run
    options.add_session_config_entry("session.use_env_allocators", "1")
    model = resources.files(__name__).joinpath(f"{name}.onnx").read_bytes()
    return runtime.InferenceSession(model, options, providers=["CPUExecutionProvider"])


def run(name: str, *inputs: Floats) -> list[Floats]:
    """The outputs of the network in ``<name>.onnx``. Every array is ``(channels, rows, columns)``."""
    allow_cancel()
    with _starting:
        session = _session(name, workers())
    feed = {
        slot.name: np.ascontiguousarray(array[None], np.float32)
        for slot, array in zip(session.get_inputs(), inputs, strict=True)
    }
    options = _runtime().RunOptions()
    if inputs[0][0].size > (_KEPT_BY_MAP if name == "blur" else _KEPT_PIXELS):
        options.add_run_config_entry("memory.enable_memory_arena_shrinkage", "cpu:0")
    return [output[0] for output in session.run(None, feed, options)]
