"""What a `Contract` can do."""

from collections.abc import Mapping
from typing import Any

from mdp_inv._support import checks, text
from mdp_inv._support.errors import InputError
from mdp_inv._support.records import Record, built, read_mapping, read_numeric_keys
from mdp_inv._systems.family.records import FAMILY_FORM, family_from, family_record
from mdp_inv._systems.kind import FileForm, Kind

from . import methods
from .oracle import CONTRACT_ORACLES
from .policies import Enlarged, Miltenburg
from .system import TERMS, Contract


def _terms(record: Record) -> Any:
    if len(given := [key for key in TERMS if key in record]) != 1:
        raise InputError(f"a contract has exactly one of {', '.join(TERMS)}, got {given}")
    with checks.about(given[0]):
        fields = read_mapping(given[0], record[given[0]])
        if isinstance(fields.get("thresholds"), Mapping):
            fields["thresholds"] = read_numeric_keys("thresholds", fields["thresholds"])
        return built(TERMS[given[0]], fields)


def _record(contract: Contract) -> Record:
    terms = {key: x for key, x in text.plain(contract.terms).items() if x is not None}
    return family_record(contract.family) | {type(contract.terms).__name__.lower(): terms}


CONTRACT = Kind(
    name="contract",
    system=Contract,
    policies=(Enlarged, Miltenburg),
    read_policy=methods.read_settled_policy,
    evaluators={"exact": methods.refuse_exact, "plain": methods.evaluate_plain},
    optimizers={"CAN+": methods.optimize_can_plus, "RS+": methods.optimize_rs_plus},
    oracle_form=CONTRACT_ORACLES,
    usual_method=lambda _: "CAN+",
    file_form=FileForm(
        keys=(*FAMILY_FORM.keys, *TERMS),
        needed=FAMILY_FORM.needed,
        read=lambda record: Contract(family_from(record), _terms(record)),
        write=_record,
        implied_by=list(TERMS),
    ),
    scenario=methods.contract_scenario,
    simulator=methods.contract_simulator,
    typed_levels=3,
)
