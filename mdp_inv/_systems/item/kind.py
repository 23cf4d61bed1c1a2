"""What one item can do."""

from functools import partial

from mdp_inv._model.demand import Normal
from mdp_inv._model.discounting import TotalFrom
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State
from mdp_inv._simulation.replications import Replications
from mdp_inv._simulation.run import Simulator
from mdp_inv._support import checks
from mdp_inv._support.errors import InputTypeError
from mdp_inv._systems.item.analysis.any_policy import any_totals, evaluate_any
from mdp_inv._systems.item.analysis.discounted import item_totals
from mdp_inv._systems.item.policies import BaseStock
from mdp_inv._systems.kind import FileForm, Kind

from .analysis import approximate_batches, batches, reorder_up_to
from .oracle import ITEM_ORACLES
from .policies import RQ, SS, StockPolicy, check_one_class
from .records import item_record, read_items
from .rule import Rule
from .system import Item


def read_item_policy(item: Item, given: object) -> StockPolicy:
    given = given._in_units() if isinstance(given, BaseStock) else given
    if not isinstance(given, (SS, RQ, Rule)):
        raise InputTypeError(
            f"policy must be SS(s, S), RQ(R, Q) or a Rule, got {checks.show(given)}"
        )
    given._check([item])
    return given


def evaluate_item(item: Item, policy: StockPolicy) -> Evaluation:
    if isinstance(policy, SS):
        return reorder_up_to.evaluate_ss(item, policy)
    return (
        batches.evaluate_rq(item, policy)
        if isinstance(policy, RQ)
        else evaluate_any([item], policy)
    )


def _totals(item: Item, policy: StockPolicy, rate: float) -> TotalFrom:
    if isinstance(policy, SS | RQ):
        return item_totals(item, policy, rate)
    return any_totals([item], policy, rate)


def _simulator(item: Item, policy: StockPolicy, seed: int, start: State | None) -> Simulator:
    if start is None and isinstance(policy, RQ):
        check_one_class(item, policy)
    return Replications(policy._scenario([item]), seed, start)


ITEM = Kind(
    name="item",
    system=Item,
    policies=(SS, RQ, BaseStock, Rule),
    takes=lambda item: not (item.lost_sales or isinstance(item.demand, Normal)),
    read_policy=read_item_policy,
    evaluators={
        "exact": evaluate_item,
        "normal": partial(approximate_batches.evaluate_approximately, "normal"),
        "gamma": partial(approximate_batches.evaluate_approximately, "gamma"),
    },
    optimizers={
        "sS": reorder_up_to.optimize_ss,
        "RQ": batches.optimize_rq,
        "base-stock": reorder_up_to.optimize_base_stock,
        "RQ-normal": approximate_batches.optimize_normal,
        "RQ-gamma": approximate_batches.optimize_gamma,
    },
    discounters={"exact": _totals},
    usual_method=lambda _: "sS",
    file_form=FileForm(
        keys=("item",),
        needed=("item",),
        read=lambda record: read_items([record["item"]])[0],
        write=lambda item: {"item": item_record(item)},
    ),
    scenario=lambda item, policy: policy._scenario([item]),
    simulator=_simulator,
    dynamics=Item._dynamics,
    oracle_form=ITEM_ORACLES,
)
