"""The verb `regret`."""

from typing import Any

import numpy as np
from scipy import sparse

from mdp_inv._model.discounting import rate_of, read_discounting, started
from mdp_inv._model.dynamics import Rows, Visits
from mdp_inv._model.item import items_of
from mdp_inv._model.regret import Regret
from mdp_inv._model.results import Evaluation
from mdp_inv._support import progress
from mdp_inv._support.arrays import EPSILON, Floats, frozen
from mdp_inv._support.errors import ConvergenceError, InputError, TooLargeError
from mdp_inv._support.machine import quiet_blas
from mdp_inv._systems.registry import kind_of, optimum_by
from mdp_inv.markov import MDP, MarkovChain, solve
from mdp_inv.markov._given import Evaluated, evaluate_policy
from mdp_inv.markov._problem import Problem

from .decisions import read_factor, read_first
from .evaluate import evaluate
from .optimize import optimize

_RARE = 1e-13  # of the decisions, all told; their states could widen the optimum's box for nothing
_TIE = 1e-9  # of a decision's cost: ten times the tolerance of the loosest optimum
_AGREEMENT = 1e-6  # of the cost, between the losses and the gap; rounding leaves about 1e-10


@quiet_blas()
def regret(
    system: object,
    policy: object,
    *,
    discount_rate: float | None = None,
    discount: float | None = None,
    start: Any = None,
) -> Regret:
    """In which states a policy loses, and how much. The losses sum to its gap to the optimum.

    The optimum is the best of all policies with the same reviews.

    Parameters
    ----------
    system
        An `Item`, with or without lost sales, or a `Family`, `Serial`, `Perishable`,
        `DualSourcing`, `LotSizing`, `Model` or `MDP`.
    policy
        Any that `evaluate` takes and finds an exact cost for.
    discount_rate, discount, start
        As for `evaluate`.

    Raises
    ------
    TooLargeError
        If the optimum or the policy's chain is out of reach. `compare` then gives a gap.

    Returns
    -------
    Regret

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> gap = mi.evaluate(item, mi.SS(2, 11)).cost - mi.optimize(item, "sS").cost
    >>> abs(mi.regret(item, mi.SS(2, 11)).total - gap) < 1e-9
    True
    """
    if isinstance(system, MDP):
        return _of_mdp(
            system, policy, read_factor(discount, discount_rate), read_first(system, start)
        )
    kind, begun = kind_of(system), started(system, start)
    if kind.dynamics is None:
        raise InputError(
            "regret needs the best of all policies on whole-number states, and no method finds "
            f"that for a system of the kind {kind.name!r}"
            + (kind.no_optimum or ". compare gives gaps between methods")
        )
    if any(item.fill_rate for item in items_of(system)):
        raise InputError(
            "a fill_rate binds the long run as a whole, so no single state loses by it; give a "
            "shortage_cost in its place"
        )
    checked = kind.checked(begun, policy)
    period = getattr(checked, "review_period", None) if items_of(system) else None
    discounting = read_discounting(begun, rate_of(system, discount, discount_rate, period), start)
    rate = discounting.rate if discounting else 0.0
    dynamics = kind.dynamics(begun, checked, rate)
    terms: dict[str, Any] = {"discount_rate": rate} if rate else {}
    terms |= {} if start is None else {"start": start}
    best = _optimum(system, terms | ({"review_period": period} if period else {}))
    with progress.stage("the policy"):
        own = evaluate(system, checked, **terms)
        if not own.exact and own._names:
            raise InputError(f"the policy has no exact cost here. {' '.join(own.notes)}".strip())
        first = discounting.start if discounting else _home(begun, own, len(dynamics.fields))
        first = own._space.read(first if len(first) > 1 else first[0])
        states, orders, visits = _usual(dynamics.visits(own._orders_at, first))

    gain = dynamics.time * best.cost
    q_values = dynamics.ahead(states, orders, best._space.values_at) - gain
    values, best_orders = best._space.values_at(states), best._orders_at(states)
    (measure, cost), (_, optimum) = _cost_of(own), _cost_of(best)
    advantage = _advantage(q_values, values, visits, cost, optimum)
    loss = visits * advantage

    worst = np.lexsort([*states.T[::-1], -loss])

    def listed(array: Rows) -> Rows:
        return frozen(array[worst, 0] if array.shape[1:] == (1,) and flat else array[worst])

    flat = not own._is_family
    return Regret(
        total=float(loss.sum()),
        cost=cost,
        optimum=optimum,
        states=listed(states),
        orders=listed(orders),
        best_orders=listed(best_orders),
        visits=listed(visits),
        advantage=listed(advantage),
        loss=listed(loss),
        policy=checked,
        notes=tuple(x for x in dict.fromkeys(own.notes + best.notes) if "value(state)" not in x),
        _fields=dynamics.fields,
        _choices=dynamics.choices,
        _measure=measure,
    )


