import subprocess
import sys

import pytest

from napari_deblur import estimation, extension, files, restoration
from napari_deblur.cli import names
from napari_deblur.model import spectrum, tone

HEAVY = {"numpy", "scipy", "numba", "dask", "napari", "onnxruntime", "PIL", "qtpy"}


def imported_by(script):
    done = subprocess.run(
        [sys.executable, "-c", f"{script}\nimport sys; print(*sys.modules)"], capture_output=True, text=True, check=True
    )
    return set(done.stdout.splitlines()[-1].split())


def test_the_help_and_a_wrong_flag_import_nothing_heavy():
    script = """
from napari_deblur.cli import app, main
assert not main(["--help"]) and not main(["--version"]) and main(["run", "--no-such-flag"])
for name in ("open", "run", "estimate", "verify", "compare", "reproduce"):
    assert not main([name, "--help"])
"""
    assert not imported_by(script) & HEAVY


def test_the_help_has_each_flag_under_its_heading(command):
    sections = {part.partition(":")[0]: part for part in command("run --help").out.split("\n\n")}
    assert "--diameter PX" in sections["The blur, estimated unless given"]
    assert "--no-networks" in sections["Restoration"]
    assert "PHOTO" in sections["Arguments"]


def test_listing_the_plugin_imports_none_of_it():
    script = "import npe2; assert npe2.PluginManifest.from_distribution('napari-deblur').contributions.widgets"
    assert not imported_by(script) & {"napari_deblur", "numba", "onnxruntime"}


@pytest.mark.parametrize(
    ("listed", "offered"),
    [
        (names.ESTIMATORS, estimation.ESTIMATORS),
        (names.EXTENSIONS, extension.EXTENSIONS),
        (names.SOLVERS, extension.SOLVERS),
        (names.RESTORERS, restoration.RESTORERS),
        (names.PRIORS, spectrum.PRIORS),
        (names.TONES, tone.TONES),
        (names.KERNEL_SUFFIXES, files.KERNEL_SUFFIXES),
        (names.FORMATS, [suffix[1:] for suffix in files.WRITE_SUFFIXES]),
    ],
)
def test_the_help_lists_the_choices_that_there_are(listed, offered):
    assert list(listed) == list(offered)
