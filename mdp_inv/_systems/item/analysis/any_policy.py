"""The exact analysis of any policy that says what it orders, such as a user's `Rule`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mdp_inv._model.discounting import Total, TotalFrom
from mdp_inv._model.distribution import Distribution, normalised
from mdp_inv._model.item import ItemData
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import ArraySpace, State, chances_at
from mdp_inv._support import checks
from mdp_inv._support.arrays import EPSILON, Floats, Ints
from mdp_inv._systems.item.policies import StockPolicy
from mdp_inv.markov import MarkovChain
from mdp_inv.markov._equations import Solver
from mdp_inv.markov._inputs import without_own_states

from .demand_laws import require_law_memory
from .marginals import Marginal, assemble
from .reached_states import Nodes, ReachedStates
from .stock import Stock

_LOOSE = 1e-10  # a residual, beside the costs, that is worth a second solve


def evaluate_any(
    items: Sequence[ItemData], policy: StockPolicy, major_cost: float | None = None
) -> Evaluation:
    """With no `major_cost` the result is that of one item, and not of a family."""
    period = getattr(policy, "review_period", None)
    space = _Chain([Stock(item, period) for item in items], policy, major_cost or 0.0)
    note = (
        f"From its start the rule ends in one of {space.classes} recurrent classes, by chance. "
        "The figures are the means over them."
    )
    return assemble(
        space.marginals,
        space,
        policy=policy,
        method="exact",
        family=major_cost is not None,
        order_rate=space.order_rate,
        major_cost_rate=(major_cost or 0.0) * space.order_rate,
        solver_error=space.error_bound,
        notes=(note,) * (space.classes > 1),
    )


def any_totals(
    items: Sequence[ItemData], policy: StockPolicy, rate: float, major_cost: float = 0.0
) -> TotalFrom:
    period = getattr(policy, "review_period", None)
    stocks = [Stock(item, period) for item in items]
    solved: list[tuple[ReachedStates, Floats]] = []  # empty while it is half explored

    def values_of(reached: ReachedStates) -> Floats:
        nodes = reached.nodes()
        times, holding, lumps = _node_costs(reached, nodes, stocks, major_cost)
        decay = rate * times if period else np.log1p(rate * times)  # an exponential sojourn
        kept = np.exp(-decay)
        moves = sparse.csr_array(sparse.diags_array(kept) @ nodes.moves)
        moves.sum_duplicates()
        costs = holding + kept * lumps if period else kept * (holding + lumps)
        values = Solver().totals(without_own_states(moves), -np.expm1(-decay), costs)
        return values[: len(reached.settled)]

    def total_from(start: State) -> Total:
        reached, values = solved.pop() if solved else (ReachedStates(policy, stocks), np.empty(0))
        (after,), (units,) = reached.decisions(reached.explore(np.array([start])))
        values = values if len(values) == len(reached.settled) else values_of(reached)
        solved.append((reached, values))
        return Total(float(_order_costs(stocks, major_cost, units) + values[after]))

    return total_from


def _order_costs(stocks: Sequence[Stock], major_cost: float, units: Ints) -> Floats:
    costs = (units > 0) @ [stock.item.order_cost for stock in stocks]
    return costs + units @ [x.item.unit_cost for x in stocks] + major_cost * units.any(axis=-1)


def _node_costs(
    reached: ReachedStates, nodes: Nodes, stocks: Sequence[Stock], major_cost: float
) -> tuple[Floats, Floats, Floats]:
    """By node: how long it lasts, what its stock costs meanwhile, and the mean order after it."""
    times = np.where(np.arange(len(nodes.positions)) < len(reached.settled), reached.sojourn, 0.0)
    orders = _order_costs(stocks, major_cost, reached.decisions()[1])
    lumps = np.append(orders, 0)[nodes.ends_in] * nodes.moves.data
    holding = times * sum(map(Stock.cost_rates, stocks, nodes.positions.T))
    return times, holding, np.add.reduceat(lumps, nodes.moves.indptr[:-1])


def _refined_residual(
    moves: sparse.csr_array, costs: Floats, gain: float, times: Floats, values: Floats
) -> float:
    """The largest residual of the values plus a correction that is kept apart from them.

    A chain that mixes slowly has huge values, whose rounding alone leaves a large residual. Their
    differences are huge only along rare moves, so sums of differences keep their digits.
    """
    terms = np.diff(moves.indptr)
    rows = np.repeat(np.arange(len(costs)), terms)

    def changes(of: Floats) -> Floats:
        return moves.data * (of[moves.indices] - of[rows])

    first = costs - gain * times + np.bincount(rows, changes(values))
    correction = Solver().averages(without_own_states(moves), first, times).values
    second = first + np.bincount(rows, changes(correction))
    summed = np.bincount(rows, np.abs(changes(values)) + np.abs(changes(correction)))
    sizes = summed + np.abs(costs) + abs(gain) * times
    return float((np.abs(second) + (terms + 4) * EPSILON * sizes).max())


@dataclass(frozen=True)
class _ListedMarginal(Marginal):
    ordered_from: Distribution
    sizes: Distribution

    def before_order(self) -> Distribution:
        return self.ordered_from

    def order_size(self) -> Distribution:
        return self.sizes


def _law_of(values: Ints, weights: Floats) -> Distribution:
    lowest = int(values.min())
    require_law_memory(int(values.max()) - lowest)
    return normalised(lowest, np.bincount(values - lowest, weights).astype(np.float64))


class _Chain(ArraySpace):
    """Its states are those just after a decision. They need not fill their box."""

    def __init__(self, stocks: Sequence[Stock], policy: StockPolicy, major_cost: float) -> None:
        self._stocks, self._major_cost, self._start = stocks, major_cost, policy._start()
        self._reached = reached = ReachedStates(policy, stocks)
        reached.explore(np.array([self._start]))
        self._nodes, nodes = np.lexsort(reached.settled.rows.T[::-1]), reached.nodes()
        self._listing = reached.settled.rows[self._nodes]
        ends = zip(
            self._listing.min(axis=0).tolist(), self._listing.max(axis=0).tolist(), strict=True
        )
        super().__init__([range(low, high + 1) for low, high in ends])
        self.count, self.home = len(self._listing), self._start

        visits, (_, moves, ends_in, movers) = self._long_run_visits(nodes), nodes
        self._shares = visits[: self.count]
        flows = np.repeat(visits / reached.sojourn, np.diff(moves.indptr)) * moves.data
        before, units = reached.asked.rows, reached.decisions()[1]
        rates = np.bincount(ends_in + 1, flows, len(units) + 1)[1:]
        ordering = np.append(units.any(axis=1), False)[ends_in]
        self.order_rate, self.marginals = float(flows @ ordering), []
        for index, stock in enumerate(stocks):
            own = np.where(units[:, index] > 0, rates, 0.0)
            self.marginals.append(
                _ListedMarginal(
                    stock,
                    _law_of(self._listing[:, index], self.stationary()),
                    self.axes[index][-1],
                    float(own.sum()),
                    float(own.sum() if stock.period else flows @ (ordering & (movers == index))),
                    _law_of(before[:, index], own),
                    _law_of(units[:, index], own),
                )
            )
        self.error_bound = self._solve_values(nodes, visits)

    def _long_run_visits(self, nodes: Nodes) -> Floats:
        """To each node, for each step. The start is node 0."""
        chain = MarkovChain(nodes.moves.copy())
        self.classes = len(classes := chain.recurrent_classes)
        checks.whole("the number of the rule's recurrent classes", self.classes, most=1000)
        weights = [1.0]
        if self.classes > 1:
            weights = [
                chain.gain(np.bincount(own, minlength=len(chain.labels)))[0] for own in classes
            ]
        visits = np.array(weights) @ chain.stationary
        return visits / visits[self._nodes].sum()

    def _solve_values(self, nodes: Nodes, visits: Floats | None = None) -> float:
        """Of the states just after a decision. Returns the bound that they give on the cost."""
        reached = self._reached
        times, holding, lumps = _node_costs(reached, nodes, self._stocks, self._major_cost)
        costs, moves = holding + lumps, nodes.moves
        moves.sum_duplicates()
        gain, values, classes = Solver().averages(without_own_states(moves), costs, times)
        if classes.count > 1:
            chain = MarkovChain(moves)
            values = values - chain.gain(values * times) / chain.gain(times)
        residual = np.abs(costs - gain * times + moves @ values - values).max()
        residual += 8 * EPSILON * np.abs(values).max()
        if visits is not None and classes.count == 1 and residual > _LOOSE * np.abs(costs).max():
            reported = float(visits @ costs) / reached.sojourn  # the gain that the law gives
            residual = min(residual, _refined_residual(moves, costs, reported, times, values))
        first = _order_costs(self._stocks, self._major_cost, reached.decisions(np.array([0]))[1])
        self._values = values[: len(reached.settled)] - values[0] - first
        return float(residual * len(self._stocks) / reached.sojourn)

    def states(self) -> Ints:
        return self._listing.copy()

    def met(self) -> Sequence[State]:
        return sorted(map(tuple, self._reached.asked.rows.tolist()))

    def stationary(self) -> Floats:
        return self._shares[self._nodes]

    def probabilities_at(self, states: Ints) -> Floats:
        return chances_at(self._shares, self._reached.settled.find(states))

    def relative_values(self) -> Floats:
        return self._values[self._nodes]

    def values_at(self, states: Ints) -> Floats:
        reached = self._reached
        try:
            numbers = reached.explore(states)
            if len(reached.settled) > len(self._values):
                self._solve_values(reached.nodes())
        except BaseException:
            self._reached = ReachedStates(reached.policy, self._stocks)  # it is half explored
            self._reached.explore(np.array([self._start]))
            self._solve_values(self._reached.nodes())
            raise
        after, units = reached.decisions(numbers)
        return _order_costs(self._stocks, self._major_cost, units) + self._values[after]
