"""The traces of one warehouse and its retailers, whose long-run cost has no exact analysis."""

import numpy as np

from mdp_inv._precise.trace import RUNS_OUT, Luck, Mark, Tracer, priced
from mdp_inv._support.errors import InputError
from mdp_inv._support.records import Record
from mdp_inv._systems.item.analysis.demand_laws import period_demand
from mdp_inv._systems.item.oracle import STOCK_CONVENTIONS
from mdp_inv._systems.kind import OracleForm
from mdp_inv._systems.serial.policies import EchelonLevels

from .policies import Ranking
from .system import OneWarehouse


class _Tracer(Tracer):
    """For each retailer and last the warehouse, the stock and what arrives in 0, 1, ... periods."""

    effort = 10  # rationing is a search

    def __init__(self, system: OneWarehouse, policy: EchelonLevels) -> None:
        if system._is_normal:
            raise InputError("normal demand is rationed on a grid, so a trace needs whole units")
        self._system, self._levels, self._ranking = (
            system,
            [*map(int, policy)],
            Ranking(system, policy),
        )
        self._laws = [period_demand(demand, 1) for demand in system.demands]  # type: ignore[arg-type]

    def begin(self, luck: Luck) -> tuple[list[list[int]], Record]:
        *tops, echelon = self._levels
        stock = [*tops, max(echelon - sum(tops), 0)]
        leads = (*self._system.lead_times, self._system.warehouse_lead_time)
        return [[x, *[0] * lead] for x, lead in zip(stock, leads, strict=True)], {"stock": stock}

    def step(self, books: list[list[int]], luck: Luck) -> tuple[Record, list[Mark]]:
        system, (*shops, store), (*tops, echelon) = self._system, books, self._levels
        positions = [sum(line) for line in shops]
        positions.append(sum(positions) + sum(store))
        store.append(bought := max(echelon - positions[-1], 0))
        store[0] += (delivered := store.pop(1))
        sent = np.maximum(np.subtract(tops, positions[:-1]), 0)
        if scarce := bool(sent.sum() > store[0]):
            raised = self._ranking.allocation(np.array([positions[:-1]]), np.array(store[:1]))
            sent = (raised[0] - positions[:-1]).round().astype(int)
        store[0] -= int(sent.sum())
        demands, received, short = [luck.law(*own) for own in enumerate(self._laws)], [], []
        for line, units, demand in zip(shops, sent.tolist(), demands, strict=True):
            line.append(units)
            received.append(line.pop(1))
            line[0] += received[-1] - demand
            short.append(min(demand, max(-line[0], 0)))
        stock = np.array([line[0] for line in books])
        costs = priced(
            holding=stock.clip(0) @ (*system.holding_costs, system.warehouse_holding_cost),
            backorder=(-stock[:-1]).clip(0) @ system.backorder_costs,
        )
        fields = {"demand": demands, "position": positions, "order": [*sent.tolist(), bought]}
        fields |= {"received": [*received, delivered], "short": short, "stock": stock.tolist()}
        return fields | costs, [Mark(0, "the warehouse is short")] * scarce + [RUNS_OUT] * any(
            short
        )


_CONVENTIONS = [
    STOCK_CONVENTIONS[1],
    "The policy is each retailer's level, and last the warehouse's echelon level. In a period the "
    "warehouse orders its echelon position up to its level and takes in what is due; the retailers "
    "do the same; demand comes, or waits; and the stock at the end is charged. Stock in transit is "
    "free.",
    "A short warehouse gives each unit to the retailer whose expected echelon cost it lowers most "
    "in the period in which it arrives. A tie goes to the least position over mean demand, and "
    "then to the first retailer.",
]
_TRACE = [
    "A step of a `trace` is a period with a given `demand`. It starts with `stock` and nothing on "
    "order. Lists have the retailers and then the warehouse. What must follow is the echelon "
    "`position` before each `order`, what is `received`, the demand that is `short`, the net "
    "`stock` at the end, and its costs.",
]
ONE_WAREHOUSE_ORACLES = OracleForm[OneWarehouse](
    conventions=_CONVENTIONS, tracer=_Tracer, trace_conventions=_TRACE
)
