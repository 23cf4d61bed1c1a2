"""The public interface is a promise. Lines are added to interface.txt, and never changed."""

import ast
import dataclasses
import doctest
import inspect
import re
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest
import typer

import mdp_inv as mi
from mdp_inv._cli.app import app
from mdp_inv._model.comparison import Row
from mdp_inv._systems.registry import KINDS

RESULTS = (
    mi.Evaluation,
    mi.Simulation,
    mi.Comparison,
    mi.Regret,
    Row,
    mi.Solution,
    mi.Fit,
    mi.Sweep,
    mi.beds.Bed,
    mi.OrderTable,
    mi.Distribution,
    mi.testing.Verdict,
)


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [x.replace(annotation=x.empty) for x in parameters if x.name != "self"]
    return str(inspect.Signature(bare))


def members(name, kind):
    if issubclass(kind, Exception):
        yield f"{name}: {kind.__base__.__name__}"
        return
    yield name if issubclass(kind, RESULTS) else f"{name}{signature(kind)}"
    fields = [x.name for x in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    for member in sorted(
        {*fields, *dir(kind)} - {*dir(tuple), *dir(dict) * issubclass(kind, dict)}
    ):
        if not member.startswith("_"):
            value = getattr(kind, member, None)
            if getattr(value, "__name__", "") == "refuse":  # a refusal is no promise
                continue
            called = inspect.isfunction(value) or inspect.ismethod(value)
            yield f"{name}.{member}{signature(value) if called else ''}"


def interface():
    for module in (mi, mi.beds, mi.markov, mi.plot, mi.testing):
        for name in module.__all__:
            value, path = (
                getattr(module, name),
                f"{module.__name__}.{name}".removeprefix("mdp_inv."),
            )
            if module is mi.markov or inspect.ismodule(value):
                yield path
            else:
                yield from (
                    members(path, value) if inspect.isclass(value) else [path + signature(value)]
                )
    yield from members("Comparison[0]", Row)
    for own in KINDS:
        kind = own.system
        yield from (f"evaluate {kind.__name__} {method}" for method in own.evaluators)
        for method, function in own.optimizers.items():
            yield f"optimize {kind.__name__} {method}"
            for option, default in (getattr(function, "__kwdefaults__", None) or {}).items():
                yield f"optimize {kind.__name__} {method} {option}={default!r}"
    for name, command in typer.main.get_command(app).commands.items():
        for flag in command.params:
            yield f"mdp-inv {name} {' '.join(flag.opts + flag.secondary_opts)}"


def test_the_interface_is_the_one_promised():
    promised = (Path(__file__).parent / "interface.txt").read_text(encoding="utf-8").splitlines()
    current = set(interface())
    assert sorted(current - set(promised)) == []
    signatures = {line.partition("(")[0]: line for line in current if "(" in line}
    for line in set(promised) - current:
        assert still_works(line, signatures.get(line.partition("(")[0], "")), line


def still_works(old, new):
    """Whether the new signature is the old one with optional arguments added."""
    if "(" not in old or "(" not in new:
        return False
    (places, names), (new_places, new_names) = arguments(old), arguments(new)
    added = [*new_places[len(places) :], *(new_names - names)]
    kept = (
        len(new_places) >= len(places)
        and all(x in (y, y.partition("=")[0]) for x, y in zip(places, new_places, strict=False))
        and names <= new_names
    )
    return kept and all("=" in x or x[0] == "*" for x in added)


def arguments(line):
    """Those that may be given by position, and those that may not."""
    words = re.split(r", (?![^()]*\))", line.partition("(")[2][:-1])
    star = next((place for place, word in enumerate(words) if word[:1] == "*"), len(words))
    return [word for word in words[:star] if word], set(words[star:]) - {"*"}


def test_a_changed_signature_is_seen():
    assert still_works("f(a, *, b=1)", "f(a, c=2, *, d=3, b=1)")
    for new in ("f(a, *, b=2)", "f(a, c, *, b=1)", "f(c=2, a=1, *, b=1)", "f(a)", ""):
        assert not still_works("f(a, *, b=1)", new)


def test_the_manual_names_every_public_name():
    page = (Path(__file__).parents[1] / "docs/reference/python.md").read_text(encoding="utf-8")
    assert [name for name in mi.__all__ if f"`{name}" not in page] == []


def test_importing_the_package_and_its_commands_loads_no_numerical_library():
    code = "import sys, mdp_inv, mdp_inv._cli; print({'numpy', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize("name", [x for x in mi.__all__ if not inspect.ismodule(getattr(mi, x))])
def test_a_public_name_is_at_home_in_the_package_and_its_examples_run(name):
    """pytest collects no example from these, since they name another module than their file."""
    value = getattr(mi, name)
    assert value.__module__ == "mdp_inv"
    found = doctest.DocTestFinder().find(
        value, name, module=False, globs={name: value, "MDP": mi.MDP}
    )
    assert (
        sum(doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(x).failed for x in found) == 0
    )


def test_no_import_makes_a_cycle_not_even_a_late_one():
    root, graph = Path(mi.__file__).parents[1], nx.DiGraph()
    for path in (root / "mdp_inv").rglob("*.py"):
        *package, _ = path.relative_to(root).parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                base = package[: len(package) + 1 - node.level] if node.level else []
                home = root.joinpath(*base, *(node.module or "").split("."))
                for target in (home, *(home / x.name for x in node.names)):
                    graph.add_edge(path, target.with_suffix(".py"))
    assert len(graph) > 200
    assert next(nx.simple_cycles(graph), None) is None
