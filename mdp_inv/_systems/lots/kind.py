"""What a `LotSizing` can do."""

from mdp_inv._systems.kind import Kind

from .analysis.dynamics import LotDynamics
from .analysis.results import discounted_totals, evaluate_horizon
from .methods import optimize_optimal, optimize_silver_meal
from .oracle import LOTS_ORACLES
from .policies import PeriodLevels, Plan, read_by_period
from .records import LOTS_FORM
from .simulation import Horizons, simulate_total
from .system import LotSizing

LOTS = Kind(
    name="lot-sizing",
    system=LotSizing,
    policies=(Plan, PeriodLevels),
    read_policy=read_by_period,
    evaluators={"exact": evaluate_horizon},
    optimizers={"optimal": optimize_optimal, "silver-meal": optimize_silver_meal},
    usual_method=lambda _: "optimal",
    compared=lambda system: ["optimal"] if system._random else ["silver-meal", "optimal"],
    file_form=LOTS_FORM,
    discounters={"exact": discounted_totals},
    simulator=Horizons,
    dynamics=LotDynamics,
    total_simulator=simulate_total,
    oracle_form=LOTS_ORACLES,
)
