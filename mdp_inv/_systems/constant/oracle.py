"""The oracles under constant demand, from the deliveries of one round of the schedule."""

import math
from collections.abc import Iterator

from mdp_inv._precise.arithmetic import Arithmetic, Number
from mdp_inv._support.records import Record
from mdp_inv._systems.item.oracle import Draws
from mdp_inv._systems.kind import Entry, OracleForm

from .policies import Cyclic, Grouped
from .system import ConstantDemand


def _suite(seed: int) -> Iterator[Entry]:
    draw = Draws(seed)
    rates, holding, ordering = ([draw.whole(1, top) for _ in range(3)] for top in (90, 4, 30))
    system = ConstantDemand(rates, holding_costs=holding, order_costs=ordering, major_cost=25)
    yield "cyclic", system, Cyclic(0.4, [1, 2, 5])
    yield "periods-with-no-delivery", system, Cyclic(0.25, [2, 3, 3], [0, 1, 2])
    yield "late-deliveries", system, Cyclic(0.5, [1, 3, 4], delays=[(1, 3, 1), (1, 6, 2)])
    yield "grouped", system, Grouped([0, 1, 0], [0.7, 1.25])


def _mean_gap(numbers: Arithmetic, policy: Cyclic, item: int) -> Number:
    """Between the deliveries around a random time, in periods. Most gaps are the usual one."""
    length, usual = math.lcm(*policy.multiples), policy.multiples[item]
    late = {due % length: periods for own, due, periods in policy.delays if own == item}
    ends = {(due + step) % length for due in late for step in (0, usual)}
    gaps = [usual + late.get(due, 0) - late.get((due - usual) % length, 0) for due in ends]
    squares = sum(gap**2 for gap in gaps) + (length // usual - len(gaps)) * usual**2
    return numbers.one * squares / length


def _figures(numbers: Arithmetic, system: ConstantDemand, policy: Cyclic | Grouped) -> Record:
    of = numbers.of
    if isinstance(policy, Grouped):
        periods = list(map(of, policy.periods))
        cycles = gaps = [periods[group] for group in policy.groups]
    else:
        periods = [of(policy.period)]
        cycles = [periods[0] * multiple for multiple in policy.multiples]
        gaps = [periods[0] * _mean_gap(numbers, policy, item) for item in range(len(cycles))]
    orders = sum(1 / period for period in periods)
    cost = of(system.major_cost) * orders
    rows = zip(system.rates, system.holding_costs, system.order_costs, cycles, gaps, strict=True)
    for rate, holding, ordering, cycle, gap in rows:
        cost = numbers.checked(cost + of(ordering) / cycle + of(holding) * of(rate) * gap / 2)
    return {"cost": cost, "fill_rate": [numbers.one] * len(cycles), "order_rate": orders}


_CONVENTIONS = [
    "Each item is sold at its steady `rate`, and never runs short. A delivery lasts exactly until "
    "the item's next one, and pays its `order_cost`. `holding_cost` is per unit per unit of time.",
    "Cyclic pays `major_cost` every `period`, even if nothing is delivered. An item is delivered "
    "every `multiples` periods from its `offsets`. Each of `delays` is [item, period, periods "
    "late], counted from 0, and comes back with every round of the whole schedule.",
    "Under Grouped each of the `groups` is delivered at its own one of `periods`, and pays "
    "`major_cost` itself.",
    "`cost` is per unit of time, and `order_rate` is how often `major_cost` is paid.",
]
CONSTANT_ORACLES = OracleForm[ConstantDemand](
    conventions=_CONVENTIONS,
    suite=_suite,
    figures=_figures,
    route="a sum over the deliveries of one round",
)
