"""The longest time for which the panel holds the GUI thread, on a 24 MP colour photo and on 10,000 lazy planes.

    python benchmarks/gui.py        (with no screen: xvfb-run -s "-screen 0 1920x1200x24" python benchmarks/gui.py)

A timer asks to run every millisecond, and the hold is the longest gap between two of its calls, drawing included.
Beside each action is what napari alone takes, with the panel detached, to draw a change of the same kind. The bar is
0.1 s beyond that. On a busy machine, give ``--cpu`` to count the thread's processor time in place of the clock.

With ``--folder [COUNT]`` it deblurs its way through 500 photos instead. The bar is that memory grows by less than a
quarter of a photo's pixels for each, from the first fifth to the end.
"""

import gc
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import dask.array
import napari
import numpy as np
import psutil
from qtpy.QtCore import QEventLoop, QTimer
from rich.console import Console
from rich.table import Table

from napari_deblur import Disk, write_photo
from napari_deblur._napari import samples
from napari_deblur._napari.state import SPLIT
from napari_deblur._qt.deblur import panel as panel_module
from napari_deblur._qt.deblur.panel import DeblurPanel
from napari_deblur.engine.choices import NOTHING

BAR = 0.1
SHAPE = (4000, 6000)
PLANES = 10_000
VIEW_PIXELS = 1e6
QUIET = 0.3  # seconds with nothing to do, after which an action is over
CLOCK = time.thread_time if "--cpu" in sys.argv else time.perf_counter

Action = Callable[[], object]


def longest_hold(panel: DeblurPanel, *actions: Action, quiet: float = QUIET) -> float:
    """Do each action and wait for the panel to rest."""
    loop, timer, waiting = QEventLoop(), QTimer(), list(actions)
    beats, last_busy = [CLOCK()], 0.0

    def beat() -> None:
        nonlocal last_busy
        now = time.perf_counter()
        beats.append(CLOCK())
        if panel.tasks.busy or panel.live.busy:
            last_busy = now
        elif now - last_busy > quiet:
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
    return float(np.diff(beats).max())


def setting(target: object, name: str, *values: object) -> list[Action]:
    return [partial(setattr, target, name, value) for value in values]


def on_a_photo(viewer: napari.Viewer, panel: DeblurPanel) -> dict[str, tuple[float, float]]:
    """Each action's hold, and napari's own."""
    pixels, _, subject = samples.text()
    pixels, subject = (np.tile(x, (8, 8, 1)[: x.ndim])[: SHAPE[0], : SHAPE[1]].copy() for x in (pixels, subject))
    hold, camera = partial(longest_hold, panel), viewer.scene.camera
    panel.detach()
    viewer.add_image(pixels)
    mask = viewer.add_labels(subject.astype(np.uint8), name="Keep sharp")
    hold()
    add = hold(partial(viewer.add_image, pixels[:1000, :1000], translate=(1500, 2500)))
    patch = viewer.layers[-1]
    zoom_out = hold(viewer.reset_view)
    camera.zoom = float(np.sqrt(np.prod(viewer.canvas.size) / VIEW_PIXELS))
    pans = setting(camera, "center", (0, 1500, 2000), (0, 2500, 4000), (0, 2000, 3000))
    pan, redraw = hold(*pans), hold(*setting(patch, "data", pixels[1000:2000, :1000], pixels[:1000, :1000]))
    paint = hold(*(partial(mask.paint, (1900, column), 1) for column in (2900, 3000)))
    viewer.layers.remove(patch)
    hold()
    choose = hold(panel.attach)
    hold(panel.blur_step.estimate.native.click)
    restore, finish = panel.restore_step, panel.finish_step
    return {
        "choose the photo": (choose, add),
        "turn the preview on": (hold(*setting(restore.preview, "value", True)), redraw),
        "move Size": (hold(*setting(panel.blur_step.size_box, "value", 12, 14, 13)), redraw),
        "move Detail": (hold(*setting(restore.detail.slider, "value", 100, 300, 200)), redraw),
        "move Noise": (hold(*setting(restore.noise.slider, "value", 100, 200)), redraw),
        "move Strength": (hold(*setting(finish.strength_box, "value", 0.5, 1)), redraw),
        "pan": (hold(*pans), pan),
        "paint the mask": (hold(*(partial(mask.paint, (2000, column), 1) for column in (2900, 3000))), paint),
        "start the split": (hold(*setting(panel.state, "view", SPLIT)), redraw),
        "move the split": (hold(*setting(panel.state, "split", 0.3, 0.6)), redraw),
        "zoom out to the whole photo": (hold(viewer.reset_view), zoom_out),
    }


