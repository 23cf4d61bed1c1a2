"""The exact analysis that suits a policy."""

from .._family.exact import evaluate_can_order
from .._family.optimal.tables import evaluate_table
from .._family.periodic import evaluate_periodic
from .._family.total_demand import evaluate_qs
from .._model.order_table import OrderTable
from .._model.policies import RQ, SS
from .._model.results import Evaluation
from .._model.rival_policies import QS, RS, FamilyPolicy, PsS
from .._model.systems import Family, Item
from .._single.batches import evaluate_rq
from .._single.reorder_up_to import evaluate_ss


def evaluate_item(item: Item, policy: SS | RQ) -> Evaluation:
    return evaluate_ss(item, policy) if isinstance(policy, SS) else evaluate_rq(item, policy)


def evaluate_family(family: Family, policy: FamilyPolicy) -> Evaluation:
    if isinstance(policy, RS | PsS):
        return evaluate_periodic(family, policy)
    if isinstance(policy, OrderTable):
        return evaluate_table(family, policy)
    if isinstance(policy, QS):
        return evaluate_qs(family, policy)
    return evaluate_can_order(family, policy)
