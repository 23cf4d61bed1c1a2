"""The exact cost of echelon policies, and the best of them.

From the top down, a stage's echelon level is its position less the demand in its lead time. The
stage below then gets min(S, level) as its own position; or under (R, Q) the level itself if that is
at most R, and otherwise the level less whole batches (Axsäter 10.45).
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mdp_inv._model.demand import Normal
from mdp_inv._model.discounting import Start, read_discounting, with_total
from mdp_inv._model.distribution import support
from mdp_inv._model.results import Evaluation, Optimization, chosen, details_of, evaluation_of
from mdp_inv._model.states import NoLaws
from mdp_inv._support.arrays import Floats, frozen
from mdp_inv._support.budget import Budget
from mdp_inv._support.descent import descend
from mdp_inv._support.errors import InputError
from mdp_inv._support.machine import quiet_blas
from mdp_inv._systems.item.analysis.demand_laws import require_law_memory
from mdp_inv._systems.item.rule import Rule
from mdp_inv._systems.serial.laws import (
    Points,
    after_demand,
    law_in,
    quadrature,
    require_panels,
    service_of,
    tails_in,
)
from mdp_inv._systems.serial.orders import Layout, SerialPolicy
from mdp_inv._systems.serial.policies import EchelonLevels, EchelonRQ, check_levels, read_batches
from mdp_inv._systems.serial.system import Serial

from .chain import Reached, SerialTotals
from .clark_scarf import best_levels


class _Stages(NamedTuple):
    on_hand_by_stage: Floats


class _Stocks:
    """From the law of stage 1's position, and the mean stock of the stages above it."""

    def __init__(self, system: Serial, position: Points, upstream: Sequence[float]) -> None:
        self.first = service_of(position, system.demand, system.lead_times[0])
        self.on_hand = np.append(self.first.on_hand, upstream)
        self.holding = float(self.on_hand @ system.holding_costs)
        self.cost = self.holding + system.backorder_cost * self.first.backorders


class _Line(_Stocks):
    """Base stock has the batch 0, and its level in `lows`."""

    def __init__(self, system: Serial, lows: Sequence[float], batches: Sequence[float]) -> None:
        self._system, self._lows, self._batches = system, lows, batches
        demand, leads, top = system.demand, system.lead_times, len(lows) - 1
        position, on_hand = self._top(), list[float]()
        for stage in range(top, 0, -1):
            level = after_demand(position, demand, leads[stage], partial(self._cuts, stage - 1))
            position = Points(self._taken(stage - 1, level.places), level.weights)
            on_hand.insert(0, float((level.places - position.places) @ level.weights))
            position = position.merged()
        super().__init__(system, position, on_hand)

    def _top(self) -> Points:
        low, batch, demand = self._lows[-1], self._batches[-1], self._system.demand
        if not batch:
            return Points(np.array([float(low)]), np.ones(1))
        if not isinstance(demand, Normal):
            require_law_memory(int(batch))
            return Points(low + 1 + np.arange(float(batch)), np.full(int(batch), 1 / batch))
        if not demand.variance:
            raise InputError("under EchelonRQ, Normal demand needs a variance above 0")
        cuts = (
            () if self._system.lead_times[-1] else self._cuts(len(self._lows) - 2, low, low + batch)
        )
        nodes, widths = quadrature([low, *cuts, low + batch], math.sqrt(demand.variance))
        return Points(nodes, widths / batch)

    def _cuts(self, stage: int, low: float, high: float) -> Floats:
        """Of this stage, and of those below it that no lead time smooths away."""
        found = [np.empty(0)]
        for own in range(stage, -1, -1):
            start, batch = self._lows[own], self._batches[own]
            first = max(math.ceil((low - start) / batch), 0) if batch else 0
            require_panels(count := (high - start) / batch + 1 - first if batch else 1)
            found.append(start + batch * (first + np.arange(count)))
            if self._system.lead_times[own]:
                break
        else:  # the chance of a shortage at the period's start has a kink at 0
            found.append(np.zeros(1))
        cuts = np.unique(np.concatenate(found))
        return cuts[(low < cuts) & (cuts < high)]

    def _taken(self, stage: int, levels: Floats) -> Floats:
        low, batch = self._lows[stage], self._batches[stage]
        if not batch:
            return np.minimum(levels, low)
        return np.where(levels <= low, levels, low + batch - (low - levels) % batch)


def _order_rate(system: Serial, batch: float) -> float:
    """From the supplier."""
    _, beyond, loss = tails_in(system.demand, 1, np.array([0.0, batch]))
    return float((loss[0] - loss[1]) / batch if batch else beyond[0])


