"""The textbook (R, Q) formulas for normal or gamma demand (Axsäter 5.3.4–5.12.4 and 6.1.2).

They are approximations: demand is taken as continuous, with the true mean and variance, and the
position as uniform between R and R + Q.
"""

import math
from collections.abc import Callable
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from mdp_inv._model.demand import Normal, PerPeriod
from mdp_inv._model.distribution import Distribution, normalised
from mdp_inv._model.item import ItemData, check_review, item_names, read_review_period
from mdp_inv._model.lead_time import RandomLeadTime, overtakes
from mdp_inv._model.results import COST_PARTS, Evaluation, Optimization, Step, chosen, evaluation_of
from mdp_inv._model.states import NoLaws
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.errors import ConvergenceError, InputError
from mdp_inv._systems.item.policies import RQ

from .best_levels import never_order_error, require_holding_cost
from .continuous_laws import Tails, tails
from .demand_laws import require_law_memory

_REACH = 9  # deviations, past which a normal tail is below rounding
_PASSING_NODES = (12, 96, 12)  # before, while and after demand passes a level
_NARROW = 1e-3  # of the scale on which a tail bends; a difference over less would lose its digits
_MOST_ITERATIONS = 5000  # they grow with h / b, and are about 1,500 where that is 100


@cache
def _rule(counts: tuple[int, ...]) -> tuple[Ints, Floats, Floats]:
    """Gauss–Legendre rules on [0, 1], one after another: each node's panel, place and weight."""
    nodes, weights = np.hstack([np.polynomial.legendre.leggauss(count) for count in counts])
    return np.repeat(np.arange(len(counts)), counts), (nodes + 1) / 2, weights / 2


