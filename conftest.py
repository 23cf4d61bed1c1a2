"""What the tests share with the examples in the manual and the docstrings."""

import os
import sys

import pytest

# Tests look for whole phrases, so output is not folded unless a test narrows the terminal.
os.environ["COLUMNS"] = "1000"
os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(autouse=True)
def _in_a_folder_with_the_examples(request: pytest.FixtureRequest) -> None:
    """The manual's examples read from `examples`, and must not write into the checkout."""
    if request.path.suffix == ".md" or request.path.name == "test_manual.py":
        folder = request.getfixturevalue("tmp_path")
        (folder / "examples").symlink_to(request.config.rootpath / "examples")
        request.getfixturevalue("monkeypatch").chdir(folder)


@pytest.fixture(autouse=True)
def _with_no_figures_open() -> None:
    """Examples leave theirs open, and Matplotlib warns at twenty."""
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
