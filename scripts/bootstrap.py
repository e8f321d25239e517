"""Install everything into .venv from the lock file, and then open napari or run the tests.

    python scripts/bootstrap.py open [PHOTO...]
    python scripts/bootstrap.py test [PYTEST ARGUMENT...]
    python scripts/bootstrap.py install

It needs only the standard library, and installs nothing that is there already.
"""

from __future__ import annotations

import ctypes
import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
LOCK = ROOT / "requirements.lock"
# A file's tests share their simulated photos, so each file stays in one process.
PYTEST = ["-m", "pytest", "--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile"]

# What Qt and OpenGL load on Linux, and the Debian or Ubuntu package that holds it.
LIBRARIES = {
    "libGL.so.1": "libgl1",
    "libEGL.so.1": "libegl1",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-xinerama.so.0": "libxcb-xinerama0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
}


def program(venv: Path, name: str) -> str:
    """The path of a program in a virtual environment."""
    return str(venv / "Scripts" / f"{name}.exe" if os.name == "nt" else venv / "bin" / name)


def loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def missing_packages(virtual_screen: bool) -> list[str]:
    """The Debian names of what this Linux lacks."""
    missing = [package for library, package in LIBRARIES.items() if not loads(library)]
    if not importlib.util.find_spec("ensurepip"):
        missing.append(f"python{sys.version_info[0]}.{sys.version_info[1]}-venv")
    if not any(Path("/usr/share/fonts").rglob("*.[ot]tf")):
        missing.append("fonts-dejavu-core")
    if virtual_screen:
        missing += [package for name, package in (("Xvfb", "xvfb"), ("xauth", "xauth")) if not shutil.which(name)]
        if not loads("libGLX_mesa.so.0"):  # draws without a graphics card
            missing += ["libglx-mesa0", "libgl1-mesa-dri"]
    return missing


def install_packages(packages: list[str]) -> bool:
    """Install with apt, as root or through sudo. Say what to install if that cannot be done."""
    sudo = [] if os.geteuid() == 0 else ["sudo"] if sys.stdin.isatty() else ["sudo", "-n"]
    if all(map(shutil.which, ["apt-get", *sudo[:1]])):
        print("Installing system packages:", *packages, flush=True)
        apt = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
        subprocess.call([*apt, "update"])  # one unreachable source fails this, and need not matter
        if subprocess.call([*apt, "install", "-y", "--no-install-recommends", *packages]) == 0:
            return True
    print("These system packages are missing; other distributions have them under similar names:", file=sys.stderr)
    print("    sudo apt-get install", *packages, file=sys.stderr, flush=True)
    return False


def install_project() -> None:
    """Make or refresh .venv, unless nothing that goes into it has changed."""
    sources = b"".join(path.read_bytes() for path in (LOCK, ROOT / "pyproject.toml", ROOT / "napari.yaml"))
    state, stamp = hashlib.sha256(sources + os.fsencode(ROOT)).hexdigest(), VENV / "installed.txt"
    python = program(VENV, "python")
    if os.path.exists(python) and stamp.exists() and stamp.read_text() == state:
        return
    print(f"Installing into {VENV}; the first time takes a few minutes.", flush=True)
    if not (os.path.exists(python) and os.path.exists(program(VENV, "pip"))):
        subprocess.run([sys.executable, "-m", "venv", VENV], check=True)
    pip = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-deps", "--no-compile"]
    subprocess.run([*pip, "--requirement", LOCK], check=True)
    subprocess.run([*pip, "--no-build-isolation", "--editable", ROOT], check=True)
    stamp.write_text(state)


def headless_environment() -> dict[str, str]:
    """Qt must draw on the X server that the tests start, whatever the desktop uses."""
    return {**os.environ, **({"QT_QPA_PLATFORM": "xcb", "XDG_SESSION_TYPE": "x11"} if sys.platform == "linux" else {})}


def main(command: str = "", *arguments: str) -> int:
    if command not in ("open", "test", "install"):
        print(__doc__)
        return 0 if command in ("-h", "--help") else 2
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"napari-deblur needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    linux = sys.platform == "linux"
    missing = missing_packages(virtual_screen=command == "test") if linux else []
    # A desktop may manage without some of them, Wayland's for one, so only the tests insist.
    if missing and not install_packages(missing) and command == "test":
        return 1
    try:
        install_project()
    except subprocess.CalledProcessError:
        sys.exit("The installation failed, for the reason above. Running this again resumes it.")
    if command == "open":
        return subprocess.call([program(VENV, "napari-deblur"), "open", *arguments])
    if command == "test":
        return subprocess.call([program(VENV, "python"), *PYTEST, *arguments], cwd=ROOT, env=headless_environment())
    print(f"Installed. The command is {program(VENV, 'napari-deblur')}")
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main(*sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
