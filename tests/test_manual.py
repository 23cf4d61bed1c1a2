"""The manual's examples that are no doctests: commands, their output, files and links."""

import inspect
import re
import shlex
from pathlib import Path

import pytest

import mdp_inv as mi

ROOT = Path(__file__).parents[1]
PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], flags=re.S | re.M)


def pages_with(text):
    return pytest.mark.parametrize(
        "page",
        [page for page in PAGES if text in PAGES[page]],
        ids=lambda page: f"{page.parent.name}/{page.stem}",
    )


@pages_with("```sh\nmdp-inv")
def test_the_commands_run(page, run):
    for line in "".join(blocks(page, "sh")).splitlines():
        match shlex.split(line, comments=True):
            case ["echo", text, ">", name]:
                Path(name).write_text(text)
            case [program, *words]:
                assert (program, run(*words)[0]) == ("mdp-inv", 0), line


def test_the_readme_shows_what_compare_prints():
    """But for the simulated row, and the gaps, whose bound takes long."""
    rows = [line.split() for line in blocks(ROOT / "README.md", "text")[0].splitlines()[1:-1]]
    family = mi.read_family("examples/twelve_items.toml")
    for method, predicted, true, by, *_ in rows:
        found = mi.optimize(family, method)
        real = found if by == "exact" else mi.evaluate(family, found.policy, by, tolerance=1e-7)
        assert (f"{found.cost:.2f}", f"{real.cost:.2f}") == (predicted, true)


def test_the_citation_has_the_version():
    assert f"version: {mi.__version__}\n" in (ROOT / "CITATION.cff").read_text()


@pytest.mark.parametrize("module", [mi, mi.beds, mi.plot, mi.testing])
def test_every_public_name_has_a_whole_docstring(module):
    for name in module.__all__:
        if callable(own := getattr(module, name)):
            assert ">>>" in own.__doc__, name
            if inspect.isfunction(own):
                signature = inspect.signature(own)
                assert ("Parameters\n" in own.__doc__) == bool(signature.parameters), name
                assert ("Returns\n" in own.__doc__) == (signature.return_annotation is not None), (
                    name
                )


@pages_with("```toml")
def test_the_files_can_be_read(page):
    for text in blocks(page, "toml"):
        Path("example.toml").write_text(text)
        assert mi.read_family("example.toml").items


def test_every_python_example_is_a_doctest():
    assert [x for page in PAGES for x in blocks(page, "python") if not x.startswith(">>>")] == []


@pages_with("](")
def test_the_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", PAGES[page]):
        target = (page.parent / name).resolve() if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", PAGES[target], flags=re.M)
            assert anchor in [re.sub(r"[^\w -]", "", x).replace(" ", "-").lower() for x in headings]
