"""The exact costs of a policy, and the search for a named rule's parameters."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import Any, cast

import numpy as np

from mdp_inv._model.discounting import Discounting, Start, Total, TotalFrom, read_rate, with_total
from mdp_inv._model.policy import Policy
from mdp_inv._model.results import Evaluation, Optimization, Step, chosen, evaluation_of
from mdp_inv._model.states import ArraySpace, State, chances_at
from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.budget import Budget
from mdp_inv._support.descent import descend_by_halves
from mdp_inv._support.errors import InputError, InputTypeError, TooLargeError
from mdp_inv._support.machine import quiet_blas
from mdp_inv._systems.item.rule import Rule
from mdp_inv._systems.model.policies import ChoiceTable, Decide, decider, read_model_policy

from .description import Boxed, Description, NamedRule, Ranges, require_own_period
from .edges import RARE, holding, sides_met, soon, widened
from .explored import Explored, require_states
from .measures import NAMES, Laws, item_measures

_ROOM = 3  # lengths of a first range, added to it: few policies that have an end go farther
_MOST_WIDENINGS, _MOST_IN_VAIN = 10, 3  # each doubles a range; in vain, the edge is met as often
_LOOSE, _FEW_STATES = 1e-9, 1500  # a bound, over the cost; a chain that is eliminated at once
_NOISE = 1e-13  # of a period's demand at the highest price; a search would chase less for ever


def read_policy(system: Description, given: Any) -> Policy:
    classes = [*(rule.policy for rule in system._rules.values()), Rule, ChoiceTable]
    if not isinstance(given, tuple(classes)):
        names = ", ".join(dict.fromkeys(x.__name__ for x in classes))
        raise InputTypeError(f"policy must be one of {names}, got {checks.show(given)}")
    require_own_period(system, getattr(given, "review_period", None))
    start_of(system, given)
    if rule := _named(system, given):
        rule.check(system, given)
    elif isinstance(given, ChoiceTable):
        read_model_policy(Boxed(system, system._first_ranges()), given)
    return cast(Policy, given)


def _named(system: Description, policy: object) -> NamedRule | None:
    return next((x for x in system._rules.values() if type(policy) is x.policy), None)


def start_of(system: Description, policy: object) -> State:
    return system._read_start(policy.start if isinstance(policy, Rule) else None)


class Walk:
    """A system under a policy, with the last chain that was needed."""

    def __init__(self, system: Description, policy: Any, budget: Budget | None = None) -> None:
        self.system, self.policy, self._budget = system, policy, budget or Budget()
        self._first = system._first_ranges()
        self.model = Boxed(system, self._first, counts=True)
        self._asked: Decide | None = None
        self._last: tuple[Explored, Floats] | None = None

    def decide(self, states: Ints) -> Ints:
        if rule := _named(self.system, self.policy):
            columns = rule.orders(self.policy, states)
            orders = np.column_stack([np.broadcast_to(x, len(states)) for x in columns])
        else:
            self._asked = self._asked or decider(self.model, self.policy)
            orders = self._asked(states)
        floored = [self._first[name].start == 0 for name in self.system._choices]
        for row in np.flatnonzero((orders[:, floored] < 0).any(axis=1))[:1]:
            raise InputError(
                f"in state {tuple(states[row].tolist())} the policy's order is negative: "
                f"{tuple(orders[row].tolist())}"
            )
        return orders

    @quiet_blas()
    def chain(self, *given: State | Ints) -> Explored:
        """From these states, in ranges whose edges matter to none of them."""
        system, ranges, fields = self.system, self._first, len(self.system._fields)
        starts = np.vstack(given)
        tails: Ranges = {}
        if self._last:
            chain, doubts = self._last
            if (places := chain.places.find(starts)).min() >= 0 and doubts[places].max() <= RARE:
                return chain
            ranges, self._budget = chain.ranges, Budget()
        elif rule := _named(system, self.policy):
            require_states(rule.states(system, self.policy), fields)
            tails = rule.tails(system, self.policy)
        ranges, chances = holding(system, ranges, starts), [math.inf]
        for name, way in () if self._last else product(ranges, (-1, 1)):
            if way > 0 or ranges[name].start:
                ranges = widened(ranges, (name, way), _ROOM)
        ranges = holding(system, {**ranges, **tails}, starts)
        while True:
            chain = Explored(system, self.model, ranges, self.decide, starts, self._budget)
            met = sides_met(chain, chain.outside, chain.places.find(starts), fields)
            if not met:
                self._last = (
                    chain,
                    soon(chain.mean, sum(chain.outside.values(), np.zeros(1)), fields),
                )
                return chain
            chances.append(max(float(chain.law @ chain.outside[side]) for side in met))
            in_vain = chances[-1] > max(chances[-1 - _MOST_IN_VAIN :][0] / 2, RARE)
            if in_vain or len(chances) > _MOST_WIDENINGS:
                name, way = max(met, key=met.__getitem__)
                raise TooLargeError(
                    f"the policy's states do not end: field {system._fields.index(name)} passes "
                    f"{ranges[name][-(way > 0)]:,}, and goes on"
                )
            ranges = holding(system, ranges, chain.farthest)
            for side in met:
                ranges = widened(ranges, side, 1)


def evaluate_policy(system: Description, policy: Any, budget: Budget | None = None) -> Evaluation:
    return _result(Walk(system, policy, budget), start_of(system, policy))


@quiet_blas()
def _result(walk: Walk, home: State) -> Evaluation:
    chain = walk.chain(home)
    if chain.count <= _FEW_STATES and chain.values[1] > _LOOSE * abs(chain.law @ chain.costs):
        chain.write_out()  # the law of a long tail settles slowly
    law, (values, bound) = chain.law, chain.values
    bound += float(sum(law @ x for x in chain.outside.values()) * np.ptp(values))  # for what is cut
    parts = {name: float(law @ x) for name, x in chain.parts.items()}
    fields, details = item_measures(walk.system, parts, float(law @ chain.orders.any(axis=1)))
    note = f"From its start the policy ends in one of {chain.classes} recurrent classes, by chance."
    return evaluation_of(
        walk.policy,
        NAMES,
        _Reached(walk, home, chain),
        "exact",
        bound,
        (Laws(chain.states, chain.orders, law),),
        **fields,
        tail_mass=max(getattr(event, "_tail_mass", 0.0) for event in walk.model.events),
        details=details,
        notes=(f"{note} The figures are the means over them.",) * (chain.classes > 1),
    )


class Totals:
    """The discounted cost from any state."""

    def __init__(self, walk: Walk, rate: float) -> None:
        self._walk, self._discount = walk, math.exp(-rate)
        self._solved: tuple[Explored, Floats] | None = None

    @quiet_blas()
    def __call__(self, start: State) -> Total:
        chain = self._walk.chain(start)
        if not self._solved or self._solved[0] is not chain:
            self._solved = chain, chain.totals(chain.costs, self._discount)
        return Total(float(self._solved[1][chain.places.find(np.array([start]))[0]]))


def policy_totals(
    system: Description, policy: Any, rate: float, budget: Budget | None = None
) -> TotalFrom:
    return Totals(Walk(system, policy, budget), rate)


class _Reached(ArraySpace):
    """It lists the states that the policy reaches. Another state's value takes a larger chain."""

    def __init__(self, walk: Walk, home: State, chain: Explored) -> None:
        super().__init__(list(map(range, chain.states.min(axis=0), chain.states.max(axis=0) + 1)))
        self.walk, self.home, self.chain, self.count = walk, home, chain, chain.count
        self._sorted = np.lexsort(chain.states.T[::-1])

    def read(self, given: object) -> State:
        return self.walk.system._read_state(given, "state")

    def orders_at(self, states: Ints) -> Ints:
        return self.walk.decide(states)

    def states(self) -> Ints:
        return self.chain.states[self._sorted]

    def stationary(self) -> Floats:
        return self.chain.law[self._sorted]

    def relative_values(self) -> Floats:
        return self.chain.values[0][self._sorted]

    def probabilities_at(self, states: Ints) -> Floats:
        return chances_at(self.chain.law, self.chain.places.find(states))

    @quiet_blas()
    def values_at(self, states: Ints) -> Floats:
        chain = self.walk.chain(starts := np.vstack([self.home, states]))
        values = chain.values[0][chain.places.find(starts)]
        return np.asarray(values[1:] - values[0])


