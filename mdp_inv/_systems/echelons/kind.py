"""What a `TwoEchelon` can do."""

from functools import partial

from mdp_inv._support import checks, text
from mdp_inv._support.records import Record, built, read_mapping
from mdp_inv._systems.echelons.analysis.common import suited_methods
from mdp_inv._systems.echelons.analysis.exact import evaluate_echelons
from mdp_inv._systems.echelons.analysis.search import optimize_best
from mdp_inv._systems.family.records import FAMILY_FORM, family_from, family_record
from mdp_inv._systems.kind import FileForm, Kind

from . import methods
from .analysis import approximations, batches, one_for_one
from .oracle import ECHELON_ORACLES
from .policies import Echelons, read_echelons
from .simulation import Network
from .system import TwoEchelon, Warehouse

_NETWORK_KEYS = ("passing", "high_priority", "products", "sites", "visit_cost")


def _read(record: Record) -> TwoEchelon:
    retailers = family_from(record)
    with checks.about("[warehouse]"):
        warehouse = built(Warehouse, read_mapping("warehouse", record["warehouse"]))
    return TwoEchelon(retailers, warehouse, **{x: record[x] for x in record.keys() & _NETWORK_KEYS})


def _record(system: TwoEchelon) -> Record:
    own = {key: text.plain(getattr(system, key)) for key in (*_NETWORK_KEYS, "warehouse")}
    return family_record(system.retailers) | own


ECHELONS = Kind(
    name="two-echelon",
    system=TwoEchelon,
    policies=(Echelons,),
    read_policy=read_echelons,
    evaluators={
        "exact": evaluate_echelons,
        "metric": partial(one_for_one.evaluate_one_for_one, "metric"),
        "priority": partial(one_for_one.evaluate_one_for_one, "priority"),
        "MMNZ": approximations.evaluate_mmnz,
    },
    optimizers={
        "DJ": approximations.optimize_dj,
        "EOQ-Z": partial(approximations.optimize_spans, "EOQ-Z"),
        "best": optimize_best,
        "MMNZ": partial(approximations.optimize_spans, "MMNZ"),
        "SIM/S/NZ": methods.optimize_single,
        "SIM/M/NZ": methods.optimize_multiple,
        "one-for-one": partial(one_for_one.optimize_one_for_one, "exact"),
        "metric": partial(one_for_one.optimize_one_for_one, "metric"),
        "priority": partial(one_for_one.optimize_one_for_one, "priority"),
        "batches": batches.optimize_batches,
    },
    usual_method=lambda system: suited_methods(system)[-1],
    file_form=FileForm(
        keys=(*FAMILY_FORM.keys, "warehouse", *_NETWORK_KEYS),
        needed=(*FAMILY_FORM.needed, "warehouse"),
        read=_read,
        write=_record,
        implied_by=("warehouse",),
    ),
    simulator=Network,
    oracle_form=ECHELON_ORACLES,
    compared=suited_methods,
    quick_evaluator=evaluate_echelons,
)
