"""Clark and Scarf's recursion beside stockpyl's, which needs NumPy 1 and so its own Python."""

import json
import os
import subprocess
from collections.abc import Iterator
from functools import partial

import mdp_inv as mi

from .timing import Line, against, best_time, duration

# stockpyl charges stock in transit, and counts the period of review in the first lead time.
_PEER = """
import json, sys, time
from stockpyl.demand_source import DemandSource
from stockpyl.ssm_serial import optimize_base_stock_levels
count, normal = json.loads(sys.argv[1])
demand = DemandSource(type="N" if normal else "P", mean=20, standard_deviation=4)
stages, times = range(1, count + 1), []
while sum(times) < 1:
    start = time.perf_counter()
    levels, cost = optimize_base_stock_levels(
        count, echelon_holding_cost={n: 1 for n in stages}, stockout_cost=30,
        lead_time={n: 2 + (n == 1) for n in stages}, demand_source=demand)
    times.append(time.perf_counter() - start)
print(json.dumps([min(times), cost, [float(levels[n]) for n in stages]]))
"""


def lines() -> Iterator[Line]:
    python = os.environ.get("MDP_INV_STOCKPYL")
    for count, normal in [(3, False), (8, False), (3, True), (8, True)]:
        demand = mi.Normal(20, 16) if normal else mi.Poisson(20)
        holding = range(count, 0, -1)
        system = mi.Serial(demand, holding_costs=holding, lead_times=[2] * count, backorder_cost=30)
        ours, best = best_time(partial(mi.optimize, system, "clark-scarf"), 0.5)
        yield Line(f"{count} stages, {type(demand).__name__} demand", duration(ours))
        if python:
            command = [python, "-c", _PEER, json.dumps([count, normal])]
            theirs, cost, levels = json.loads(subprocess.check_output(command))
            in_transit = 20 * (3 * holding[1] + 2 * sum(holding[2:]))
            excess = mi.evaluate(system, levels).cost / best.cost - 1
            agrees = -1e-9 < excess < 0.01 and abs(cost / (best.cost + in_transit) - 1) < 0.01
            label = f"stockpyl: {cost - in_transit:.2f} for {best.cost:.2f}, levels {excess:+.3%}"
            yield against(label, theirs, ours, agrees)
    if not python:
        yield Line("  stockpyl", "set MDP_INV_STOCKPYL to a Python that has it and NumPy 1")
