"""Systems, policies and grids from what is typed on the command line."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from mdp_inv._model.constant import ConstantDemand
from mdp_inv._model.contracts import Miltenburg
from mdp_inv._model.systems import Family, item_names
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError
from mdp_inv._verbs.methods import OPTIMIZERS, entry_for
from mdp_inv._verbs.optimize import optimize
from mdp_inv._workbench.files.documents import Reading
from mdp_inv._workbench.files.policy_records import policy_from_record
from mdp_inv._workbench.files.reading import as_family, read_policy, system_in
from mdp_inv._workbench.files.source import parse_json


def system_from(
    file: Path, reading: Reading, major_cost: float | None, item: str | None, constant: bool = False
) -> Any:
    if item is None:
        system = system_in(file, reading, major_cost)
        return ConstantDemand.from_family(as_family(system)) if constant else system
    family = as_family(system_in(file, reading, 0))
    names = item_names(family.items)
    return family.items[names.index(checks.choice("--item", item, names))]


def policy_from(given: str | None, file: Path, system: Any, reading: Reading) -> Any:
    family = system if isinstance(system, Family) else getattr(system, "family", None)
    if given is None:
        try:
            return read_policy(file, family, **reading._asdict())
        except InputError as error:
            raise InputError(f"{error}. Give a policy in the file, or as --policy") from None
    methods = entry_for(system, OPTIMIZERS)
    if given == "Miltenburg":
        return Miltenburg()
    if given in methods:
        return optimize(system, given).policy
    if os.path.exists(given) or re.search(r"\.[a-zA-Z]\w*$", given):
        return read_policy(given, family, **reading._replace(sheet=None)._asdict())
    with checks.about("--policy"):
        if "=" in given:
            pairs = re.split(r"[\s;,]+(?=\w+=)", given.strip())
            return policy_from_record(dict(map(assignment, pairs)))
        if not re.fullmatch(r"[-\d\s,;()\[\]]+", given):
            checks.choice("a method", given, methods)
        levels = [int(level[:20]) for level in re.findall(r"-?\d+", given)]
        if family and len(levels) % 3:
            raise InputError(f"each item needs three levels s,c,S, got {checks.show(given)}")
        return policy_from_record(np.reshape(levels, (-1, 3)).tolist() if family else levels)


def assignment(text: str) -> tuple[str, Any]:
    """KEY=VALUE, where the value is JSON, numbers with commas between them, or a word."""
    key, sign, value = text.partition("=")
    if not sign:
        raise InputError(f"KEY=VALUE is needed, got {checks.show(text)}")
    for form in (value, f"[{value}]"):
        try:
            return key.strip(), parse_json(form)
        except InputError:
            continue
    return key.strip(), value


def grid_from(texts: list[str]) -> dict[str, list[float]]:
    grid = {}
    for text in texts:
        key, _, values = text.rpartition("=")
        try:
            if ":" in values:
                first, last, count = map(float, values.split(":"))
                spread = np.linspace(first, last, checks.whole("the count", count, 1, 10**6))
                numbers = [float(f"{value:.12g}") for value in spread]
            else:
                numbers = [float(value) for value in values.split(",")]
        except ValueError:
            raise InputError(
                f"--vary takes KEY=1,2,5 or KEY=FIRST:LAST:COUNT, got {checks.show(text)}"
            ) from None
        if key in grid:
            raise InputError(f"--vary names {key!r} twice")
        grid[key] = numbers
    return grid
