"""What a `Serial` system can do."""

from dataclasses import fields

from mdp_inv._model.demand import Normal
from mdp_inv._model.states import State
from mdp_inv._support import text
from mdp_inv._support.errors import InputError
from mdp_inv._support.records import Record
from mdp_inv._systems.item.records import demand_record, read_demand
from mdp_inv._systems.item.rule import Rule
from mdp_inv._systems.kind import FileForm, Kind

from .analysis import exact
from .analysis.chain import SerialTotals
from .analysis.events import serial_dynamics
from .oracle import SERIAL_ORACLES
from .orders import SerialPolicy, resting_state
from .policies import EchelonLevels, EchelonRQ, check_levels, read_levels
from .simulation import LevelStages, RuleStages, Stages, simulated_total
from .system import Serial

_KEYS = [field.name for field in fields(Serial)]


def _read(record: Record) -> Serial:
    return Serial(read_demand(record["demand"]), **{key: record[key] for key in _KEYS[1:]})


def _read_policy(system: Serial, given: object) -> SerialPolicy:
    if isinstance(given, Rule):
        if given.review_period not in (None, 1):
            raise InputError(
                f"a Serial system has the review_period 1, got {given.review_period:g}"
            )
        resting_state(system, given)
        return given
    count, whole = len(system.lead_times), not isinstance(system.demand, Normal)
    if not isinstance(given, EchelonRQ):
        return read_levels(given, count, whole)
    check_levels(given.R, count, whole)
    exact.check_batches(system, given.Q)
    return given


def _simulator(system: Serial, policy: SerialPolicy, seed: int, start: State | None) -> Stages:
    if isinstance(policy, Rule):
        return RuleStages(system, policy, seed, start)
    return LevelStages(system, policy, seed)  # levels forget their start


SERIAL = Kind(
    name="serial",
    system=Serial,
    policies=(EchelonLevels, EchelonRQ),
    read_policy=_read_policy,
    evaluators={"exact": exact.evaluate_serial},
    optimizers={
        "clark-scarf": exact.optimize_clark_scarf,
        "echelon-RQ": exact.optimize_batches,
    },
    usual_method=lambda _: "clark-scarf",
    file_form=FileForm(
        keys=_KEYS,
        needed=_KEYS,
        read=_read,
        write=lambda own: (
            {key: text.plain(getattr(own, key)) for key in _KEYS[1:]}
            | {"demand": demand_record(own.demand)}
        ),
    ),
    discounters={"exact": SerialTotals, "quick": SerialTotals},
    simulator=_simulator,
    total_simulator=simulated_total,
    dynamics=serial_dynamics,
    oracle_form=SERIAL_ORACLES,
    quick_evaluator=exact.evaluate_serial,
    compared=lambda _: ["clark-scarf"],
    optimal_method="clark-scarf",
)
