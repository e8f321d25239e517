"""Check that the lock file resolves to wheels on each system and Python that docs/install.md names.

    .venv/bin/python scripts/check_platforms.py [--newest]

With --newest it checks what `pip install ".[all]"` would choose today, which takes minutes. Nothing is installed.
"""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from bootstrap import LOCK, ROOT

PYTHONS = ("3.11", "3.12", "3.13", "3.14")
# uv's name for each system, the oldest macOS, and the Pythons.
SYSTEMS = (
    ("x86_64-pc-windows-msvc", "", PYTHONS),
    ("aarch64-apple-darwin", "14.0", PYTHONS),
    ("x86_64-apple-darwin", "13.0", PYTHONS[:-1]),
    ("x86_64-manylinux_2_34", "", PYTHONS),
    ("aarch64-manylinux_2_39", "", PYTHONS),
)


def resolve(system: str, macos: str, python: str, *arguments: str, given: str = "") -> subprocess.CompletedProcess[str]:
    line = [sys.executable, "-m", "uv", "--system-certs", "pip", "compile", *arguments]
    line += ["--python-platform", system, "--python-version", python]
    environment = os.environ | ({"MACOSX_DEPLOYMENT_TARGET": macos} if macos else {})
    return subprocess.run(line, input=given, capture_output=True, text=True, cwd=ROOT, env=environment)


def problem(system: str, macos: str, python: str, newest: bool) -> str:
    pins = LOCK.read_text()
    if newest:  # pip takes the newest release even if it has to compile it, so choose first and ask for wheels after
        chosen = resolve(system, macos, python, "pyproject.toml", "--extra", "all")
        if chosen.returncode:
            return chosen.stderr
        pins = chosen.stdout
    wheels = resolve(system, macos, python, "-", "--no-deps", "--only-binary", ":all:", given=pins)
    return wheels.stderr if wheels.returncode else ""


def main(newest: bool) -> bool:
    cases = [(system, macos, python) for system, macos, pythons in SYSTEMS for python in pythons]
    with ThreadPoolExecutor(len(SYSTEMS)) as pool:  # the time goes in waiting for the registry
        problems = list(pool.map(lambda case: problem(*case, newest), cases))
    for (system, _, python), text in zip(cases, problems, strict=True):
        print("FAULT" if text else "ok   ", system, python, text)
    return any(problems)


if __name__ == "__main__":
    sys.exit(main("--newest" in sys.argv))
