"""A policy class from outside: this file, and one line in the table of routes."""

from dataclasses import dataclass

import numpy as np
import pytest

import mdp_inv as mi
from mdp_inv._model.states import NoStates
from mdp_inv._systems.family import kind
from mdp_inv._systems.family.common.planner import ReachedStates, Route
from mdp_inv._systems.family.common.policy import FamilyPolicy
from mdp_inv._systems.item.analysis.marginals import Marginal, assemble


@dataclass(frozen=True)
class FollowTheLeader(FamilyPolicy):
    """When the first item is `drop` units below its S, every item goes up to its S."""

    drop: int
    S: tuple[int, ...]

    _item_fields, _shared_fields = ("S",), ("drop",)

    def __post_init__(self):
        object.__setattr__(self, "S", tuple(self.S))

    def _order(self, state):
        due = self.S[0] - state[0] >= self.drop
        return tuple(max(S - x, 0) * due for x, S in zip(state, self.S, strict=True))


class ByNegativeBinomials(Route):
    """Under Poisson demand, another item's depth is negative binomial at each of the leader's."""

    def applies(self):
        return self.period is None and all(x.demand.sizes.last == 1 for x in self.family.items)

    def long_run(self):
        from scipy.stats import nbinom

        Q, leader = self.policy.drop, self.stocks[0].steps.rate
        order_rate, marginals = leader / Q, []
        for stock, S in zip(self.stocks, self.policy.S, strict=True):
            if stock is self.stocks[0]:
                shares, joins, triggers = np.full(Q, 1 / Q), 1.0, order_rate
            else:
                p = leader / (leader + stock.steps.rate)
                depths = np.arange(nbinom.isf(1e-17, Q, p) + 1)
                shares = nbinom.pmf(depths[:, None], np.arange(1, Q + 1), p).mean(axis=1)
                joins, triggers = 1 - p**Q, 0.0
            position = mi.Distribution(S - len(shares) + 1, shares[::-1] / shares.sum())
            marginals.append(Marginal(stock, position, S - 1, joins * order_rate, triggers))
        return assemble(
            marginals,
            NoStates("they have no end", len(marginals)),
            policy=self.policy,
            method="exact",
            family=True,
            order_rate=order_rate,
            major_cost_rate=self.family.major_cost * order_rate,
        )


@pytest.fixture(autouse=True)
def _the_one_line(monkeypatch):
    monkeypatch.setitem(kind.ROUTES, FollowTheLeader, (ByNegativeBinomials, ReachedStates))


def item_of(demand, **more):
    return mi.Item(demand, holding_cost=1, backorder_cost=9, order_cost=2, lead_time=1, **more)


FAMILY = mi.Family([item_of(mi.Poisson(rate)) for rate in (4, 1, 2)], major_cost=20)
POLICY = FollowTheLeader(8, (12, 4, 7))


def test_its_own_analysis_agrees_with_the_simulator():
    true, run = mi.evaluate(FAMILY, POLICY), mi.simulate(FAMILY, POLICY, seed=1, precision=3e-3)
    assert (true.exact, true.order_rate) == (True, 0.5)
    for name in ("cost", "fill_rate", "item_order_rate", "cycle_service"):
        assert np.all(
            abs(getattr(run, name) - getattr(true, name)) <= 2 * getattr(run.half_width, name)
        )


def test_it_works_in_compare_and_sweeps():
    cost = mi.evaluate(FAMILY, POLICY).cost
    (row,) = mi.compare(FAMILY, {"leader": POLICY}, optimal=False).rows
    assert (row.true_cost, row.true_by, row.policy) == (cost, "exact", POLICY)
    rows = mi.sweep(FAMILY, {"major_cost": [20, 30]}, methods={"leader": POLICY}, workers=1)
    assert [row["true_cost"] for row in rows] == pytest.approx([cost, cost + 5])


@pytest.mark.parametrize("policy", [POLICY, mi.Periodic(POLICY, 1)])
@pytest.mark.parametrize("ending", ["json", "toml"])
def test_files_hold_it(tmp_path, policy, ending):
    mi.save(policy, path := tmp_path / f"policy.{ending}")
    assert mi.read_policy(path, FAMILY) == policy


def test_a_table_of_results_holds_it(tmp_path):
    mi.save(mi.evaluate(FAMILY, POLICY), path := tmp_path / "result.csv")
    assert mi.read_policy(path, FAMILY) == POLICY


def test_it_works_at_reviews_and_with_a_discount():
    """The leader sells one or two units a period, so that an order comes in at most three."""
    laws = ([0, 0.5, 0.5], [0.6, 0.4])
    family = mi.Family([item_of(mi.PerPeriod(x), charge="period-end") for x in laws], major_cost=20)
    policy, options = mi.Periodic(FollowTheLeader(3, (5, 2)), 1), {"discount_rate": 0.1}
    true = mi.evaluate(family, policy, **options)
    run = mi.simulate(family, policy, seed=1, precision=3e-3, **options)
    assert true.order_rate == pytest.approx(1 / 2.25)
    for name in ("cost", "discounted_cost"):
        assert abs(getattr(run, name) - getattr(true, name)) <= 2 * getattr(run.half_width, name)
