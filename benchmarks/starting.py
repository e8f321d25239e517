"""The two waits at the start: the help, and the first photo after installing.

    python benchmarks/starting.py [PHOTO]

Times are the processor's, for the whole process, on one core where the system can pin it, with Python's own bytecode
ready. The photo is by default a simulated one of 0.7 MP. It exits with 1 if a ratio misses its bar.
"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from PIL import Image
from speed import make_photo, missed, report

COMMAND = "import sys; from napari_deblur.cli import main; sys.exit(main())"


def seconds(script: str, *words: str | Path, **variables: str) -> float:
    def spent() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = spent()
    subprocess.run([sys.executable, "-c", script, *words], env=os.environ | variables, check=True, capture_output=True)
    return spent() - before


def helping() -> None:
    for words in (["--help"], ["run", "--help"]):
        turns = [(seconds("import numpy"), seconds(COMMAND, *words)) for _ in range(7)]
        numpy, ours = map(median, zip(*turns, strict=True))
        report(f"{' '.join(words)}: {ours:.2f} s, {ours / numpy:.1f} times importing numpy", ours / numpy <= 5)


def first_photo(photo: Path | None) -> None:
    with tempfile.TemporaryDirectory() as folder:
        if photo is None:
            Image.fromarray(make_photo((683, 1024), 8)[0]).save(photo := Path(folder, "photo.png"))
        words = "run", photo, "-o", Path(folder, "result.png"), "--overwrite"
        seconds(COMMAND, *words)  # for the bytecode
        cold, warm = (seconds(COMMAND, *words, NUMBA_CACHE_DIR=folder) for _ in range(2))
    report(f"first photo: {cold:.1f} s, {cold / warm:.1f} times the second's {warm:.1f} s", cold / warm <= 3)


if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    helping()
    first_photo(Path(sys.argv[1]) if sys.argv[1:] else None)
    sys.exit(bool(missed))
