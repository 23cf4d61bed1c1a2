"""The Python reference, from the docstrings.

The index lists each name once, in a `names` block that says which page has its entry. That page
holds an `entries` block. A docstring that disagrees with its object is a warning.
"""

import dataclasses
import inspect
import re
from collections.abc import Iterator
from operator import attrgetter
from pathlib import Path
from typing import Any

from docutils import nodes
from numpydoc.docscrape import NumpyDocString, Parameter
from numpydoc.docscrape_sphinx import SphinxDocString
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective

import mdp_inv

_INDEX = "reference/python"


def _pages(env: BuildEnvironment) -> dict[str, list[str]]:
    index = Path(env.srcdir, f"{_INDEX}.md").read_text(encoding="utf-8")
    blocks = re.findall(r"^```\{names\} (\S+)\n(.*?)^```", index, flags=re.M | re.S)
    return {f"{_INDEX}/{page}": names.split() for page, names in blocks}


def _entries(env: BuildEnvironment) -> dict[str, Any]:
    return {name: attrgetter(name)(mdp_inv) for page in _pages(env).values() for name in page}


def _short_names(entries: dict[str, Any]) -> dict[str, str]:
    """The entry that each word stands for. A class goes without its module, as `Bed` does."""
    return {x.__name__ if inspect.isclass(x) else name: name for name, x in entries.items()}


class Names(SphinxDirective):
    """A table with a link to each name's entry, and the first line of its docstring."""

    required_arguments, has_content = 1, True

    def run(self) -> list[nodes.Node]:
        rows = ["```{table}", ":class: names", "", "| Name | Summary |", "| --- | --- |"]
        for name in " ".join(self.content).split():
            summary = attrgetter(name)(mdp_inv).__doc__.partition("\n")[0].replace("|", r"\|")
            rows.append(f"| {{py:obj}}`{name} <mdp_inv.{name}>` | {summary} |")
        return self.parse_text_to_nodes("\n".join([*rows, "```"]))


class Entries(SphinxDirective):
    """The entries that the index assigns to this page."""

    def run(self) -> list[nodes.Node]:
        entries, lines = _entries(self.env), []
        for name in _pages(self.env)[self.env.docname]:
            lines += _autodoc(name, entries)
        return self.parse_text_to_nodes("\n".join(["```{eval-rst}", *lines, "```"]))


def _autodoc(name: str, entries: dict[str, Any]) -> list[str]:
    value = entries[name]
    if inspect.isfunction(value):
        return [f".. autofunction:: mdp_inv::{name}", ""]
    if issubclass(value, Exception):
        return [f".. autoexception:: mdp_inv::{name}", "   :show-inheritance:", ""]
    inherited = _inherited(value, entries)
    own = [x for x in _members(value) if x not in inherited]
    options = [f"   :members: {', '.join(own)}", "   :undoc-members:"] if own else []
    return [f".. autoclass:: mdp_inv::{name}", *options, ""]


def _fields(kind: type) -> list[str]:
    if issubclass(kind, tuple):
        return list(kind._fields)
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    return [x.name for x in fields if x.name[0] != "_"]


def _members(kind: type) -> list[str]:
    """The methods and properties, but for those of a built-in base and those that only refuse."""
    others = {x for base in kind.__mro__ if base.__module__ == "builtins" for x in dir(base)}
    return [
        name
        for name in sorted({*dir(kind)} - others - {*_fields(kind)})
        if name[0] != "_" and getattr(getattr(kind, name), "__name__", "") != "refuse"
    ]


def _inherited(kind: type, entries: dict[str, Any]) -> dict[str, str]:
    """For each member that the entry of a base describes, the name of that entry."""
    return {
        member: name
        for base in kind.__mro__[1:]
        for name, value in entries.items()
        if value is base
        for member in (*_fields(base), *_members(base))
    }


def _names(rows: list[Parameter]) -> list[str]:
    return [name.strip() for row in rows for name in row.name.split(",")]


def _arguments(value: Any) -> list[str]:
    if not callable(value) or (inspect.isclass(value) and issubclass(value, Exception)):
        return []
    stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    parameters = inspect.signature(value).parameters.values()
    return [stars.get(x.kind, "") + x.name for x in parameters if x.name != "self"]


