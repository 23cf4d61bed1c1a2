"""A decision process to and from the plain data of a file."""

import math
from collections.abc import Hashable
from enum import Enum

import numpy as np
from scipy import sparse

from mdp_inv._support import checks
from mdp_inv._support.errors import InputError
from mdp_inv._support.records import Record, read_mapping, read_numeric_keys
from mdp_inv._systems.kind import FileForm
from mdp_inv.markov import MDP

_DEEPEST_LABEL = 20  # tuples within tuples


def read_mdp(record: Record) -> MDP:
    """`transitions` has a mapping from next state to probability for each row.

    With `running_cost`, the part of each cost that accrues over the sojourn, time is continuous.
    """
    rows = checks.listed("transitions", record["transitions"], "{next state: probability}")
    laws = [
        read_numeric_keys("transitions", read_mapping("a row of transitions", row)) for row in rows
    ]
    states = [
        checks.whole("state", x, 0, len(rows) - 1)
        for x in checks.listed("state", record["state"], "numbers")
    ]
    count = max(states, default=0) + 1
    matrix = sparse.dok_array((len(laws), count))
    for row, law in enumerate(laws):
        for target, chance in law.items():
            column = checks.whole(f"a next state in row {row}", target, 0, count - 1)
            matrix[row, column] = checks.non_negative(f"a probability in row {row}", chance)
    labels = {
        key: [_label(key, x) for x in checks.listed(key, record[key], "labels")]
        for key in record.keys() & {"state_labels", "action_labels"}
    }
    mdp = MDP(states, record["cost"], matrix, record.get("time"), **labels)
    if "running_cost" in record:
        mdp._make_continuous(record["running_cost"])
    return mdp


def _label(field: str, given: object, depth: int = 0) -> Hashable:
    """A list stands for a tuple, and an empty table for None, which TOML lacks."""
    if isinstance(given, list) and depth < _DEEPEST_LABEL:
        return tuple(_label(field, part, depth + 1) for part in given)
    if given is None or given == {}:
        return None
    if not isinstance(given, str | int | float):
        raise InputError(f"{field} must hold text, numbers or lists, got {checks.show(given)}")
    return given


def _label_record(label: object, depth: int = 0) -> object:
    label = label.item() if isinstance(label, np.number | np.bool_ | np.str_) else label
    if isinstance(label, tuple) and depth < _DEEPEST_LABEL:
        return [_label_record(part, depth + 1) for part in label]
    if label is None:
        return {}
    if isinstance(label, Enum) and isinstance(label, str | int):  # it equals its value
        return label.value
    if isinstance(label, str | int) or (isinstance(label, float) and math.isfinite(label)):
        return label
    raise InputError(
        f"a file can hold labels made of text, numbers, None and tuples, got {checks.show(label)}. "
        "Give the MDP such labels, or pickle it"
    )


def mdp_record(mdp: MDP) -> Record:
    matrix = mdp.transitions
    laws = zip(
        *(np.split(x, matrix.indptr[1:-1]) for x in (matrix.indices, matrix.data)), strict=True
    )
    record = {
        **{key: getattr(mdp, key).tolist() for key in ("state", "cost", "time")},
        "transitions": [dict(zip(map(str, to), p.tolist(), strict=True)) for to, p in laws],
    }
    if (running := mdp._running_cost()) is not None:
        record["running_cost"] = running.tolist()
    named = {"state_labels": mdp._states.given, "action_labels": mdp._labels.actions}
    return record | {key: [*map(_label_record, x)] for key, x in named.items() if x is not None}


MDP_FORM = FileForm(
    keys=("state", "cost", "time", "transitions", "running_cost", "state_labels", "action_labels"),
    needed=("state", "cost", "transitions"),
    read=read_mdp,
    write=mdp_record,
)
