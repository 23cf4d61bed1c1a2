"""The Clark–Scarf approach for a distribution system: an approximation, and a lower bound.

It lets the warehouse take stock back from a retailer, so that only the total v matters. With v(λ)
what the retailers would take at a price λ for each unit, and V = S₀ − D(L₀), their cost is

    Σ Cⱼ(Sⱼ) + ∫ E(v(λ) − V)⁺ dλ

and the best S₀ makes ∫ P(V < v(λ)) dλ equal to the warehouse's holding cost.
"""

import math
from functools import reduce

import numpy as np

from mdp_inv._model.bound import LowerBound
from mdp_inv._model.results import Evaluation, Optimization, chosen, evaluation_of
from mdp_inv._model.states import NoLaws
from mdp_inv._support.arrays import Floats, frozen
from mdp_inv._support.errors import NoExactRouteError
from mdp_inv._systems.item.analysis.continuous_laws import tails
from mdp_inv._systems.item.analysis.demand_laws import total
from mdp_inv._systems.serial.analysis.clark_scarf import require_costs
from mdp_inv._systems.serial.laws import Points, Service, law_in, law_tails, service_of, tails_in
from mdp_inv._systems.serial.policies import EchelonLevels

from .policies import Ranking, slopes_at
from .system import OneWarehouse

# Where a retailer's stock costs no more than the warehouse's, more is always better. Its S is set
# where a unit saves only this share of the warehouse's holding cost.
_LEAST_PRICE = 1e-9
_MARGIN = 1e-8  # of the bound, for that and for the quadrature


def no_exact_route(system: OneWarehouse, policy: object) -> Evaluation:
    raise NoExactRouteError(
        "one warehouse with several retailers has no exact analysis; use simulate"
    )


class _Balance:
    def __init__(self, system: OneWarehouse) -> None:
        require_costs(min(system.backorder_costs), system.warehouse_holding_cost)
        self.system, self.rent, self.lead = (
            system,
            system.warehouse_holding_cost,
            system.warehouse_lead_time,
        )
        self.holding, self.penalty = (
            np.array(system.holding_costs),
            np.add(system.holding_costs, system.backorder_costs),
        )
        self.rates = np.array([own.mean for own in system.demands])
        self.periods = np.add(system.lead_times, 1)
        self.tops = self.taken(np.zeros(1))[0]
        self.prices, self.widths = self._prices()
        self.totals = self.taken(self.prices).sum(axis=1)
        if not system._is_normal:
            self.law = reduce(total, (law_in(own, self.lead) for own in system.demands))

    def taken(self, prices: Floats) -> Floats:
        """Each retailer's best position, with a row for each price."""
        from scipy.special import ndtri

        margins = np.maximum(self.holding - self.rent + prices[:, None], _LEAST_PRICE * self.rent)
        risks = np.clip(margins / self.penalty, 1e-300, 1 - 1e-16)
        if self.system._is_normal:
            deviations = np.sqrt(self.periods * [own.variance for own in self.system.demands])
            return self.periods * self.rates - deviations * ndtri(risks)
        laws = map(law_in, self.system.demands, self.periods.tolist())
        return np.column_stack(
            [
                x.last - x.probabilities[:0:-1].cumsum().searchsorted(risk, side="right")
                for x, risk in zip(laws, risks.T, strict=True)
            ]
        ).astype(np.float64)

    def _prices(self) -> tuple[Floats, Floats]:
        """Nodes and weights for an integral over λ, up to where some retailer takes no stock."""
        highest = self.rent + min(self.system.backorder_costs)
        if self.system._is_normal:
            # The tanh-sinh rule crowds its nodes at the ends. One end is the rent, where the
            # integrand has a step if the warehouse's lead-time demand varies little.
            steps = np.arange(-3.6, 3.2, 1 / 64)
            shares = 1 / (1 + np.exp(-np.pi * np.sinh(steps)))
            weights = np.pi * np.cosh(steps) * shares * (1 - shares) / 64
            lengths = np.array([[self.rent], [highest - self.rent]])
            return (lengths * shares + [[0], [self.rent]]).ravel(), (lengths * weights).ravel()
        jumps = [
            -slopes_at(self.system, index, np.arange(top)) for index, top in enumerate(self.tops)
        ]
        edges = np.unique(np.clip(np.concatenate([[0, highest], *jumps]), 0, highest))
        return (edges[:-1] + edges[1:]) / 2, np.diff(edges)

    def beyond(self, amounts: Floats) -> tuple[Floats, Floats]:
        """P(D(L₀) > x) and E(D(L₀) − x)⁺."""
        if self.system._is_normal:
            variance = self.lead * sum(own.variance for own in self.system.demands)
            return tails("normal", self.lead * self.rates.sum(), variance, amounts)[:2]
        return law_tails(self.law, amounts)[1:]

    def best_echelon(self) -> float:
        low, high = float(self.totals.min()) - 1, float(self.tops.sum()) + 1

        def too_low(level: float) -> bool:
            return bool(self.widths @ self.beyond(level - self.totals)[0] > self.rent)

        while too_low(high):
            high += high - low
        while not too_low(low):
            low -= high - low
        for _ in range(100):
            middle = (low + high) / 2 if self.system._is_normal else (low + high) // 2
            low, high = (middle, high) if too_low(middle) else (low, middle)
        return high

    def cost(self, echelon: float) -> float:
        members = zip(self.tops, self.system.demands, self.periods.tolist(), strict=True)
        owed = [tails_in(own, n, top)[2] for top, own, n in members]
        own = (self.holding - self.rent) @ self.tops - self.holding @ (self.periods * self.rates)
        scarce = self.widths @ self.beyond(echelon - self.totals)[1]
        return float(
            own
            + self.penalty @ owed
            + scarce
            + self.rent * (echelon - self.lead * self.rates.sum())
        )


