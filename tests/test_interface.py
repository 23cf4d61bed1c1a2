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
from mdp_inv._workbench.sweeps.summary import Summary

RESULTS = (
    mi.Evaluation,
    mi.Simulation,
    mi.Comparison,
    mi.Regret,
    Row,
    mi.Solution,
    mi.Fit,
    mi.Sweep,
    Summary,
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
    yield from members("Sweep.summary", Summary)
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


@pytest.fixture
def index():
    return (Path(__file__).parents[1] / "docs/reference/python.md").read_text(encoding="utf-8")


def test_the_index_of_the_reference_has_every_public_name_once(index):
    listed = " ".join(re.findall(r"^```\{names\} \S+\n(.*?)^```", index, flags=re.M | re.S)).split()
    public = set(mi.__all__)
    for name in mi.__all__:
        if inspect.ismodule(module := getattr(mi, name)):
            public ^= {name, *(f"{name}.{member}" for member in module.__all__)}
    assert sorted(public - set(listed)) == []
    assert len(listed) == len(set(listed))
    unexported = re.search(r"you get them in results: (.*?)\.", index, flags=re.S)[1]
    assert set(listed) - public == set(re.findall(r"`(\w+)`", unexported))


def test_the_table_of_systems_has_the_policies_and_methods_of_every_kind(index):
    table = re.sub(r"\]\(.*?\)|[\[`]", "", index.partition("| System | Policies |")[2])
    rows = []
    for line in re.findall(r"^\|(.*)\|$", table, flags=re.M)[1:]:
        system, *cells = line.split("|")
        if system.strip():  # otherwise the line continues the system above
            rows.append((system.split()[0], set(), {"exact"}, set()))
        for words, cell in zip(rows[-1][1:], cells, strict=True):
            words.update(re.findall(r"[^\s,;]+", cell))
    for kind in KINDS:
        methods = (kind.system.__name__, set(kind.evaluators), set(kind.optimizers))
        row = next((x for x in rows if (x[0], *x[2:]) == methods), None)
        assert row, methods
        assert {x.__name__ for x in kind.policies} & set(mi.__all__) <= row[1], kind.name
        rows.remove(row)
    assert [row[0] for row in rows] == ["MDP"]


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
