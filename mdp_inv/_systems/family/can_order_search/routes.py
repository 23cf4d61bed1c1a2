"""The record of the can-order policy: its exact routes, the train, and the approximations."""

from mdp_inv._systems.family.can_order import routes as exact
from mdp_inv._systems.family.decompositions import routes as approximate
from mdp_inv._systems.family.tensor_train.route import TensorTrain

CAN_ORDER_ROUTES = (*exact.ROUTES, TensorTrain, *approximate.ROUTES)
