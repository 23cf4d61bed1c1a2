"""The extensions of the Sphinx site, on a tiny site with one fault of each sort."""

import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[1] / "docs"

CONF = f'''
import dataclasses, runpy
import mdp_inv

globals().update(runpy.run_path({str(DOCS / "conf.py")!r}))
html_static_path = html_css_files = []
__name__ = "mdp_inv"


@dataclasses.dataclass
class Base:
    """A base.

    Attributes
    ----------
    seed, precision : int
        Two at once.
    """

    seed: int
    precision: int


@dataclasses.dataclass
class Child(Base):
    """A child, from mdp_inv._model.results.

    Attributes
    ----------
    gone : int
    """

    forgotten: int

    def silent(self):
        pass


def verb(a, b=object()):
    """A verb.

    Parameters
    ----------
    a, c : int

    Returns
    -------
    InputError
    """


for value in (Base, Child, verb):
    setattr(mdp_inv, value.__name__, value)
'''
PAGES = {
    "conf.py": CONF,
    "index.md": "# Home\n\n$x^2$ and $\\nosuch x$.\n\nA lone ` mark.\n\nAn open $y.\n",
    "reference/python.md": "# Index\n\n```{names} all\nBase Child verb\n```\n",
    "reference/python/all.md": "# All\n\n```{entries}\n```\n",
}
WARNINGS = [
    r"bad formula \nosuch x",
    "stray '`'",
    "stray '$'",
    "stray 'mdp_inv._m'",
    "stray '<o'",
    "Child describes ['gone'] twice, or has no such attribute",
    "Child does not describe ['forgotten']",
    "Child.silent has no docstring",
    "verb describes the parameters ['a', 'c'], but takes ['a', 'b']",
    "verb gives the class InputError, which has no entry",
]


@pytest.mark.skipif(not find_spec("math_core"), reason="it needs the extra docs")
def test_each_fault_is_a_warning_and_the_rest_is_rendered(tmp_path):
    (tmp_path / "reference/python").mkdir(parents=True)
    for name, text in PAGES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    site = tmp_path / "site"
    options = ["--quiet", "--fail-on-warning", "-D", "suppress_warnings=toc"]
    command = [sys.executable, "-m", "sphinx", *options, tmp_path, site]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 1
    assert [x for x in WARNINGS if x not in run.stderr] == []
    assert run.stderr.count("WARNING") == len(WARNINGS)

    home = (site / "index.html").read_text(encoding="utf-8")
    assert "<msup><mi>x</mi><mn>2</mn></msup>" in home
    assert 'src="http' not in home
    index = (site / "genindex.html").read_text(encoding="utf-8")
    for name in ("Base.seed", "Base.precision", "Child.seed", "verb"):
        assert f'all.html#mdp_inv.{name}"' in index
