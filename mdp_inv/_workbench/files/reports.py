"""A result as one tidy table, with what it takes to repeat it."""

import json
import re
from collections.abc import Mapping
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np

from mdp_inv._model.bound import LowerBound
from mdp_inv._model.comparison import (
    BEST_KNOWN_COLUMNS,
    LEFT_OUT,
    TRUNCATED,
    Comparison,
    Levels,
    comparison_row,
)
from mdp_inv._model.regret import WORST, Regret
from mdp_inv._model.results import (
    COST_PARTS,
    ITEM_MEASURES,
    Evaluation,
    Measures,
    Optimization,
    Simulation,
)
from mdp_inv._support import checks, text
from mdp_inv._support.errors import InputTypeError
from mdp_inv._systems.registry import USUAL_KIND, is_system
from mdp_inv.markov import Solution

from .columns import words_for
from .records import system_record

SYSTEM_COLUMN = "system"  # what has no column of its own, as JSON
POLICY_COLUMN = "whole_policy"
_WHOLE_LIST = 104  # entries, in a table with a row for each list: two years of weeks
_TOTALS = ("cost", *COST_PARTS, "order_rate")


class Report(NamedTuple):
    """A CSV file repeats `totals` and `settings` in each row.

    A LaTeX table shows the columns `brief`, of `lines` if there are any and else of `rows`. It
    has the `notes` as comments. `inputs` name the columns that hold no results.
    """

    rows: list[dict[str, Any]]
    settings: dict[str, Any]
    brief: tuple[str, ...]
    totals: Mapping[str, Any] = {}
    lines: list[dict[str, Any]] | None = None
    inputs: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


@singledispatch
def report_of(result: object) -> Report:
    """Of a system: a row for each item, with its other keys in every row."""
    if not is_system(result):
        raise InputTypeError(f"a table cannot be made of {checks.show(result)}")
    record = system_record(result)
    rows = record.pop("items", None) or [record.pop("item", {})]
    totals = {"major_cost": record.pop("major_cost")} if "major_cost" in record else {}
    if record["kind"] != USUAL_KIND.name:
        totals[SYSTEM_COLUMN] = record
    keys = tuple(dict.fromkeys(key for row in rows for key in row))
    if keys:
        return Report(rows, {}, keys, totals, inputs=keys)
    lines = [
        {"parameter": re.sub("[._]", " ", key), "setting": words_for(value, _WHOLE_LIST)}
        for key, value in flattened(record).items()
    ]
    return Report(rows, {}, ("parameter", "setting"), totals, lines)


