"""Families and policies from files and data frames."""

import math
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from mdp_inv._model.policies import CanOrder
from mdp_inv._model.systems import Family, item_names
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError
from mdp_inv._verbs.methods import System
from mdp_inv.markov import MDP

from .cells import is_missing, read_name
from .documents import Grid, Reading, opened
from .policy_records import policy_from_record
from .records import ITEM_KEYS, LAW_KEYS, check_version, system_from_record
from .tables import TOTALS, Table, rating_by, simplified

_SHARED_KEYS = ("major_cost", "review_period", "Q", "format_version", "mdp_inv_version")
_POLICY_KEYS = ("s", "c", "S", "R", "multiple")
_KEYS = (*ITEM_KEYS, *_POLICY_KEYS, *_SHARED_KEYS)
_ALIASES = {"item": "name", "reorderpoint": "s", "canorderpoint": "c", "orderupto": "S"}
_TEXT_KEYS = ("name", "charge", "mdp_inv_version")
_RATING = rating_by([*_KEYS, *_ALIASES])


def read_family(
    source: Any,
    *,
    major_cost: float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Family:
    """A family from a TOML, JSON, CSV or Excel file, or from a pandas DataFrame.

    Parameters
    ----------
    source : path or DataFrame
    major_cost : float, optional
        It takes the place of any in the source.
    encoding : str, optional
        Of a text file that is neither UTF-8 nor UTF-16.
    decimal : {".", ","}, optional
        The decimal mark, for a table whose numbers leave it open.
    sheet : str, optional
        Of a workbook that has several tables.
    """
    return as_family(system_in(source, Reading(encoding, decimal, sheet), major_cost))


def read_system(
    source: Any,
    *,
    major_cost: float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Any:
    """A system of any kind that `save` writes, or an `MDP`, as for `read_family`."""
    return system_in(source, Reading(encoding, decimal, sheet), major_cost)


def as_family(system: System | MDP) -> Family:
    if not isinstance(system, Family):
        raise InputError(f"a family is needed, and this describes a {type(system).__name__}")
    return system


def system_in(source: Any, reading: Reading, major_cost: float | None = None) -> System | MDP:
    with opened(source, reading, _RATING) as content:
        if not isinstance(content, Grid):
            return system_from_record(content, major_cost)
        table = Table(content, _RATING, "the columns rate and holding_cost")
        rows, shared = _records(table, table.places(_KEYS, _ALIASES), reading, ITEM_KEYS)
        record = {"items": rows, "major_cost": shared.get("major_cost")}
        return system_from_record(record, major_cost, [f"row {number}" for number, _ in table.rows])


def read_policy(
    source: Any,
    family: Family | None = None,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Any:
    """A policy from a file or a DataFrame, as for `read_family`. A saved result will do too.

    With `family`, the rows of a table are matched to its items by name.
    """
    reading = Reading(encoding, decimal, sheet)
    with opened(source, reading, _RATING) as content:
        if not isinstance(content, Grid):
            return policy_from_record(content)
        table = Table(content, _RATING, "the columns s, c and S")
        is_result = "mdp_inv_version" in table.titles and "cost" in table.titles
        if is_result:  # its other columns are measures
            wanted = {*_POLICY_KEYS, *_SHARED_KEYS, "item"} & set(table.titles)
            places = {_ALIASES.get(key, key): table.titles.index(key) for key in wanted}
        else:
            places = table.places(_KEYS, _ALIASES)
        rows, shared = _records(table, places, reading, ("name", *_POLICY_KEYS))
        return _policy(table, rows, shared, family)


def _records(
    table: Table, places: dict[str, int], reading: Reading, keys: Collection[str]
) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """Each row's values under these keys, and the values that all rows share."""
    numeric = [place for key, place in places.items() if key not in _TEXT_KEYS]
    numbers = table.numbers(numeric, reading.decimal)

    def value(key: str, cell: Any) -> Any:
        if key in _TEXT_KEYS:
            return read_name(cell).lower() if key == "charge" else read_name(cell)
        if key in LAW_KEYS and (key != "lead_time" or {":", "="} & set(str(cell))):
            return numbers.read_law(cell)
        return numbers.read(cell, share=key == "fill_rate", whole=key in (*_POLICY_KEYS, "Q"))

    readers: dict[str, Callable[[Any], Any]] = {key: partial(value, key) for key in places}
    records, shared = [], dict[str, Any]()
    for row in table.rows:
        record = {}
        for key, place in places.items():
            if row[1][place] is None or (key != "name" and is_missing(row[1][place])):
                continue
            if key in keys:
                record[key] = table.read(row, place, readers[key])
            elif key in _SHARED_KEYS:
                found = table.read(row, place, readers[key])
                if shared.setdefault(key, found) != found:
                    where = table.where(row[0], place)
                    raise InputError(
                        f"{where}: must be the same in every row, got {shared[key]} and {found}"
                    )
        records.append(record)
    check_version(shared)
    if "format_version" not in shared:  # we write no totals
        _refuse_totals(table, places, records)
    return records, shared


def _refuse_totals(table: Table, places: dict[str, int], records: list[dict[str, Any]]) -> None:
    """An item may be called Total. A row is a total if it has the others' sum, or too little."""
    for row, record in zip(table.rows, records, strict=True):
        if simplified(record.get("name")) not in TOTALS or "pmf" in record:
            continue
        key = next((key for key in ("rate", "mean", "S", "R") if key in record), None)
        others = sum(other.get(key or "", 0) for other in records if other is not record)
        costless = key in ("rate", "mean") and "holding_cost" not in record
        if key is None or costless or math.isclose(record[key], others, rel_tol=2e-3):
            raise InputError(
                f"{table.where(row[0], places['name'])}: this looks like a total, which is no "
                "item. Delete the row, or give the item another name"
            )


def _policy(
    table: Table, rows: list[dict[str, Any]], shared: dict[str, Any], family: Family | None
) -> Any:
    keys = [key for key in _POLICY_KEYS if any(key in row for row in rows)]
    for (number, _), row in zip(table.rows, rows, strict=True):
        with checks.about(f"row {number}"):
            for key in keys:
                if key not in row:
                    raise InputError(f"{key} is missing")
                checks.whole(key, row[key])
            if keys == ["s", "c", "S"]:
                CanOrder(row["s"], row["c"], row["S"])
    if (
        family is not None
        and any("name" in row for row in rows)
        and any(x.name for x in family.items)
    ):
        rows = _in_order_of(item_names(family.items), rows)
    record = {"multiples" if key == "multiple" else key: [row[key] for row in rows] for key in keys}
    if keys in (["R"], ["s", "S"]) and len(rows) == 1:
        record = {key: rows[0][key] for key in keys}
    elif keys == ["s", "S"] and "review_period" not in shared:
        record["c"] = record["s"]
    return policy_from_record(
        record | {k: shared[k] for k in ("Q", "review_period") if k in shared}
    )


def _in_order_of(names: tuple[str, ...], rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    given = [row.get("name") for row in rows]
    if given == list(names):
        return rows
    for name in names:
        if given.count(name) != 1 or len(given) != len(names):
            raise InputError(
                f"the policy must have one row for each item, got {len(given)} rows for "
                f"{len(names)} items, and {given.count(name)} for {name!r}"
            )
    return [rows[given.index(name)] for name in names]