def evaluate_serial(
    system: Serial, policy: SerialPolicy, budget: Budget | None = None
) -> Evaluation:
    whole = not isinstance(system.demand, Normal)
    space = (
        Reached(system, policy, budget if isinstance(policy, Rule) else None)
        if whole
        else NoLaws("its demand is Normal")
    )
    if isinstance(policy, Rule):
        assert isinstance(space, Reached)
        return _evaluate_rule(system, policy, space)
    lows, batches = (
        (policy.R, policy.Q) if isinstance(policy, EchelonRQ) else (policy, [0] * len(policy))
    )
    demand, periods = system.demand, sum(system.lead_times) + 1
    reach = max(map(abs, lows)) + batches[-1]
    reach += demand.mean * periods + math.sqrt(demand.variance * periods)
    error = 1e-12 * (sum(system.holding_costs) + system.backorder_cost) * reach
    line = _Line(system, lows, batches)
    return _result(system, policy, line, _order_rate(system, batches[-1]), space, error)


@quiet_blas()
def _evaluate_rule(system: Serial, rule: Rule, space: Reached) -> Evaluation:
    (chain, states, orders), shares, layout = space.solved, space.stationary(), Layout(system)
    on_hand = [
        float(shares @ (layout.available(stage, states, orders) - orders[:, stage - 1]))
        for stage in range(1, len(system.lead_times))
    ]
    position = Points(space.position.values.astype(np.float64), space.position.probabilities)
    stocks = _Stocks(system, position, on_hand)
    error = chain.values[1] + abs(stocks.cost - float(shares @ chain.costs))
    result = _result(system, rule, stocks, float(shares @ (orders[:, -1] > 0)), space, error)
    note = (
        f"From its start the rule ends in one of {chain.classes} recurrent classes, by chance. "
        "The figures are the means over them."
    )
    return replace(result, notes=(note,)) if chain.classes > 1 else result


def _result(
    system: Serial,
    policy: SerialPolicy,
    line: _Stocks,
    order_rate: float,
    space: Reached | NoLaws,
    error: float,
) -> Evaluation:
    demand = system.demand
    return evaluation_of(
        policy,
        ("1",),
        space,
        "exact",
        error,
        (space,),
        cost=line.cost,
        holding_cost=line.holding,
        backorder_cost=line.cost - line.holding,
        order_rate=order_rate,
        **line.first._replace(on_hand=float(line.on_hand.sum()))._asdict(),
        tail_mass=0.0 if isinstance(demand, Normal) else law_in(demand, 1).tail_mass,
        details=details_of(_Stages(frozen(line.on_hand))),
    )


def optimize_clark_scarf(
    system: Serial, *, discount_rate: float | None = None, start: Start = None
) -> Optimization:
    own = read_discounting(system, discount_rate, start)
    levels = best_levels(system, own.rate, sum(own.start)) if own else best_levels(system)
    result = evaluate_serial(system, EchelonLevels(levels))
    if own:
        result = with_total(result, own, SerialTotals(system, result.policy, own.rate))
    return chosen(result, "clark-scarf")


def optimize_batches(system: Serial, *, Q: Iterable[float] | None = None) -> Optimization:
    """The best reorder points for given batches.

    Each is best for the stages up to its own, with the next one's holding cost moved from their
    stock to the backorders (Chen, 2000). The cost is convex in it.
    """
    if Q is None:
        raise InputError("this method needs the option Q, with each stage's batch")
    batches, whole, holding = (
        read_batches(Q),
        not isinstance(system.demand, Normal),
        np.append(system.holding_costs, 0),
    )
    check_batches(system, batches)
    if (np.diff(holding) >= 0).any():
        raise InputError(
            "here holding_costs must fall from each stage to the next, and end above 0"
        )
    lows: list[float] = []
    for count, level in enumerate(best_levels(system), 1):
        part = Serial(
            system.demand,
            holding_costs=holding[:count] - holding[count],
            lead_times=system.lead_times[:count],
            backorder_cost=system.backorder_cost + holding[count],
        )
        lows.append(_best_point(part, lows, batches[:count], level - batches[count - 1] / 2, whole))
    result = evaluate_serial(system, EchelonRQ(lows, batches))
    return chosen(result, "echelon-RQ")


def _best_point(
    part: Serial, lows: list[float], batches: Sequence[float], guess: float, whole: bool
) -> float:
    from scipy.optimize import minimize_scalar

    def cost(low: float) -> float:
        return _Line(part, [*lows, low], batches).cost

    if whole:
        steps = [
            sign * 4**power
            for power in range(int(math.log(batches[-1], 4)), -1, -1)
            for sign in (1, -1)
        ]
        return descend(round(guess), lambda low: [low + step for step in steps], cost)
    return float(minimize_scalar(cost, (guess - batches[-1] / 4, guess), tol=1e-9).x)


def check_batches(system: Serial, batches: tuple[float, ...]) -> None:
    check_levels(batches, len(system.lead_times), not isinstance(system.demand, Normal))
    if isinstance(system.demand, Normal):
        return
    if (
        factor := int(np.gcd.reduce([int(batches[-1]), *support(law_in(system.demand, 1))[0]]))
    ) > 1:
        raise InputError(
            f"the last Q and every demand share the factor {factor}, so the cost depends on the "
            f"start. Count in packs of {factor}"
        )
