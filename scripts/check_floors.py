"""Run the tests with every direct dependency at the lowest version that pyproject.toml allows.

    .venv/bin/python scripts/check_floors.py [PYTEST ARGUMENT...]

The environment is made afresh in .venv-floors.
"""

import os
import subprocess
import sys

from bootstrap import PYTEST, ROOT, headless_environment, program

VENV = ROOT / ".venv-floors"

if __name__ == "__main__":
    uv, python = [sys.executable, "-m", "uv", "--quiet", "--system-certs"], program(VENV, "python")
    subprocess.run([*uv, "venv", "--clear", "--python", sys.executable, VENV], check=True)
    lowest = ["--resolution", "lowest-direct", "--python", python]
    subprocess.run([*uv, "pip", "install", *lowest, "--editable", ".[dev]"], cwd=ROOT, check=True)
    environment = headless_environment() | {"NUMBA_CACHE_DIR": os.fspath(VENV / "numba")}
    sys.exit(subprocess.call([python, *PYTEST, *sys.argv[1:]], cwd=ROOT, env=environment))
