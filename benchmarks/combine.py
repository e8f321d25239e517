"""Peak memory and time of ``napari-deblur combine`` on few and on many colour JPEGs.

    python benchmarks/combine.py                    # bursts and focus stacks of 2 and of 20 shots, of 12 megapixels
    python benchmarks/combine.py --kinds stack --megapixels 1 --counts 2 8

Each set runs in a process of its own. Linux and macOS only.
"""

import argparse
import math
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PEAK = 2000  # MB, at up to 12 megapixels
GROWTH = 1.2  # of the peak, from the fewest shots to the most
EXPECTED = {"burst": "together", "stack": "sharpest"}  # in what the command says


def make_shots(folder: Path, kind: str, megapixels: float, count: int) -> None:
    """Shots a few pixels apart: each moved in another direction, or sharp in another band."""
    import numpy as np
    from PIL import Image
    from scipy import signal
    from skimage import data

    from napari_deblur import Disk, Motion

    rows = round(math.sqrt(megapixels * 1e6 * 0.75))
    tile, rng = (data.astronaut() / 255) ** 2.2, np.random.default_rng(0)
    grain = rng.normal(0, 1, (rows + count, rows * 4 // 3, 1)).astype(np.float32)
    shading = Image.fromarray(rng.uniform(0.5, 1, (24, 32)).astype(np.float32)).resize(grain.shape[1::-1])

    def seen(psf: Disk | Motion) -> np.ndarray:
        """One picture, mirrored to fill the frame. The shading tells its copies apart."""
        small = signal.fftconvolve(
            np.pad(tile, ((0, 512), (0, 512), (0, 0)), "symmetric"), psf.kernel()[..., None], "same"
        )
        values = np.float32(255 * small.clip(0) ** (1 / 2.2))
        whole = np.tile(values, (len(grain) // 1024 + 1, grain.shape[1] // 1024 + 1, 1))[: len(grain), : grain.shape[1]]
        return (whole * np.asarray(shading)[..., None] + grain).clip(0, 255).astype(np.uint8)

    sharp, soft = (seen(Disk(1)), seen(Disk(11))) if kind == "stack" else (None, None)
    for n in range(count):
        shot = seen(Motion(13, 67 * n)) if kind == "burst" else soft.copy()
        if kind == "stack":
            shot[band] = sharp[band := slice(rows * n // count, rows * (n + 1) // count)]
        Image.fromarray(shot[n : n + rows]).save(folder / f"{n:03}.jpg", quality=95)


def measure(kind: str, megapixels: float, count: int) -> tuple[float, float, float]:
    """The peak in MB, and the seconds on the clock and of CPU."""
    with tempfile.TemporaryDirectory() as folder:
        # A child starts with its parent's peak, so this process never holds a photo.
        maker = multiprocessing.get_context("spawn").Process(
            target=make_shots, args=(Path(folder), kind, megapixels, count)
        )
        maker.start()
        maker.join()
        line = [str(Path(sys.executable).with_name("napari-deblur")), "combine", ".", "-o", "out.jpg"]
        start = time.perf_counter()
        with subprocess.Popen(line, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
            said = process.stdout.read() if process.stdout else ""
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    if status or EXPECTED[kind] not in said or f" {count} shots" not in said:
        sys.exit(f"The {count} shots were not all combined as a {kind}. {said}")
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6, seconds, usage.ru_utime + usage.ru_stime


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--kinds", nargs="+", choices=EXPECTED, default=list(EXPECTED))
    parser.add_argument("--megapixels", type=float, default=12)
    parser.add_argument("--counts", type=int, nargs="+", default=[2, 20])
    options, over = parser.parse_args(), False
    print("| Kind | Shots | Peak, MB | Seconds | CPU seconds |\n|" + " --- |" * 5)
    for kind in options.kinds:
        peaks = []
        for count in sorted(options.counts):
            peak, seconds, cpu = measure(kind, options.megapixels, count)
            print(f"| {kind} | {count} | {peak:.0f} | {seconds:.0f} | {cpu:.0f} |", flush=True)
            peaks.append(peak)
        over |= peaks[-1] > GROWTH * peaks[0] or (options.megapixels <= 12 and max(peaks) > PEAK)
    print(f"The peaks are {'OVER' if over else 'within'} {PEAK} MB and a growth of {GROWTH}.")
    return over


if __name__ == "__main__":
    sys.exit(main())
