"""Results, families and policies to files."""

import csv
import io
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from mdp_inv._model.policy import Policy
from mdp_inv._model.results import Evaluation, Simulation
from mdp_inv._support import checks, text
from mdp_inv._support.atomic import replacing
from mdp_inv._support.cells import as_text
from mdp_inv._support.errors import InputError, InputTypeError
from mdp_inv._support.records import VERSIONS
from mdp_inv._support.text import CONTROLS
from mdp_inv._systems.registry import is_system
from mdp_inv.markov import MDP

from .latex import latex_table
from .records import policy_from_record, system_record
from .reports import Report, report_of
from .source import FilePath, read_path

SUFFIXES = (".json", ".csv", ".tex", ".toml")


def save(thing: object, path: FilePath) -> None:
    """Write a result, a system or a policy, in the format that the file's suffix names.

    A result goes to .json, .csv or .tex, with the package's version and its settings. A system
    goes to any of these or to .toml, and a policy to .json or .toml. The file
    takes the place of an old one only once it is complete.

    Parameters
    ----------
    thing
        A result, a system or a policy.
    path : path

    Examples
    --------
    >>> import mdp_inv as mi
    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp(), "item.toml")
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> mi.save(item, path)
    >>> mi.read_system(path) == item
    True
    """
    write(thing, read_path(path))


def write(thing: Any, path: Path, settings: Mapping[str, Any] | None = None) -> None:
    suffix = check_suffix(path, SUFFIXES)
    if suffix == ".json":
        document = document_of(thing, settings)
        if isinstance(thing, Evaluation | Simulation):  # what `to_dict` leaves out for its bulk
            whole, brief = thing.policy._record(), document["policy"]
            document["policy"] = whole if len(whole) > len(brief) + 1 else brief
        content = json_text(document)
    elif suffix == ".toml":
        if hasattr(thing, "to_dict"):
            raise InputError(f"a result is saved as .json, .csv or .tex, got {path.name}")
        content = toml_text(document_of(thing))
    else:
        report = report_of(thing)
        report = report._replace(settings={**(settings or {}), **report.settings})
        content = latex_table(report) if suffix == ".tex" else _csv_text(report)
    with replacing(path) as file:
        file.write(content)


def check_suffix(path: Path, allowed: tuple[str, ...]) -> str:
    return checks.choice(f"the suffix of {path.name!r}", path.suffix.lower(), allowed)


def document_of(thing: Any, settings: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The plain data that a JSON or TOML file holds."""
    if is_system(thing) or isinstance(thing, MDP):
        return VERSIONS | system_record(thing)
    if isinstance(thing, Policy | tuple | list):
        record = thing._record() if isinstance(thing, Policy) else text.plain(thing)
        policy_from_record(record)  # a file that could not be read back is not written
        return VERSIONS | {"policy": record}
    if isinstance(thing, Mapping) and "format_version" in thing:
        return dict(thing)
    if not hasattr(thing, "to_dict"):
        raise InputTypeError(f"save takes a result, a system or a policy, got {checks.show(thing)}")
    settings = dict(settings or {})
    with suppress(InputTypeError):
        settings |= report_of(thing).settings
    return VERSIONS | {"settings": settings} | thing.to_dict()


def json_text(document: Any) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def toml_text(record: Mapping[str, Any]) -> str:
    import tomli_w

    def without_nulls(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: without_nulls(x) for key, x in value.items() if x is not None}
        return value

    def escaped(found: re.Match[str]) -> str:
        return found[0] if found[0] in "\t\n" else f"\\u{ord(found[0]):04x}"

    return CONTROLS.sub(escaped, tomli_w.dumps(without_nulls(record)))


def _csv_text(report: Report) -> str:
    shared = {**report.totals, **report.settings, **VERSIONS}
    rows = [row | {key: x for key, x in shared.items() if key not in row} for row in report.rows]
    buffer = io.StringIO()
    writer = csv.DictWriter(buffer, list(dict.fromkeys(key for row in rows for key in row)))
    writer.writerow({key: as_text(key) for key in writer.fieldnames})
    writer.writerows({key: _cell(key, value) for key, value in row.items()} for row in rows)
    text = buffer.getvalue()
    return text if text.isascii() else "\ufeff" + text  # or a spreadsheet assumes a code page


def _cell(key: str, value: Any) -> Any:
    if isinstance(value, Mapping | list):
        return json.dumps(value)
    if type(value) is int and abs(value) >= 10**15:  # a seed, whose last digits would be lost
        return f"'{value}"
    return as_text(value) if isinstance(value, str) and key not in VERSIONS else value
