"""What a `OneWarehouse` system can do."""

from dataclasses import fields

from mdp_inv._support import checks, text
from mdp_inv._support.records import Record
from mdp_inv._systems.item.records import demand_record, read_demand
from mdp_inv._systems.kind import FileForm, Kind
from mdp_inv._systems.serial.policies import read_levels

from . import analysis
from .oracle import ONE_WAREHOUSE_ORACLES
from .simulation import Shipments
from .system import OneWarehouse

_KEYS = [field.name for field in fields(OneWarehouse)]


def _read(record: Record) -> OneWarehouse:
    demands = list(map(read_demand, checks.listed("demands", record["demands"], "tables")))
    return OneWarehouse(demands, **{key: record[key] for key in _KEYS[1:]})


def _record(system: OneWarehouse) -> Record:
    own = {key: text.plain(getattr(system, key)) for key in _KEYS[1:]}
    return own | {"demands": list(map(demand_record, system.demands))}


ONE_WAREHOUSE = Kind(
    name="one-warehouse",
    system=OneWarehouse,
    policies=(),
    read_policy=lambda own, given: read_levels(given, len(own.demands) + 1, not own._is_normal),
    evaluators={"exact": analysis.no_exact_route},
    optimizers={"clark-scarf": analysis.optimize_balance},
    oracle_form=ONE_WAREHOUSE_ORACLES,
    usual_method=lambda _: "clark-scarf",
    file_form=FileForm(keys=_KEYS, needed=_KEYS, read=_read, write=_record),
    simulator=Shipments,
    lower_bound=analysis.bound_by_balance,
)
