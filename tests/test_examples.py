"""The examples in the docstrings and in the manual."""

import doctest
import re
from pathlib import Path

import pytest

import napari_deblur

DOCS = Path(__file__).parents[1] / "docs"
SECTIONS = dict(re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", (DOCS / "examples.md").read_text("utf-8"), re.M | re.S))


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", napari_deblur.__all__)
def test_a_public_name_has_an_example_that_runs_and_a_place_in_the_manual(name):
    example = doctest.DocTestParser().get_doctest(getattr(napari_deblur, name).__doc__, {}, name, None, None)
    failed, tried = doctest.DocTestRunner(verbose=False).run(example)
    assert tried
    assert not failed
    assert f"::: napari_deblur.{name}\n" in (DOCS / "api.md").read_text("utf-8")


@pytest.mark.parametrize("title", SECTIONS)
def test_a_worked_example_runs(title):
    program = "\n".join(re.findall(r"```python\n(.*?)```", SECTIONS[title], re.S))
    assert "assert" in program
    exec(compile(program, title, "exec"), {})
