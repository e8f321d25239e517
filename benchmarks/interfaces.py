"""Every feature's time through Python, the command and the panel, beside one click in Python on the same photo.

    python benchmarks/interfaces.py [PHOTO…]       (with no screen: xvfb-run -a python benchmarks/interfaces.py)

The photos are by default simulated ones of 0.7 and 12 megapixels. Starting the command is timed apart, and left out of
its other figures. A feature that takes more than twice its share of one clicks is marked, and the script exits with 1.
"""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import napari
import numpy as np
from gui import QUIET, longest_hold
from speed import make_photo, missed, report, seconds

import napari_deblur as nd
from napari_deblur._napari.actions import masking, measuring, projects, restoring, saving
from napari_deblur._qt.deblur import panel as panel_module
from napari_deblur.engine.choices import FIND, SCRIBBLES, Marks
from napari_deblur.work.tools import EDITS

SLACK = 2
LEAST = 1  # second, which any step may take

Feature = tuple[str, float, Callable[[], object]]  # its name, its share of one clicks, and what does it


def in_python(path: Path, folder: Path) -> Iterator[Feature]:
    photo = nd.read_photo(path)
    subject = nd.find_foreground(photo)
    yield "open and save", 0.3, lambda: nd.write_photo(folder / "copy.jpg", nd.read_photo(path).pixels)
    yield "Find", 0.5, partial(nd.find_foreground, photo)
    yield "the estimate", 0.5, partial(nd.estimate_blur, photo, None if subject.all() else ~subject)
    compare = partial(nd.compare_methods, extensions=["spa", "mirror"], restorers=["wiener"])
    yield "Compare, two methods", 2, partial(compare, photo, None, nd.Disk(8))
    yield "combine, two shots", 4, partial(nd.combine, [photo, np.roll(photo.pixels, 3, 0)])


def _command(folder: Path, *words: str | Path) -> None:
    subprocess.run(
        [Path(sys.executable).with_name("napari-deblur"), *words], cwd=folder, check=True, capture_output=True
    )


def by_command(path: Path, folder: Path) -> Iterator[Feature]:
    (folder / "shoot").mkdir()
    for name in "ab":
        shutil.copy(path, folder / "shoot" / f"{name}{path.suffix}")
    command, records = partial(partial, _command, folder), ("--save-project", "p.deblur", "--report", "r.html")
    yield "one click", 1, command("run", path, "-o", "1.jpg")
    yield "with a project and a report", 1.5, command("run", path, "-o", "2.jpg", *records)
    yield "from the project", 1, command("run", "p.deblur", "-o", "3.jpg")
    yield "verify", 0.3, command("verify", "r.html", "--photo", path, "--result", "2.jpg")
    yield "the estimate", 0.7, command("estimate", path)
    yield "a batch of two", 2, command("run", "shoot", "-o", "done")


def in_panel(panel: panel_module.DeblurPanel, path: Path, folder: Path) -> Iterator[Feature]:
    task, session = partial(partial, panel.tasks.submit), panel.session
    session.viewer.layers.clear()
    yield "open", 0.3, partial(panel.photo_step.open_paths, [path])
    yield "one click", 1, panel.deblur.native.click
    yield "save", 0.3, task(saving.save_result, folder / "saved.jpg")
    yield "a project", 0.3, task(projects.save, folder / "saved.deblur")
    yield "a report", 0.5, task(projects.export_report, folder / "saved.html")
    yield "Strength", 0.3, partial(setattr, panel.finish_step.strength_box, "value", 0.5)
    yield "Find", 0.5, task(masking.find)
    yield "a mask by sharpness", 0.5, task(masking.sharpness, 0.5)
    yield "a mask by threshold", 0.3, task(masking.threshold, 0.3, dark=True)
    for name, edit in EDITS.items():
        yield f"the mask's {name}", 0.5, task(masking.edit, edit)
    strokes = np.zeros(session.plane.shape, np.uint8)
    strokes[len(strokes) // 2 :][:9, strokes.shape[1] // 2 :][:, :99], strokes[20:29] = 1, 2
    session.work.draw({(SCRIBBLES, 0): Marks.of(strokes)})
    yield "a mask by scribbles", 0.5, task(masking.from_scribbles)
    yield "the estimate", 0.5, task(measuring.estimate)
    yield "the preview", 1, partial(setattr, panel.restore_step.preview, "value", True)
    stack = session.viewer.add_image(np.stack(2 * [session.plane.pixels()]))
    longest_hold(panel, partial(session.choose_photo, stack))
    session.work.choose(all_planes=True, mask=FIND)
    yield "a stack of two", 2, task(restoring.deblur)


def main(folder: Path) -> None:
    paths = [Path(name).absolute() for name in sys.argv[1:]]
    for shape in () if paths else ((683, 1024), (3000, 4000)):
        paths.append(folder / f"{shape[0]}.jpg")
        nd.write_photo(paths[-1], make_photo(shape, None)[0])
    nd.write_photo(folder / "tiny.jpg", tiny := make_photo((512, 512), 8)[0][:200, :200])
    nd.deblur(tiny, "auto")  # compile outside the timings
    start = seconds(partial(_command, folder, "run", "tiny.jpg", "-o", "tiny.png"))
    print(f"     the command takes {start:.1f} s for a tiny photo")
    panel_module.store_folder = lambda: folder / "work"
    viewer = napari.Viewer()
    viewer.window.add_dock_widget(panel := panel_module.DeblurPanel(viewer))
    for path in paths:
        own, click = Path(tempfile.mkdtemp(dir=folder)), seconds(partial(nd.deblur, nd.read_photo(path), "auto"))
        print(f"     {path.name}: one click in Python takes {click:.1f} s")
        ways = {
            "Python": (in_python(path, own), seconds),
            "command": (by_command(path, own), lambda work: seconds(work) - start),
            "panel": (in_panel(panel, path, own), lambda work: seconds(lambda: longest_hold(panel, work)) - 2 * QUIET),
        }
        for way, (features, timed) in ways.items():
            for name, share, work in features:
                taken = max(timed(work), 0)
                report(
                    f"{way}, {name}: {taken:.1f} s, {taken / click:.2f} clicks", taken < LEAST + SLACK * share * click
                )
    viewer.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
    sys.exit(bool(missed))
