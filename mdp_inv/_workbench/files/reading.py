"""Systems and policies from files and data frames."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any

from mdp_inv._model.item import ITEM_KEYS, LAW_KEYS, ItemData, item_names, items_of
from mdp_inv._model.policy import column_title
from mdp_inv._support import checks
from mdp_inv._support.cells import is_missing, read_name
from mdp_inv._support.errors import InputError
from mdp_inv._support.records import VERSIONS, Placed, Record, check_version, read_mapping
from mdp_inv._systems.registry import USUAL_KIND

from .documents import Grid, Reading, opened
from .records import file_forms, policy_classes, policy_from_record, system_from_record
from .reports import POLICY_COLUMN, SYSTEM_COLUMN
from .source import LARGEST_DATA_FILE, parse_json
from .tables import TOTALS, Table, rating_by, simplified

_ALIASES = {"item": "name", "reorderpoint": "s", "canorderpoint": "c", "orderupto": "S"}
_TRUTHS = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(
    ("false", "no", "n", "0"), False
)
_JSON_KEYS = (SYSTEM_COLUMN, POLICY_COLUMN)
_TEXT_KEYS = ("name", "charge", "distribution", "lost_sales", "mdp_inv_version")


def read_system(
    source: object,
    *,
    major_cost: float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Any:
    """A system of any kind that `save` writes, or an `MDP`, as for `read_family`.

    Parameters
    ----------
    source : path or DataFrame
    major_cost : float, optional
    encoding, decimal, sheet
        As for `read_family`.

    Returns
    -------
    system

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
    return system_in(source, Reading(encoding, decimal, sheet), major_cost)


def system_in(
    source: object, reading: Reading, major_cost: float | None = None, kind: str | None = None
) -> Any:
    """`kind` takes the place of the source's."""
    rating = rating_by([*_keys(), *_ALIASES])
    with opened(source, reading, rating) as content:
        if isinstance(content, Grid):
            table = Table(content, rating, "the columns rate and holding_cost")
            rows, shared = _records(table, table.places(_keys(), _ALIASES), reading, ITEM_KEYS)
            content = read_mapping(SYSTEM_COLUMN, shared.get(SYSTEM_COLUMN, {}))
            form = file_forms().get(str(content.get("kind")), USUAL_KIND.file_form)
            own = {"items": rows, "item": rows[0], "major_cost": shared.get("major_cost")}
            content |= {key: value for key, value in own.items() if key in form.keys}
        if kind and isinstance(content, Mapping | list):
            content = {
                **({"items": content} if isinstance(content, list) else content),
                "kind": kind,
            }
        return system_from_record(content, major_cost)


def _policy_keys() -> tuple[dict[str, str], list[str]]:
    """The field of each column that has a value for each item, and the columns that all share."""
    classes = policy_classes().values()
    own = {column_title(name): name for policy in classes for name in policy._item_fields}
    return own, [*dict.fromkeys(field for policy in classes for field in policy._shared_fields)]


def _shared_keys() -> list[str]:
    return ["major_cost", *_policy_keys()[1], *VERSIONS, *_JSON_KEYS]


def _keys() -> list[str]:
    return [*ITEM_KEYS, *_policy_keys()[0], *_shared_keys()]


def read_policy(
    source: object,
    family: object = None,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Any:
    """A policy from a file or a DataFrame, as for `read_family`. A saved result will do too.

    With `family`, the rows of a table are matched to its items by name.

    Parameters
    ----------
    source : path or DataFrame
    family : Family, optional
    encoding, decimal, sheet
        As for `read_family`.

    Returns
    -------
    policy

    Examples
    --------
    >>> import mdp_inv as mi
    >>> import pandas as pd
    >>> mi.read_policy(pd.DataFrame({"s": [2], "c": [9], "S": [15]}))
    (CanOrder(s=2, c=9, S=15),)
    """
    reading = Reading(encoding, decimal, sheet)
    rating, columns = rating_by([*_keys(), *_ALIASES]), _policy_keys()[0]
    with opened(source, reading, rating, LARGEST_DATA_FILE) as content:
        if not isinstance(content, Grid):
            return policy_from_record(content)
        table = Table(content, rating, "the columns s, c and S")
        is_result = "mdp_inv_version" in table.titles and "cost" in table.titles
        if is_result:  # its other columns are measures
            wanted = {*columns, *_shared_keys(), "item"} & set(table.titles)
            places = {_ALIASES.get(key, key): table.titles.index(key) for key in wanted}
        else:
            places = table.places(_keys(), _ALIASES)
        rows, shared = _records(table, places, reading, ("name", *columns))
        if POLICY_COLUMN in shared:
            return policy_from_record(shared[POLICY_COLUMN])
        return _policy(rows, shared, items_of(family))


def _policy(rows: list[Placed], shared: Record, items: Sequence[ItemData]) -> Any:
    columns, shared_fields = _policy_keys()
    keys = [key for key in columns if any(key in row for row in rows)]
    for row in rows:
        with checks.about(row.place):
            for key in keys:
                if key not in row:
                    raise InputError(f"{key} is missing")
    if any("name" in row for row in rows) and any(item.name for item in items):
        rows = _in_order_of(item_names(items), rows)
    common = {key: shared[key] for key in shared_fields if key in shared}
    alone = {columns[key]: rows[0][key] for key in keys} | common
    if len(rows) == 1 and any(
        own._item_fields and own._likeness(alone) == len(alone) for own in policy_classes().values()
    ):
        return policy_from_record(alone)

    def policy_of(part: list[Placed]) -> Any:
        return policy_from_record(
            {columns[key]: [row[key] for row in part] for key in keys} | common
        )

    for row in rows:
        with checks.about(row.place):  # so that a fault is named by its row
            policy_of([row])
    return policy_of(rows)


def _records(
    table: Table, places: dict[str, int], reading: Reading, keys: Collection[str]
) -> tuple[list[Placed], Record]:
    """Each row's values under these keys, and the values that all rows share."""
    numeric = [place for key, place in places.items() if key not in (*_TEXT_KEYS, *_JSON_KEYS)]
    wholes, shared_keys = {*_policy_keys()[0], "Q"}, _shared_keys()
    numbers = table.numbers(numeric, reading.decimal)

    def value(key: str, cell: Any) -> Any:
        if key in _JSON_KEYS:
            return parse_json(str(cell))
        if key in _TEXT_KEYS:
            if key == "lost_sales":
                word = str(cell).lower().removesuffix(".0")
                return _TRUTHS[checks.choice("lost_sales", word, _TRUTHS)]
            return read_name(cell).lower() if key in ("charge", "distribution") else read_name(cell)
        if key in LAW_KEYS and (key != "lead_time" or {":", "="} & set(str(cell))):
            return numbers.read_law(cell)
        return numbers.read(cell, share=key == "fill_rate", whole=key in wholes)

    readers: dict[str, Callable[[Any], Any]] = {key: partial(value, key) for key in places}
    records, shared = [], Record()
    for row in table.rows:
        record = Placed()
        record.place = f"row {row[0]}"
        for key, place in places.items():
            if row[1][place] is None or (key != "name" and is_missing(row[1][place])):
                continue
            if key in keys:
                record[key] = table.read(row, place, readers[key])
            elif key in shared_keys:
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


def _refuse_totals(table: Table, places: dict[str, int], records: list[Placed]) -> None:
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


def _in_order_of(names: tuple[str, ...], rows: list[Placed]) -> list[Placed]:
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