@quiet_blas()
def search_rule(
    method: str,
    system: Description,
    budget: Budget | None = None,
    *,
    discount_rate: float | None = None,
    start: Start = None,
    review_period: float | None = None,
) -> Optimization:
    """The rule's own search if it has one, and otherwise or under a discount a local one.

    That ends where no step of 1, in any parameters, is cheaper.
    """
    require_own_period(system, review_period)
    rule, rate, home = system._rules[method], read_rate(discount_rate), system._read_start(start)
    history: list[Step] = []
    best: list[Walk] = []

    @cache
    def cost(point: Sequence[int]) -> float:
        try:
            rule.check(system, policy := rule.policy(*point))
        except InputError:
            return math.inf
        walk = Walk(system, policy, budget)
        chain = walk.chain(home)
        found = Totals(walk, rate)(home).cost if rate else float(chain.law @ chain.costs)
        found *= abs(found) > _NOISE * max(system._prices.values()) * system._mean_demand > 0
        if not history or found < history[-1].cost - 1e-11 * abs(found):
            history.append(Step(policy, found))
            best[:] = [walk]
        return found

    known = [tuple(rule.best(system, budget or Budget()))] if rule.best else []
    for point in known:
        cost(point)
    for first in [*known, *rule.firsts(system)] if rate or not known else ():
        descend_by_halves(tuple(map(int, first)), cost)
    result = _result(best[0], home)
    if rate:
        result = with_total(result, Discounting(rate, home), Totals(best[0], rate))
    return chosen(result, method, history)
