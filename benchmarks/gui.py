"""The longest time for which the GUI thread is held while a 24 MP colour photo is previewed.

    python benchmarks/gui.py        (with no screen: xvfb-run -s "-screen 0 1920x1200x24" python benchmarks/gui.py)

A timer asks to run every millisecond, and the hold is the longest gap between two of its calls, drawing included. The
baselines are napari's own, with the preview off: panning the same photo, and adding a layer of 2 x 2 pixels. Turning on
the preview and starting the wipe each add a layer, so they are summed up apart. The bar is 0.1 s.
"""

import gc
import sys
import time
from collections.abc import Callable
from functools import partial

import napari
import numpy as np
from napari.layers import Image
from qtpy.QtCore import QEventLoop, QTimer
from rich.console import Console
from rich.table import Table

from napari_deblur._napari import samples
from napari_deblur._napari.layers import owned
from napari_deblur._napari.session import KEEP_SHARP
from napari_deblur._qt.deblur.panel import DeblurPanel

BAR = 0.1
SHAPE = (4000, 6000)
VIEW_PIXELS = 1e6
QUIET = 0.3  # seconds with nothing to do, after which an action is over


def longest_hold(panel: DeblurPanel, *actions: Callable[[], object]) -> tuple[float, float]:
    """Do each action and wait for the panel to rest; the longest gap by the clock, and in the thread's own CPU time."""
    loop, timer, waiting = QEventLoop(), QTimer(), list(actions)
    beats = [(time.perf_counter(), time.thread_time())]
    last_busy = 0.0

    def beat() -> None:
        nonlocal last_busy
        now = time.perf_counter()
        beats.append((now, time.thread_time()))
        if panel.tasks.busy or panel.live.busy:
            last_busy = now
        elif now - last_busy > QUIET:
            if not waiting:
                loop.quit()
                return
            waiting.pop(0)()
            last_busy = time.perf_counter()

    timer.timeout.connect(beat)
    timer.start(1)
    loop.exec()
    if panel.state.problem:
        raise RuntimeError(panel.state.message)
    return tuple(np.diff(beats, axis=0).max(axis=0))


def main() -> int:
    pixels, _, subject = samples.text()
    pixels, subject = (np.tile(x, (8, 8, 1)[: x.ndim])[: SHAPE[0], : SHAPE[1]].copy() for x in (pixels, subject))
    viewer = napari.Viewer()
    panel = DeblurPanel(viewer)
    viewer.window.add_dock_widget(panel)
    viewer.window.resize(1900, 1100)
    gc.freeze()  # as the command does
    photo = viewer.add_image(pixels)
    mask = viewer.add_labels(subject.astype(np.uint8), name=KEEP_SHARP)
    camera, restore = viewer.scene.camera, panel.restore_step
    longest_hold(panel, panel.blur_step.estimate.native.click)
    camera.zoom = float(np.sqrt(np.prod(viewer.canvas.size) / VIEW_PIXELS))

    def setting(target: object, name: str, *values: object) -> list[Callable[[], object]]:
        return [partial(setattr, target, name, value) for value in values]

    pans = setting(camera, "center", (0, 1500, 2000), (0, 2500, 4000), (0, 2000, 3000))
    cases = {
        "baseline: pan": pans,
        "baseline: add a layer": [lambda: owned.add(viewer, photo, "baseline", Image(np.eye(2)))],
        "first: turn the preview on": setting(restore.preview, "value", True),
        "move Size": setting(panel.blur_step.size_box, "value", 12, 14, 13),
        "move Detail": setting(restore.detail.slider, "value", 100, 300, 200),
        "move Noise": setting(restore.noise.slider, "value", 100, 200),
        "pan": pans,
        "paint": [partial(mask.paint, (2000, column), 1) for column in (2900, 3000)],
        "first: start the wipe": setting(restore.wipe.slider, "value", 100),
        "move the wipe": setting(restore.wipe.slider, "value", 200, 300),
        "zoom out to the whole photo": [viewer.reset_view],
    }
    table, holds = Table("action", "longest hold, s", "of it on the thread's CPU, s"), {}
    for name, actions in cases.items():
        hold, cpu = longest_hold(panel, *actions)
        holds[name] = hold
        table.add_row(name, f"{hold:.3f}", f"{cpu:.3f}")
    viewer.close()
    steady = max(hold for name, hold in holds.items() if ":" not in name)
    first = max(hold for name, hold in holds.items() if name.startswith("first"))
    Console().print(table, f"Longest hold: {steady:.3f} s while previewing, {first:.3f} s on starting (bar {BAR} s).")
    return int(max(steady, first) > BAR)


if __name__ == "__main__":
    sys.exit(main())
