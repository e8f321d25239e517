"""Peak memory and time of ``napari-deblur run`` on colour JPEGs of growing size.

    python benchmarks/memory.py                     # 6, 24 and 60 megapixels
    python benchmarks/memory.py --megapixels 1 4 --diameter 12

Each size runs in a process of its own, with the default settings, after one small run that fills numba's cache.
Linux and macOS only.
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

BYTES_PER_PIXEL = 6  # of the input and the output together
PEAK_AT_24_MP = 1000  # MB
TIME_GROWTH = 1.1  # over the growth in pixels
MEMORY_GROWTH = 1.5  # over the growth of the input and the output


def make_photo(path: Path, megapixels: float, diameter: float | None) -> None:
    """A 3:2 photo, tiled from one picture so that every size is as hard as the others."""
    import speed

    from napari_deblur import write_photo

    rows = round(math.sqrt(megapixels * 1e6 / 1.5))
    write_photo(path, speed.make_photo((rows, round(1.5 * rows)), diameter)[0])


def measure(megapixels: float, diameter: float | None, flags: list[str]) -> tuple[float, float, float, str]:
    """The peak in MB, the seconds on the clock and of CPU, and what the command said."""
    with tempfile.TemporaryDirectory() as folder:
        # A child starts with its parent's peak, so this process never holds a photo.
        maker = multiprocessing.get_context("spawn").Process(
            target=make_photo, args=(Path(folder, "in.jpg"), megapixels, diameter)
        )
        maker.start()
        maker.join()
        line = [str(Path(sys.executable).with_name("napari-deblur")), "run", "in.jpg", "-o", "out.jpg", *flags]
        start = time.perf_counter()
        with subprocess.Popen(line, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
            said = process.stdout.read() if process.stdout else ""
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    if status or "featureless" in said:
        sys.exit(f"The photo of {megapixels:g} MP was not deblurred. {said}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return peak, seconds, usage.ru_utime + usage.ru_stime, said.split("out.jpg: ")[-1].strip()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--megapixels", type=float, nargs="+", default=[6, 24, 60])
    parser.add_argument("--diameter", type=float, help="of one blur, in place of many depths")
    options, flags = parser.parse_known_args()  # any other flag goes to the command
    sizes = sorted(options.megapixels)
    measure(0.4, options.diameter, flags)
    print("| MP | Peak, MB | Input and output, MB | Seconds | CPU seconds | Found |\n|" + " --- |" * 6)
    peaks, times = {}, {}
    for size in sizes:
        peaks[size], times[size], cpu, said = measure(size, options.diameter, flags)
        row = f"{size:g} | {peaks[size]:.0f} | {size * BYTES_PER_PIXEL:.0f} | {times[size]:.1f} | {cpu:.1f} | {said}"
        print(f"| {row} |", flush=True)
    checks = [("Peak at 24 MP, MB", peaks[24], PEAK_AT_24_MP)] if 24 in peaks else []
    if (small := sizes[0]) < (large := sizes[-1]):
        added = (peaks[large] - peaks[small]) / ((large - small) * BYTES_PER_PIXEL)
        checks.append(
            (f"Time at {large:g} MP over {small:g} MP", times[large] / times[small], TIME_GROWTH * large / small)
        )
        checks.append(("Memory's growth over the input's and output's", added, MEMORY_GROWTH))
    for name, value, bar in checks:
        print(f"{name}: {value:.2f} ({'within' if value <= bar else 'OVER'} {bar:g})")
    return any(value > bar for _, value, bar in checks)


if __name__ == "__main__":
    sys.exit(main())