def _advantage(
    q_values: Floats, values: Floats, visits: Floats, cost: float, optimum: float
) -> Floats:
    advantage = q_values - values
    noise = _TIE * abs(optimum) / visits.sum() + 64 * EPSILON * np.abs(values)
    advantage[np.abs(advantage) <= noise] = 0
    _check_sum(float(visits @ advantage), cost, optimum, float(visits @ noise))
    return advantage


def _of_mdp(mdp: MDP, policy: object, factor: float | None, first: int) -> Regret:
    own, best = evaluate_policy(mdp, policy, factor, first), solve(mdp, factor)
    by_row = _row_visits(mdp, own, factor, first)
    rows = np.flatnonzero(by_row > 0)
    states, visits = mdp.state[rows], by_row[rows]
    cost = own.cost if own.discounted_cost is None else own.discounted_cost
    optimum = float((best.values if best.gain is None else best.gain)[first])
    if best.gain is not None:
        rise = (visits * mdp.time[rows]) @ (best.gain[states] - optimum)
        if rise > _TIE * np.abs(best.gain[states]).max():
            raise InputError(
                "the policy ends in states from which even the best long-run cost is higher. It "
                "loses once, on the way there, and not by the visit; give a discount"
            )
    advantage = _advantage(best._q_by_row[rows], best.values[states], visits, cost, optimum)
    worst = np.argsort(-visits * advantage, kind="stable")
    rows, states, visits, advantage = rows[worst], states[worst], visits[worst], advantage[worst]

    def labelled(labels: Any, numbers: Rows) -> Rows:
        return frozen(np.fromiter((labels[x] for x in numbers), object))

    return Regret(
        total=float(visits @ advantage),
        cost=cost,
        optimum=optimum,
        states=labelled(mdp.state_labels, states),
        orders=labelled(mdp.action_labels, rows),
        best_orders=labelled(mdp.action_labels, best.policy[states]),
        visits=frozen(visits),
        advantage=frozen(advantage),
        loss=frozen(visits * advantage),
        policy=own.policy,
        notes=(),
        _fields=("state",),
        _choices=("action",),
        _measure="cost" if factor is None else "discounted cost",
    )


def _row_visits(mdp: MDP, own: Evaluated, factor: float | None, first: int) -> Floats:
    """A discounted run is one cycle of the chain that goes back to the start when it ends."""
    rows, problem = mdp._rows, Problem(mdp._rows, factor)
    chances = own.choice_probabilities[rows.originals]
    weight = rows.summed_by_state(chances) @ problem.weight  # a mean sojourn, or the chance to end
    moves = rows.summed_by_state(chances * problem.carry) @ rows.transitions
    start = sparse.csr_array(([1.0], ([0], [first])), (1, len(weight)))
    if factor is not None:
        moves = moves + sparse.csr_array(weight[:, None]) @ start
    chain = MarkovChain(moves)
    laws = sparse.csr_array(chain.stationary)
    endings = start @ sparse.csr_array(chain.absorption_probabilities)
    visits: Floats = (endings.toarray()[0] / (laws @ weight)) @ laws
    return visits[mdp.state] * own.choice_probabilities


def _optimum(system: object, options: dict[str, Any]) -> Evaluation:
    route = optimum_by(system)
    assert route
    try:
        with progress.stage("the optimum"):
            return optimize(*route, **options)
    except TooLargeError as error:
        raise TooLargeError(
            f"regret needs the optimum, which is out of reach; compare gives the gap to the best "
            f"known policy. The cause: {error}"
        ) from None


def _home(system: Any, result: Evaluation, fields: int) -> Any:
    """Where an evaluation starts, which matters with a horizon or several recurrent classes."""
    if result.total_cost is not None:
        return system._read_start(None)
    space = result._space
    return getattr(space, "home", None) or [axis[-1] for axis in space.axes[-fields:]]


def _usual(visits: Visits) -> Visits:
    ranked = visits.weights.argsort()
    kept = ranked[visits.weights[ranked].cumsum() > _RARE * visits.weights.sum()]
    return Visits(*(array[kept] for array in visits))


def _cost_of(result: Evaluation) -> tuple[str, float]:
    name = ("cost", *result._totals())[-1]
    return name.replace("_", " "), float(getattr(result, name))


def _check_sum(total: float, cost: float, optimum: float, noise: float) -> None:
    if not abs(total - (cost - optimum)) <= _AGREEMENT * max(abs(cost), abs(optimum)) + noise:
        raise ConvergenceError(
            f"the states' losses sum to {total:.9g}, and the gap is {cost - optimum:.9g}. The "
            "policy's cost may depend on its start, or be charged otherwise than the optimum's"
        )
