"""A `LotSizing` to and from the plain data of a file."""

from collections.abc import Mapping
from dataclasses import replace

from mdp_inv._support import checks
from mdp_inv._support.records import Record
from mdp_inv._systems.item.records import demand_record, read_demand
from mdp_inv._systems.kind import form_of_fields

from .system import LotSizing

_PLAIN = form_of_fields(LotSizing)


def _read(record: Record) -> LotSizing:
    demands = checks.listed("demands", record["demands"], "numbers or tables, one for each period")
    for period, entry in enumerate(demands):
        if isinstance(entry, Mapping):
            with checks.about(f"demands[{period}]"):
                demands[period] = read_demand(entry)
    return _PLAIN.read(record | {"demands": demands})


def _write(system: LotSizing) -> Record:
    demands = [x if isinstance(x, int | float) else demand_record(x) for x in system.demands]
    costs = {key: getattr(system, key) for key in _PLAIN.keys[1:]}
    return {key: x for key, x in costs.items() if x is not None} | {"demands": demands}


LOTS_FORM = replace(_PLAIN, read=_read, write=_write, implied_by=("demands",))
