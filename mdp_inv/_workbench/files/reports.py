"""A result as one tidy table, with what it takes to repeat it."""

from collections.abc import Mapping
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np

from mdp_inv._model.comparison import Comparison
from mdp_inv._model.contracts import Enlarged
from mdp_inv._model.policies import RQ, SS, CanOrder
from mdp_inv._model.results import (
    COST_PARTS,
    ITEM_MEASURES,
    Evaluation,
    Measures,
    Optimization,
    Simulation,
    item_policies,
)
from mdp_inv._model.rival_policies import QS, RS, PsS
from mdp_inv._model.systems import Family
from mdp_inv._support import checks, text
from mdp_inv._support.errors import InputTypeError

from .records import system_record

_TOTALS = ("cost", *COST_PARTS, "order_rate")
COMPARISON_COLUMNS = (
    "predicted_cost",
    "true_cost",
    "true_by",
    "half_width",
    "error",
    "gap",
    "gap_to_bound",
    "gap_to_cheapest",
    "meets_targets",
)


class Report(NamedTuple):
    """A CSV file repeats `totals` and `settings` in each row. A LaTeX table shows `brief`."""

    rows: list[dict[str, Any]]
    settings: dict[str, Any]
    brief: tuple[str, ...]
    totals: Mapping[str, Any] = {}


@singledispatch
def report_of(result: object) -> Report:
    raise InputTypeError(f"a table cannot be made of {checks.show(result)}")


@report_of.register
def _of_family(family: Family) -> Report:
    rows = system_record(family)["items"]
    keys = tuple(dict.fromkeys(key for row in rows for key in row))
    return Report(rows, {}, keys, {"major_cost": family.major_cost})


@report_of.register
def _of_comparison(result: Comparison) -> Report:
    rows = [comparison_row(row) for row in result]
    settings = {"seed": result.seed, "precision": result.precision}
    simulated = ("half_width",) * any(row.half_width for row in result)
    brief = ("method", "predicted_cost", "true_cost", *simulated, "error", "gap", "gap_to_bound")
    return Report(
        rows, settings, brief, {"optimum": result.optimum, "lower_bound": result.lower_bound}
    )


def comparison_row(row: Any) -> dict[str, Any]:
    return {
        "method": row.method,
        **{key: text.plain(getattr(row, key)) for key in COMPARISON_COLUMNS},
        "lowest_fill_rate": float(row.fill_rate.min()),
        "policy": "; ".join(item_policies(row.policy)),
    }


@report_of.register
def _of_policy(result: Evaluation | Simulation) -> Report:
    levels = _levels_by_item(result.policy, len(result._names))
    rows = [
        {"item": name, **own, **_measures(result, ITEM_MEASURES, index)}
        for index, (name, own) in enumerate(zip(result._names, levels, strict=True))
    ]
    totals = _measures(result, _TOTALS, 0)
    totals |= {key: x for key, x in result.details.items() if isinstance(x, float)}
    if isinstance(result, Simulation):
        settings: dict[str, Any] = {"seed": result.seed, "precision": result.precision}
    else:
        totals |= {"exact": result.exact, "error_bound": text.plain(result.error_bound)}
        settings = {"method": result.method}
        if isinstance(result, Optimization):
            settings["options"] = text.plain(result.options)
    brief = ("item", *levels[0], "fill_rate", "fill_rate_half_width", "on_hand", "backorders")
    return Report(rows, settings, brief, totals)


def _measures(result: Measures, names: tuple[str, ...], index: int) -> dict[str, Any]:
    sources = {"": result}
    if isinstance(result, Simulation):
        sources["_half_width"] = result.half_width
    return {
        name + suffix: float(np.ravel(getattr(source, name))[index])
        for name in names
        for suffix, source in sources.items()
    }


def _levels_by_item(policy: Any, count: int) -> list[dict[str, Any]]:
    if isinstance(policy, Enlarged):
        plain = _levels_by_item(policy.policy, count)
        return [own | {"upper": top} for own, top in zip(plain, policy.upper, strict=True)]
    if isinstance(policy, CanOrder) or type(policy) is tuple:
        return [own._asdict() for own in ([policy] if isinstance(policy, CanOrder) else policy)]
    if not isinstance(policy, SS | RQ | RS | PsS | QS):
        return [{"policy": own} for own in (item_policies(policy) * count)[:count]]
    fields = {key.replace("multiples", "multiple"): x for key, x in text.plain(policy).items()}
    return [
        {key: x[index] if isinstance(x, list) else x for key, x in fields.items()}
        for index in range(count)
    ]
