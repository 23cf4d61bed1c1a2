"""What a `Model` can do."""

import copyreg
from functools import partial
from typing import NoReturn

from mdp_inv._support.budget import QUICK_WORK
from mdp_inv._support.errors import InputError
from mdp_inv._systems.kind import FileForm, Kind

from .analysis.listed import Listed, Moves
from .analysis.optimum import optimize_model
from .analysis.period import Period
from .analysis.results import evaluate_model, model_totals
from .dynamics import ModelDynamics
from .oracle import MODEL_ORACLES
from .policies import ChoiceTable, read_model_policy
from .simulation import model_runs, simulated_total
from .system import Model

# A result holds these, and they hold kernels. A pickle has what it takes to build them again.
copyreg.pickle(Period, lambda x: (Period, (x.model,)))
copyreg.pickle(Moves, lambda x: (Moves, (x.period,)))
copyreg.pickle(Listed, lambda x: (Listed, (x._moves, x.numbers, x.orders)))


def _no_file(_: object) -> NoReturn:
    raise InputError("a Model is made of functions, which a file cannot hold; save its to_mdp()")


MODEL: Kind[Model] = Kind(
    name="model",
    system=Model,
    policies=(ChoiceTable,),
    read_policy=read_model_policy,
    evaluators={"exact": evaluate_model},
    optimizers={"optimal": optimize_model},
    usual_method=lambda _: "optimal",
    file_form=FileForm(keys=("box", "events"), needed=(), read=_no_file, write=_no_file),
    discounters={"exact": model_totals, "quick": model_totals},
    simulator=model_runs,
    dynamics=ModelDynamics,
    total_simulator=partial(simulated_total, model_runs),
    oracle_form=MODEL_ORACLES,
    budgets={"optimal": 10 * QUICK_WORK},
    quick_evaluator=evaluate_model,
)
