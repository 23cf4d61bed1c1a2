"""What an item with lost sales can do."""

from typing import Any

from mdp_inv._model.demand import PerPeriod
from mdp_inv._model.item import check_review
from mdp_inv._model.states import State
from mdp_inv._simulation.replications import Replications
from mdp_inv._simulation.run import Simulator
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError, InputTypeError
from mdp_inv._systems.item.kind import ITEM, read_item_policy
from mdp_inv._systems.item.policies import RQ, SS, BaseStock
from mdp_inv._systems.item.rule import Rule
from mdp_inv._systems.item.system import Item
from mdp_inv._systems.kind import Kind

from . import methods
from .analysis.discounted import lost_sales_totals, simulated_lost_sales_total
from .analysis.events import lost_sales_dynamics
from .analysis.myopic import optimize_myopic
from .analysis.optimum import optimize_optimal
from .oracle import LOST_SALES_ORACLES
from .policies import (
    CappedBaseStock,
    ConstantOrder,
    PipelinePolicy,
    PipelineTable,
    read_pipeline,
    whole_periods,
)
from .simulation import Pipeline


def _read_policy(item: Item, given: object) -> Any:
    if isinstance(given, SS | RQ | BaseStock):
        return read_item_policy(item, given)
    if not isinstance(given, PipelinePolicy | Rule):
        raise InputTypeError(
            "with lost sales, policy must be SS, RQ, ConstantOrder, CappedBaseStock, a "
            f"PipelineTable or a Rule, got {checks.show(given)}"
        )
    check_review(item, period := given.review_period)
    if period is None or (lead := whole_periods(item, period)) is None:
        raise InputError(
            "a policy that sees the orders under way needs a review_period, and a constant "
            "lead_time that is a whole number of them"
        )
    seen = len(given._start()) if isinstance(given, Rule) else max(lead, 1)
    if (given._units.ndim if isinstance(given, PipelineTable) else seen) != max(lead, 1):
        raise InputError(
            f"at this lead_time a state has {max(lead, 1)} number(s), the stock on hand and each "
            "order under way, and the policy or its start has another count"
        )
    if isinstance(given, Rule):
        read_pipeline(given._start(), seen)
    mean = item.demand.mean * (1 if isinstance(item.demand, PerPeriod) else period)
    if isinstance(given, ConstantOrder) and given.quantity > mean * (
        1 - 1e-9 * bool(item.demand.variance)
    ):
        raise InputError(
            f"a constant order must be below the mean demand in a period, {mean:g}, or the stock "
            f"grows for ever; got {given.quantity}"
        )
    return given


def _simulator(item: Item, policy: Any, seed: int, start: State | None) -> Simulator:
    if isinstance(policy, SS | RQ):
        return Replications(policy._scenario([item]), seed, start)
    return Pipeline(item, policy, seed, start)


def _common_runs(item: Item, policies: Any, seed: int, start: State | None) -> list[Simulator]:
    periods = {own.review_period for own in policies}
    period = None if any(isinstance(own, RQ) for own in policies) else periods.pop()
    if period and not periods and whole_periods(item, period) is not None:
        return [Pipeline(item, own, seed, start) for own in policies]
    return [_simulator(item, own, seed, start) for own in policies]


LOST_SALES: Kind[Item] = Kind(
    name="lost-sales",
    system=Item,
    takes=lambda item: item.lost_sales,
    policies=(ConstantOrder, CappedBaseStock, PipelineTable),
    read_policy=_read_policy,
    evaluators={"exact": methods.evaluate_lost_sales},
    optimizers={
        "base-stock": methods.optimize_base_stock,
        "constant-order": methods.optimize_constant,
        "capped-base-stock": methods.optimize_capped,
        "myopic": optimize_myopic,
        "RQ": methods.optimize_rq,
        "optimal": optimize_optimal,
    },
    usual_method=lambda _: "base-stock",
    file_form=ITEM.file_form,
    discounters={"exact": lost_sales_totals, "quick": lost_sales_totals},
    total_simulator=simulated_lost_sales_total,
    simulator=_simulator,
    dynamics=lost_sales_dynamics,
    oracle_form=LOST_SALES_ORACLES,
    compared=lambda _: [name for name in LOST_SALES.optimizers if name != "optimal"],
    periodic_only=("constant-order", "capped-base-stock", "myopic"),
    budgets=dict.fromkeys(
        ("base-stock", "constant-order", "capped-base-stock", "myopic", "optimal"), 3e10
    ),
    quick_evaluator=methods.evaluate_lost_sales,
    rivals=("capped-base-stock", "RQ"),
    tunable=methods.tunable,
    common_runs=_common_runs,
)