def on_a_stack(viewer: napari.Viewer, panel: DeblurPanel) -> dict[str, tuple[float, float]]:
    """The same for starting on every plane of a stack, which is then cancelled."""
    hold, plane = partial(longest_hold, panel), samples.text()[0][:256, :256, 1]
    panel.detach()
    viewer.layers.clear()
    viewer.add_image(dask.array.broadcast_to(plane, (PLANES, *plane.shape), chunks=(1, *plane.shape)))
    hold()
    step = hold(*(partial(viewer.dims.set_current_step, 0, number) for number in (1, 2)))
    panel.attach()
    hold()
    panel.state.work.choose(all_planes=True)

    def start() -> None:
        panel.deblur.native.click()
        QTimer.singleShot(3000, panel.tasks.cancel)

    return {f"deblur {PLANES:,} lazy planes": (hold(start), step)}


def through_a_folder(panel: DeblurPanel, folder: Path, count: int) -> int:
    """Open and deblur each photo, and say how the process's memory grows."""
    pixels, held = samples.text()[0], []
    write_photo(folder / "0000.jpg", pixels)
    for number in range(1, count):
        (folder / f"{number:04}.jpg").write_bytes((folder / "0000.jpg").read_bytes())

    def deblur() -> None:
        panel.state.work.choose(mask=NOTHING)
        panel.state.change(
            psf=Disk(13), noise=1, model_error=0.03, extension="mirror", restorer="wiener", networks=False
        )
        panel.deblur.native.click()

    longest_hold(panel, partial(panel.photo_step.open_paths, [folder]))
    for _ in range(count):
        longest_hold(panel, deblur, partial(panel.bar.filmstrip.step, 1), quiet=0.02)
        held.append(psutil.Process().memory_info().rss)
    late = held[count // 5 :]
    growth = np.polyfit(np.arange(len(late)), late, 1)[0] / pixels.nbytes
    Console().print(
        f"{late[0] >> 20} MB, then {late[-1] >> 20} MB: {growth:.2f} of a photo's pixels for each (bar 0.25)."
    )
    return int(growth > 0.25)


def main(folder: Path) -> int:
    panel_module.store_folder = lambda: folder / "work"
    viewer = napari.Viewer()
    panel = DeblurPanel(viewer)
    viewer.window.add_dock_widget(panel)
    viewer.window.resize(1900, 1100)
    gc.freeze()  # as the command does
    if "--folder" in sys.argv:
        return through_a_folder(panel, folder, int(sys.argv[-1]) if sys.argv[-1].isdigit() else 500)
    holds = on_a_photo(viewer, panel) | on_a_stack(viewer, panel)
    viewer.close()
    table = Table("action", "longest hold, s", "napari alone, s", "beyond that, s")
    for name, (hold, own) in holds.items():
        table.add_row(name, f"{hold:.3f}", f"{own:.3f}", f"{hold - own:.3f}")
    worst = max(hold - own for hold, own in holds.values())
    Console().print(table, f"Longest hold beyond napari's own drawing: {worst:.3f} s (bar {BAR} s).")
    return int(worst > BAR)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch)))