def _faults(value: Any, doc: NumpyDocString, entries: dict[str, Any]) -> Iterator[str]:
    if not any(doc["Summary"]):
        yield "has no docstring"
    parameters, attributes = _names(doc["Parameters"]), _names(doc["Attributes"])
    if parameters and sorted(parameters) != sorted(_arguments(value)):
        yield f"describes the parameters {parameters}, but takes {_arguments(value)}"
    for row in (*doc["Returns"], *doc["Attributes"]):
        for word in re.findall(r"\b[A-Z]\w+", row.type):
            if hasattr(mdp_inv, word) and word not in _short_names(entries):
                yield f"gives the class {word}, which has no entry"
    if inspect.isclass(value):
        fields = {*_fields(value), *inspect.get_annotations(value)}
        if unknown := [x for x in attributes if x not in fields or attributes.count(x) > 1]:
            yield f"describes {unknown} twice, or has no such attribute"
        described = {*parameters, *attributes, *_inherited(value, entries)}
        if missing := [x for x in _fields(value) if x not in described]:
            yield f"does not describe {missing}"


def _targets(names: list[str]) -> list[str]:
    """Each attribute is a target of its own, so that the general index and the search know it."""
    first, *others = names
    return [f".. py:attribute:: {first}", *(f"   {x}" for x in others), "   :no-contents-entry:"]


def _attributes(rows: list[Parameter]) -> Iterator[str]:
    for row in rows:
        yield from _targets(_names([row]))
        yield from [f"   :type: {row.type}"] if row.type else []
        yield from ("", *(f"   {line}" for line in row.desc), "")


def _inherited_links(inherited: dict[str, str]) -> Iterator[str]:
    for base in dict.fromkeys(inherited.values()):
        members = sorted(member for member in inherited if inherited[member] == base)
        yield from (*_targets(members), "   :no-typesetting:", "")
        links = ", ".join(f":py:obj:`~mdp_inv.{base}.{member}`" for member in members)
        yield from (f"From `{base}` it has {links}.", "")


def _rewrite(app: Sphinx, what: str, name: str, value: Any, options: Any, lines: list[str]) -> None:
    """From NumPy's form to reStructuredText, with a link wherever another entry is named."""
    entries, doc = _entries(app.env), SphinxDocString("\n".join(lines))
    for fault in _faults(value, doc, entries):
        logging.getLogger(__name__).warning("%s %s", name, fault)
    own = {name.rpartition(".")[2], *_arguments(value), *_names(doc["Attributes"])}
    targets = _short_names(entries)

    def link(word: re.Match[str]) -> str:
        if word[1] not in targets or word[1] in own:
            return word[0]
        return f":py:obj:`{word[1]} <mdp_inv.{targets[word[1]]}>`"

    for section in ("Parameters", "Returns", "Raises"):
        doc[section] = [
            x._replace(type=re.sub(r"\b([A-Z]\w+)", link, x.type)) for x in doc[section]
        ]
    attributes, doc["Attributes"] = doc["Attributes"], []
    text = str(doc).splitlines()
    if inspect.isclass(value):
        text += ["", *_inherited_links(_inherited(value, entries)), *_attributes(attributes)]
    lines[:] = [re.sub(r"(?<![`:])`([\w.]+)`(?!`)", link, line) for line in [*text, ""]]


def _signature(
    app: Sphinx, what: str, name: str, value: Any, options: Any, signature: str | None, _: object
) -> tuple[str, None] | None:
    """Users do not make results, so their constructors are not shown."""
    if signature and inspect.isclass(value) and "Parameters\n" not in (value.__doc__ or ""):
        return "", None
    return None


def _outdated(app: Sphinx, *_: object) -> list[str]:
    """Sphinx cannot tell which file a public name comes from, so it would miss a new docstring."""
    return [_INDEX, *_pages(app.env)]


def setup(app: Sphinx) -> None:
    app.setup_extension("sphinx.ext.autodoc")
    app.add_directive("names", Names)
    app.add_directive("entries", Entries)
    app.connect("autodoc-process-docstring", _rewrite)
    app.connect("autodoc-process-signature", _signature)
    app.connect("env-get-outdated", _outdated)
