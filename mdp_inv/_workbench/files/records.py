"""Systems and policies to and from the plain data of a file."""

import math
from collections.abc import Mapping
from typing import Any

from mdp_inv._model.policy import Policy, likeliest
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError
from mdp_inv._support.records import TOP_KEYS, Record, check_keys, check_version, read_mapping
from mdp_inv._systems.kind import FileForm
from mdp_inv._systems.registry import KINDS, USUAL_KIND, kind_of
from mdp_inv.markov import MDP

from .mdp_records import MDP_FORM


def file_forms() -> dict[str, FileForm[Any]]:
    return {kind.name: kind.file_form for kind in KINDS} | {"mdp": MDP_FORM}


def system_from_record(given: object, major_cost: float | None = None) -> Any:
    """`major_cost` takes the place of the record's."""
    record = read_mapping("the file", {"items": given} if isinstance(given, list) else given)
    check_version(record)
    forms = file_forms()
    implied = [name for name, form in forms.items() if record.keys() & form.implied_by]
    form = forms[checks.choice("kind", record.get("kind", [USUAL_KIND.name, *implied][-1]), forms)]
    if major_cost is not None and "major_cost" in form.keys:
        record["major_cost"] = major_cost
    check_keys(record, (*form.keys, *TOP_KEYS), form.needed)
    return form.read({key: value for key, value in record.items() if key in form.keys})


def system_record(system: object) -> Record:
    name = "mdp" if isinstance(system, MDP) else kind_of(system).name
    return {"kind": name, **file_forms()[name].write(system)}


def policy_classes() -> dict[str, type[Policy]]:
    return {own.__name__: own for kind in KINDS for own in kind.policies}


def policy_from_record(given: object) -> Any:
    """The record may be a whole file, with the policy under the key `policy`."""
    classes = policy_classes()
    if isinstance(given, Mapping):
        given = read_mapping("policy", given)
        check_version(given)
        given.pop("format_version", None)
        named = given.get("kind")
        holds_another = (isinstance(named, str) and named in classes) or (
            len(given) > 1
            and any(own._likeness(given) >= len(given) - 0.5 for own in classes.values())
        )
        if "policy" in given and not holds_another:
            return policy_from_record(given["policy"])
        if given.keys() & {"items", "rows"}:
            raise InputError("policy is missing")
        if (named := given.pop("kind", None)) not in (None, "can-order"):
            return classes[checks.choice("kind", named, classes)]._from_record(
                given, policy_from_record
            )
    else:
        given = checks.listed("policy", given, "levels [s, c, S]")
    best = likeliest(classes.values(), given)
    if best._likeness(given) == -math.inf:  # bare numbers, whose meaning the system gives
        return checks.wholes("policy", given)
    return best._from_record(given, policy_from_record)
