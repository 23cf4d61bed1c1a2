"""The exact analysis that suits a policy."""

from mdp_inv._analyses.family.exact.routes import evaluate_can_order
from mdp_inv._analyses.family.optimal.tables import evaluate_table
from mdp_inv._analyses.family.rivals.periodic import evaluate_periodic
from mdp_inv._analyses.family.rivals.total_demand import evaluate_qs
from mdp_inv._analyses.single.batches import evaluate_rq
from mdp_inv._analyses.single.reorder_up_to import evaluate_ss
from mdp_inv._model.order_table import OrderTable
from mdp_inv._model.policies import RQ, SS
from mdp_inv._model.results import Evaluation
from mdp_inv._model.rival_policies import QS, RS, FamilyPolicy, PsS
from mdp_inv._model.systems import Family, Item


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