def _quadrature(edges: Floats, counts: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Nodes and weights, with so many in each panel between the edges on the last axis."""
    panels, nodes, weights = _rule(counts)
    widths = (edges[..., 1:] - edges[..., :-1])[..., panels]
    return edges[..., panels] + widths * nodes, widths * weights


def _mean_over(function: Callable[[float], Any], low: float, width: float) -> Any:
    _, nodes, weights = _rule((3,))
    return weights @ np.array([function(low + width * node) for node in nodes.tolist()])


class _Unrounded(NamedTuple):
    R: float
    Q: float
    unrounded_cost: float


def evaluate_approximately(kind: str, item: ItemData, policy: Any) -> Evaluation:
    if not isinstance(policy, RQ):
        raise InputError(f"method {kind!r} takes an RQ policy, got {policy!r}")
    return ContinuousModel(kind, item, policy.review_period).evaluate(policy)


def optimize_normal(item: ItemData, *, review_period: float | None = None) -> Optimization:
    return ContinuousModel("normal", item, read_review_period(review_period)).optimize()


def optimize_gamma(item: ItemData, *, review_period: float | None = None) -> Optimization:
    return ContinuousModel("gamma", item, read_review_period(review_period)).optimize()


class ContinuousModel:
    def __init__(self, kind: str, item: ItemData, period: float | None) -> None:
        check_review(item, period, continuous_demand=True)
        if overtakes(item.lead_time):
            raise InputError("the formulas need orders that do not overtake; use simulate")
        self.kind, self.item, self.period = kind, item, period
        unit = period or 1 if isinstance(item.demand, PerPeriod) else 1
        self.mean, self.variance = item.demand.mean / unit, item.demand.variance / unit
        # A margin around levels: one unit, or for continuous demand a small part of an order.
        self.unit = (
            1e-3 * (self.mean * (period or 0) + math.sqrt(self.variance) + self.mean / 100)
            if isinstance(item.demand, Normal)
            else 1
        )
        lead = item.lead_time
        self.lead = (lead.mean, lead.variance) if isinstance(lead, RandomLeadTime) else (lead, 0.0)
        self.accrues = bool(period) and item.charge == "continuous"
        self.charged_mean = self.mean * (self.lead[0] + (period or 0) / (1 + self.accrues))

    def moments(self, extra: Any) -> tuple[Any, Any]:
        """Of the demand in the lead time and `extra` more (Axsäter 5.102 and 5.103)."""
        time = self.lead[0] + extra
        return self.mean * time, self.variance * time + self.mean**2 * self.lead[1]

    def at(self, level: Any, extra: Any = 0.0) -> Tails:
        return tails(self.kind, *self.moments(extra), level)

    def when_charged(self, level: Any) -> Tails:
        """At the period's end, or the mean over the period.

        Steady demand passes the level in a short time, which gets most of the nodes. They are
        spaced by the root of the time, as the deviation grows like that.
        """
        if not (self.period and self.accrues):
            return self.at(level, self.period or 0.0)
        level = np.expand_dims(level, -1)
        shares = (self._passing(level) - self.lead[0]) / self.period + [-np.inf, 0, 0, np.inf]
        roots, weights = _quadrature(np.sqrt(shares.clip(0, 1)), _PASSING_NODES)
        weights *= 2 * roots
        return Tails(*((x * weights).sum(axis=-1) for x in self.at(level, self.period * roots**2)))

    def _passing(self, level: Floats) -> Floats:
        """The first and last time, each twice, when the level is within reach of the demand."""
        lag, due = _REACH**2 * self.variance / (2 * self.mean**2), level / self.mean
        half = np.sqrt(np.maximum(lag * (lag + 2 * due) + _REACH**2 * self.lead[1], 0))
        return due + lag + half * [-1, -1, 1, 1]

    def short(self, level: float) -> tuple[float, float]:
        """Units short per unit of time at a position, and their integral from there up."""
        now = self.at(level)
        if self.period is None:
            return self.mean * float(now.chance), self.mean * float(now.loss)
        later = self.at(level, self.period)
        return (later.loss - now.loss) / self.period, (
            later.second_loss - now.second_loss
        ) / self.period

    def penalty(self, level: float, price: float = 0.0) -> tuple[float, float]:
        """The cost rate above h (x − mean demand), and its integral from there up."""
        stock, (short, short_above) = self.when_charged(level), self.short(level)
        backlog = self.item.holding_cost + self.item.backorder_cost
        price += self.item.shortage_cost
        return (
            backlog * stock.loss + price * short,
            backlog * stock.second_loss + price * short_above,
        )

    def fill_rate(self, R: float, Q: float) -> float:
        if self._is_narrow(R, Q):
            return 1 - _mean_over(lambda x: self.short(x)[0], R, Q) / self.mean
        return 1 - (self.short(R)[1] - self.short(R + Q)[1]) / (Q * self.mean)

    def _is_narrow(self, R: float, Q: float) -> bool:
        """Whether the tails hardly bend between R and R + Q."""
        return self.kind == "normal" and all(
            _NARROW * max(math.sqrt(variance), abs(R - mean)) > Q
            for mean, variance in map(self.moments, (0.0, self.period or 0.0))
        )

    def measures(self, R: float, Q: float) -> dict[str, Any]:
        if self._is_narrow(R, Q):
            empty, backorders, _ = _mean_over(self.when_charged, R, Q)
        else:
            _, empty, backorders = np.subtract(self.when_charged(R), self.when_charged(R + Q)) / Q
        order_rate, cycle_service = self.orders(R, Q)
        return self.priced(
            charged=self.mean / Q,
            on_hand=R + Q / 2 - self.charged_mean + backorders,
            backorders=backorders,
            fill_rate=self.fill_rate(R, Q),
            ready_rate=1 - empty,
            cycle_service=cycle_service,
            order_rate=order_rate,
        )

    def priced(self, charged: float, **measures: float) -> dict[str, Any]:
        """The measures with their costs. `charged` is how often the order cost is paid."""
        item = self.item
        measures |= {
            "ordering_cost": item.order_cost * charged,
            "holding_cost": item.holding_cost * measures["on_hand"],
            "backorder_cost": item.backorder_cost * measures["backorders"],
            "shortage_cost": item.shortage_cost * self.mean * (1 - measures["fill_rate"]),
            "purchase_cost": item.unit_cost * self.mean,
            "waiting_time": measures["backorders"] / self.mean,
        }
        measures["cost"] = math.fsum(measures[part] for part in COST_PARTS)
        return {name: float(value) for name, value in measures.items()}

    def orders(self, R: float, Q: float) -> tuple[float, float]:
        """The order rate and the cycle service. A review finds the position somewhat below R."""
        if self.period is None:
            return self.mean / Q, 1 - self.at(R).chance
        mean, variance = self.mean * self.period, self.variance * self.period
        (lead_mean, lead_variance), spread = self.moments(0.0), 12 * math.sqrt(variance)
        # Each of three chances steps from 1 to 0 within its own spread, and gets its own panel.
        steps = ((mean, spread), (mean - Q, spread), (R - lead_mean, 12 * math.sqrt(lead_variance)))
        edges = np.sort([middle + side * half for middle, half in steps for side in (-1, 1)])
        below, widths = _quadrature(edges.clip(max(mean - Q - spread, 0), mean + spread), (64,) * 5)
        reach, past, ends = (
            tails(self.kind, mean, variance, x) for x in (below, below + Q, np.array([0, Q]))
        )
        weights = (reach.chance - past.chance) * widths
        in_time = weights @ (1 - self.at(R - below).chance) / max(weights.sum(), 1e-300)
        ordering = (ends.loss[0] - ends.loss[1]) / Q
        if self.kind == "normal" and _NARROW * max(math.sqrt(variance), mean) > Q:
            ordering = _mean_over(lambda x: tails(self.kind, mean, variance, x).chance, 0, Q)
        return ordering / self.period, in_time

    def evaluate(self, policy: RQ) -> Evaluation:
        laws, measures = _ContinuousLaws(self, policy), self.measures(policy.R, policy.Q)
        return evaluation_of(
            policy, item_names([self.item]), laws, self.kind, laws=(laws,), **measures
        )

    def optimize(self) -> Optimization:
        """Alternate between the best R for Q and the condition on Q, from the economic quantity."""
        item = self.item
        require_holding_cost(item)
        if not (item.backorder_cost or item.fill_rate or item.shortage_cost):
            raise never_order_error(0)
        fixed = item.order_cost * self.mean
        Q = max(math.sqrt(2 * fixed / item.holding_cost), 1)
        history: list[Step] = []
        cheapest, never = self.cheapest_position(), item.shortage_cost * self.mean
        while len(history) < _MOST_ITERATIONS:
            R, price = self.reorder_point(Q, cheapest)
            # The cost rate at R rises to the least cost, so it must stay below that of no stock.
            if not (item.backorder_cost or item.fill_rate) and self.cost_rate(R) >= never * (
                1 - 1e-6
            ):
                raise never_order_error(never)
            history.append(Step((R, Q), self.measures(R, Q)["cost"]))
            (_, from_low), (at_high, from_high) = self.penalty(R, price), self.penalty(R + Q, price)
            square = 2 * (fixed + from_low - from_high - Q * at_high) / item.holding_cost
            Q, before = math.sqrt(max(square, 1)), Q
            if abs(Q - before) <= 1e-9 * Q:
                return self.rounded(history)
        raise ConvergenceError(f"Q had not settled after {_MOST_ITERATIONS} iterations")

    def cost_rate(self, level: float) -> float:
        return self.item.holding_cost * (level - self.charged_mean) + self.penalty(level)[0]

    def span(self) -> tuple[float, float]:
        """Levels outside of which the tails are negligible."""
        (least, _), (most, variance) = self.moments(0.0), self.moments(self.period or 0.0)
        skew = 40 * variance / most if self.kind == "gamma" and most else 0
        item = self.item
        odds = (item.backorder_cost + item.shortage_cost) / (item.holding_cost or math.inf)
        reach = max(_REACH, 2 + math.sqrt(2 * math.log1p(odds))) * math.sqrt(variance)
        return least - reach - self.unit, most + reach + skew + self.unit

    def cheapest_position(self) -> float:
        from scipy.optimize import minimize_scalar

        grid = np.linspace(*self.span(), 130)
        best = 1 + int(np.argmin([self.cost_rate(level) for level in grid[1:-1]]))
        return float(
            minimize_scalar(
                self.cost_rate,
                bounds=grid[[best - 1, best + 1]],
                options={"xatol": 1e-5 * self.unit},
            ).x
        )

    def reorder_point(self, Q: float, cheapest: float) -> tuple[float, float]:
        """The best R for a Q, and the price per unit short that the fill-rate target implies."""
        from scipy.optimize import brentq

        def slope(R: float) -> float:
            return self.cost_rate(R + Q) - self.cost_rate(R)

        low, high = self.span()
        target, R = self.item.fill_rate, low - Q
        if target:
            R = brentq(lambda R: self.fill_rate(R, Q) - target, low - Q, high, xtol=1e-13)
            if slope(R) >= 0:
                return R, slope(R) / (self.short(R)[0] - self.short(R + Q)[0])
        left = max(R, cheapest - Q - 1e-3 * self.unit)
        return (brentq(slope, left, high, xtol=1e-13) if slope(left) < 0 else left), 0.0

    def rounded(self, history: list[Step]) -> Optimization:
        item, ((R, Q), cost) = self.item, history[-1]
        near = product(range(math.floor(R) - 1, math.floor(R) + 3), (math.floor(Q), math.ceil(Q)))
        results = [self.evaluate(RQ(low, batch, self.period)) for low, batch in near]
        best = min(results, key=lambda r: (r.fill_rate < (item.fill_rate or 0), r.cost))
        return chosen(best, f"RQ-{self.kind}", history, figures=_Unrounded(R, Q, cost))


class _ContinuousLaws(NoLaws):
    """Only the stock level has a counterpart on the integers: its law, rounded to them."""

    def __init__(self, model: ContinuousModel, policy: RQ) -> None:
        super().__init__(f"the {model.kind} approximation is continuous; use method='exact'")
        self._model, self._policy = model, policy

    def stock_level(self) -> Distribution:  # type: ignore[override]
        R, Q, (low, high) = self._policy.R, self._policy.Q, self._model.span()
        first, last = math.floor(R - high), math.ceil(R + Q - low)
        require_law_memory((last - first) * (sum(_PASSING_NODES) if self._model.accrues else 1))
        edges = np.arange(first, last + 2) - 0.5
        below, above = (self._model.when_charged(x - edges).loss for x in (R, R + Q))
        return normalised(first, np.maximum(np.diff(below - above), 0))
