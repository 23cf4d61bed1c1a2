"""Lost sales under continuous review and Poisson demand: (R, Q) with Q > R, and base stock.

With Q > R one order at most is under way, and a cycle loses E(D − R)⁺ demands (Axsäter 5.14).
Under base stock the orders under way are the busy servers of Erlang's loss system.
"""

import numpy as np

from mdp_inv._model.distribution import Distribution, normalised
from mdp_inv._model.item import ItemData
from mdp_inv._model.lead_time import RandomLeadTime, overtakes
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import NoStates
from mdp_inv._support.errors import NeverOrderError, NoExactRouteError
from mdp_inv._systems.item.analysis.cycle import require_levels
from mdp_inv._systems.item.analysis.demand_laws import lead_time_demand, sums_from
from mdp_inv._systems.item.policies import RQ, SS

from .results import Flows, Laws, result_of

_NO_STATES = "they would hold the age of each order under way"


def require_poisson(item: ItemData) -> None:
    if item.demand.sizes.last > 1:
        raise NoExactRouteError(
            "under continuous review, lost sales are exact for Poisson demand only; use simulate"
        )


def evaluate_continuous(item: ItemData, policy: SS | RQ) -> Evaluation:
    R, Q = (policy.R, policy.Q) if isinstance(policy, RQ) else (policy.s, policy.S - policy.s)
    require_poisson(item)
    if R < 0:
        raise NeverOrderError("with lost_sales no position is below 0, so this policy never orders")
    require_levels(R + Q, 1)
    in_sequence = isinstance(item.lead_time, RandomLeadTime) and not overtakes(item.lead_time)
    if Q <= R and (Q > 1 or in_sequence):
        raise NoExactRouteError(
            "under continuous review, lost sales are exact if Q > R, or under base stock with "
            "lead times that are constant or may overtake; use simulate"
        )
    flows, levels, positions = _batches(item, R, Q) if Q > R else _base_stock(item, R + 1)
    laws = Laws(positions, lambda: levels, lambda: Distribution(Q, np.ones(1)))
    return result_of(item, policy, flows, laws, NoStates(_NO_STATES, 1), 0)


def _batches(item: ItemData, R: int, Q: int) -> tuple[Flows, Distribution, Distribution]:
    """Times are counted in demands."""
    rate, law = item.demand.rate, lead_time_demand(item.demand, item.lead_time, None)
    chances = np.pad(law.probabilities, (law.first, max(R + 1 - law.last, 1)))
    beyond, at_most = sums_from(chances)[1:], chances.cumsum()
    lost = float(beyond[R:].sum())
    times = np.concatenate([[lost], beyond[:R][::-1], np.ones(Q - R), at_most[:R][::-1]])
    levels, orders = normalised(0, times), rate / (Q + lost)
    by_position = np.ones(Q)
    by_position[Q - R - 1] += lost
    in_time = float(at_most[R - 1]) if R else 0.0
    flows = Flows(rate, lost * orders, orders, orders, levels.mean, Q / (Q + lost), in_time)
    return flows, levels, normalised(R + 1, by_position, law.tail_mass)


def _base_stock(item: ItemData, S: int) -> tuple[Flows, Distribution, Distribution]:
    from scipy.special import gammaln, softmax, xlogy

    rate, busy = item.demand.rate, np.arange(S + 1)
    logs = xlogy(busy, rate * getattr(item.lead_time, "mean", item.lead_time)) - gammaln(busy + 1)
    chances = softmax(logs)
    levels, served = normalised(0, chances[::-1]), float(chances[:-1].sum())
    orders, in_time = rate * served, 1 - float(softmax(logs[:-1])[-1])
    flows = Flows(rate, rate * float(chances[-1]), orders, orders, levels.mean, served, in_time)
    return flows, levels, Distribution(S, np.ones(1))
