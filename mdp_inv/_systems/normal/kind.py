"""What an item with `Normal` demand can do."""

from mdp_inv._model.demand import Normal
from mdp_inv._model.item import check_review
from mdp_inv._support import checks
from mdp_inv._support.errors import InputTypeError
from mdp_inv._systems.item.kind import ITEM
from mdp_inv._systems.item.policies import RQ, SS, BaseStock
from mdp_inv._systems.item.system import Item
from mdp_inv._systems.kind import Kind

from . import analysis
from .oracle import NORMAL_ORACLES
from .simulation import Drift


def _read_policy(item: Item, given: object) -> RQ | SS | BaseStock:
    if not isinstance(given, RQ | SS | BaseStock):
        raise InputTypeError(
            f"under Normal demand, policy must be RQ, BaseStock or SS, got {checks.show(given)}"
        )
    check_review(item, given.review_period, continuous_demand=True)
    return given


NORMAL = Kind(
    name="normal-item",
    system=Item,
    takes=lambda item: isinstance(item.demand, Normal),
    policies=(),
    read_policy=_read_policy,
    evaluators={"exact": analysis.evaluate_normal, "normal": analysis.evaluate_normal},
    optimizers={"RQ": analysis.optimize_rq, "base-stock": analysis.optimize_base_stock},
    oracle_form=NORMAL_ORACLES,
    usual_method=lambda item: "RQ" if item.order_cost else "base-stock",
    file_form=ITEM.file_form,
    simulator=Drift,
)