def flattened(record: Mapping[str, Any]) -> dict[str, Any]:
    """With keys such as "warehouse.lead_time". A law, whose keys are numbers, stays whole."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, Mapping) and all(str(x).isidentifier() for x in value):
            flat |= {f"{key}.{name}": x for name, x in flattened(value).items()}
        elif value not in (None, []):
            flat[key] = value
    return flat


@report_of.register
def _of_comparison(result: Comparison) -> Report:
    rows = [comparison_row(row) for row in result]
    settings = {"seed": result.seed, "precision": result.precision}
    simulated = ("half_width",) * any(row.half_width for row in result)
    by = ("true_by",) * any(row.true_by == TRUNCATED for row in result)
    costs = ("predicted_cost", "true_cost", *simulated, *by)
    brief = ("method", *costs, "error", "gap", "gap_to_bound", *BEST_KNOWN_COLUMNS)
    if result.optimum is None and result.lower_bound is None and len(result) > 1:
        brief += ("gap_to_cheapest",)
    brief += ("meets_targets",) * any(result.fill_rate_targets)
    totals = ("optimum", "lower_bound", "best_known", "best_known_by")
    settings |= {x: y for x in ("review_period", "discount_rate") if (y := getattr(result, x))}
    lines = [
        row | {"meets_targets": "unsure"} if row["meets_targets"] is None else row for row in rows
    ]
    lines += [{"method": name, "true_cost": LEFT_OUT} for name in result.left_out]
    known = {key: getattr(result, key) for key in totals}
    return Report(rows, settings, brief, known, lines, notes=result.notes)


@report_of.register
def _of_levels(result: Levels) -> Report:
    rows = result._records()
    return Report(rows, {}, tuple(rows[0]))


@report_of.register
def _of_policy(result: Evaluation | Simulation) -> Report:
    rows, brief = _by_item(result) if result._names else _by_part(result)
    names = _TOTALS if result._names else ("cost", "order_rate")
    totals = _measures(result, names + result._totals(), 0)
    if not result._names and "bounds" in result.details:
        totals["lower_bound"], totals["upper_bound"] = map(float, result.details["bounds"])
    totals |= {key: x for key, x in result.details.items() if isinstance(x, float)}
    if (
        not result.policy._item_fields
        and len(json.dumps(record := result.policy._record())) < 30_000
    ):
        totals[POLICY_COLUMN] = record  # a spreadsheet's cell holds no more
    if isinstance(result, Simulation):
        settings: dict[str, Any] = {"seed": result.seed, "precision": result.precision}
    else:
        totals |= {"exact": result.exact, "error_bound": text.plain(result.error_bound)}
        if result.error_estimate is not None:
            totals["error_estimate"] = result.error_estimate
        settings = {"method": result.method}
        if isinstance(result, Optimization):
            settings["options"] = text.plain(result.options)
    lines = [  # an argument that is not set tells a reader nothing
        row | {"policy": re.sub(r", \w+=None", "", row["policy"])} if "policy" in row else row
        for row in rows
    ]
    return Report(rows, settings, brief, totals, lines)


def _by_item(result: Evaluation | Simulation) -> tuple[list[dict[str, Any]], tuple[str, ...]]:
    levels = result.policy._rows(len(result._names))
    rows = [
        {"item": name, **own, **_measures(result, ITEM_MEASURES, index)}
        for index, (name, own) in enumerate(zip(result._names, levels, strict=True))
    ]
    return rows, ("item", *levels[0], "fill_rate", "fill_rate_half_width", "on_hand", "backorders")


def _by_part(result: Evaluation | Simulation) -> tuple[list[dict[str, Any]], tuple[str, ...]]:
    """Of a `Model`, which has no items."""
    parts, widths = (
        result._parts() or {"cost": result.cost},
        result.details.get("parts_half_widths"),
    )
    rows = [
        {"part": name, "part_cost": cost} | ({"part_half_width": widths[name]} if widths else {})
        for name, cost in parts.items()
    ]
    return rows, tuple(rows[0])


@report_of.register
def _of_bound(result: LowerBound) -> Report:
    if result.shares is None:
        return Report([{"cost": result.cost}], {"by": result.by}, ("cost",))
    rows = [
        {"item": result.items[index], "group": number + 1, "share": float(result.shares[number])}
        for number, group in enumerate(result.groups)
        for index in group
    ]
    return Report(rows, {"by": result.by}, ("item", "group", "share"), {"cost": result.cost})


@report_of.register
def _of_solution(result: Solution) -> Report:
    plain = result.to_dict()
    columns = {"state": plain["states"], "action": plain["actions"], "row": plain["policy"]}
    columns |= {"gain": plain["gain"]} if plain["gain"] else {}
    columns["value"] = result.values.tolist()
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return Report(rows, {"method": result.method}, tuple(columns), {"converged": result.converged})


@report_of.register
def _of_regret(result: Regret) -> Report:
    rows, totals = result._records(), {x: getattr(result, x) for x in ("total", "cost", "optimum")}
    notes = (f"These are the worst {WORST} of {len(rows):,} states.",) * (len(rows) > WORST)
    return Report(
        rows, {"measure": result._measure}, tuple(rows[0]), totals, rows[:WORST], notes=notes
    )


def _measures(result: Measures, names: tuple[str, ...], index: int) -> dict[str, Any]:
    sources = {"": result}
    if isinstance(result, Simulation):
        sources["_half_width"] = result.half_width
    return {
        name + suffix: float(np.ravel(getattr(source, name))[index])
        for name in names
        for suffix, source in sources.items()
    }