def optimize_balance(system: OneWarehouse) -> Optimization:
    model = _Balance(system)
    levels = [*model.tops.tolist(), echelon := model.best_echelon()]
    policy = EchelonLevels(levels if system._is_normal else map(int, levels))
    ranking, cost = Ranking(system, policy), model.cost(echelon)
    totals = ranking.lows.sum() + np.append(0, ranking.sizes[ranking.owners].cumsum())
    edges = (totals[:-1] + totals[1:]) / 2 if system._is_normal else totals[1:]
    weights = np.diff([0, *model.beyond(echelon - edges)[0], 1])
    given = np.flatnonzero(weights > 1e-18)
    positions = [Points(own, weights[given]) for own in ranking.levels(given).T]
    by_retailer = np.array(list(map(service_of, positions, system.demands, system.lead_times)))
    service = dict(zip(Service._fields, frozen(by_retailer.T.copy()), strict=True))
    backorder_cost = float(service["backorders"] @ system.backorder_costs)
    ordering = [tails_in(own, 1, np.zeros(1))[1][0] for own in system.demands]
    space = NoLaws("it has several stages")
    result = evaluation_of(
        policy,
        tuple(str(index + 1) for index in range(len(ordering))),
        space,
        "clark-scarf",
        laws=(space,) * len(ordering),
        cost=cost,
        holding_cost=cost - backorder_cost,
        backorder_cost=backorder_cost,
        order_rate=math.fsum(ordering),
        item_order_rate=frozen(np.array(ordering)),
        notes=("It lets stock be taken back from a retailer, so no policy costs less.",),
        **service,
    )
    return chosen(result, "clark-scarf")


def bound_by_balance(system: OneWarehouse, group_size: int | None = None) -> LowerBound:
    model = _Balance(system)
    return LowerBound(cost=model.cost(model.best_echelon()) * (1 - _MARGIN), by="balance")
