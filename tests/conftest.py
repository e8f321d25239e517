"""Settings for every test."""

import os

import pytest
from hypothesis import HealthCheck, settings

# Seeded, so that a failure repeats. No deadline, because the first example may have to compile.
settings.register_profile(
    "quick", max_examples=20, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=500, derandomize=False)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))

_METHOD = """
from skimage import restoration

def wiener(canvas, kernel, noise):
    return restoration.wiener(canvas, kernel, balance=200 * noise**2, clip=False)
"""


@pytest.fixture
def plugin(tmp_path_factory, monkeypatch):
    """An installed package with the restorer "theirs", one that is "broken", and one that takes a name of ours."""
    folder = tmp_path_factory.mktemp("site-packages")
    (folder / "their_methods.py").write_text(_METHOD)
    (info := folder / "their_methods-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: their-methods\nVersion: 1.0\n")
    points = "theirs = their_methods:wiener", "broken = their_missing_module:f", "wiener = their_missing_module:f"
    (info / "entry_points.txt").write_text("\n".join(["[napari_deblur.restorers]", *points]))
    monkeypatch.syspath_prepend(folder)


@pytest.fixture
def without_joint_network(monkeypatch):
    """It mends much of the ringing by itself, which would hide whether a check does its work."""
    monkeypatch.setattr("napari_deblur.engine.changes.refined_jointly", lambda plan, method, restored, *_: restored)
