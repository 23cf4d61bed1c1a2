"""The decompositions, as approximate routes to the cost of a given can-order policy."""

import math

from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import NoStates
from mdp_inv._systems.family.common.planner import Route, continuous_route
from mdp_inv._systems.family.common.results import assemble_reviewed
from mdp_inv._systems.family.common.time_grid import FULL

from .erlang import evaluate_erlang
from .federgruen import evaluate_poisson
from .renewal import TOLERANCE, evaluate_renewal
from .renewal_grid import RenewalGrid


class Renewal(Route):
    method = "renewal"

    def long_run(self) -> Evaluation:
        family, levels = self.family, self.policy
        if not self.period:
            return evaluate_renewal(family, levels)
        tables = RenewalGrid(self.stocks, [S - s for s, _, S in levels], FULL)
        tables.solve(levels, TOLERANCE)
        times = [by_depth for by_depth, _ in tables.kernel.laws()]
        cycle = float(tables.grid.weights @ tables.kernel.survival.prod(axis=0))
        space = NoStates("they are approximate", len(levels))
        return assemble_reviewed(
            family, self.stocks, times, cycle, levels, space, "renewal", math.inf
        )


ROUTES = (
    Renewal,
    continuous_route("erlang", evaluate_erlang),
    continuous_route("poisson", evaluate_poisson),
)
