"""The verb `oracle`."""

from collections.abc import Iterable
from importlib.resources import files
from typing import Any

from mdp_inv._model.discounting import Discounting, has_horizon, rate_of, read_discounting
from mdp_inv._simulation.run import read_seed
from mdp_inv._support import checks, progress
from mdp_inv._support.errors import InputError
from mdp_inv._support.version import VERSION
from mdp_inv._systems.registry import kind_of
from mdp_inv._verbs.decisions import read_factor
from mdp_inv.markov import MDP

from .cases import Case, decision_case, inventory_case, is_described, model_case
from .suite import conventions_of, entries, read_kinds

FORMAT_VERSION = 1
_MOST_DIGITS = 1000


def oracle(
    system: object = None,
    policy: object = None,
    *,
    discount: float | None = None,
    discount_rate: float | None = None,
    digits: int | None = None,
    seed: int = 0,
    kinds: Iterable[str] | None = None,
) -> dict[str, Any]:
    """Reference results for testing other code, as plain data that `save` writes to JSON.

    Each case has exact fractions wherever its data are rational and it is small enough.

    Parameters
    ----------
    system : optional
        Any that has an exact evaluation, a `Model` or an `MDP`. Without one, a suite of
        small models that covers the edge cases.
    policy
        As for `evaluate`. An `MDP` takes none, and is solved.
    discount, discount_rate : float, optional
        As for `evaluate`. The case then has a `discounted_cost` from the default start, and its
        `relative_values` are those from each state. An `MDP` takes `discount`, as in `solve`.
    digits : int, optional
        Also give every result to this many significant digits, at most 1,000.
    seed, kinds
        Of the suite. The kinds are "item", "opportunity", "family", "two-echelon" and "mdp",
        and on request "lost-sales", "lot-sizing", "perishable" and "serial".

    Returns
    -------
    dict
        Plain data, with the results under "cases".

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.CompoundPoisson(1, {1: 0.5, 2: 0.5}), holding_cost=1)
    >>> mi.oracle(item, mi.SS(5, 8))["cases"][0]["fractions"]["stationary"]
    ['1/3', '2/9', '4/9']
    """
    digits = None if digits is None else checks.whole("digits", digits, 17, _MOST_DIGITS)
    discount, discounting = _read_discount(system, policy, discount, discount_rate)
    if policy is not None and (system is None or isinstance(system, MDP)):
        raise InputError("a policy is for an inventory system, and not for a suite or an MDP")
    if system is None:
        seed, names = read_seed(seed), read_kinds(kinds)
        cases = [_case(*entry, digits) for entry in entries(seed, names)]
    elif discounting:
        cases = [{"id": "given", **inventory_case(system, policy, digits, discounting)}]
    elif is_described(system):
        cases = [{"id": "given", **model_case(system, policy, discount, digits)}]
    else:
        cases = [_case("given", system, discount if isinstance(system, MDP) else policy, digits)]
    used = dict.fromkeys(case["model"]["kind"] for case in cases)
    return {
        "format": "mdp_inv oracle",
        "format_version": FORMAT_VERSION,
        "mdp_inv_version": VERSION,
        "settings": {"seed": seed if system is None else None, "digits": digits},
        "conventions": {kind: conventions_of(kind) for kind in used},
        "cases": cases,
    }


def _read_discount(
    system: object, policy: object, discount: float | None, rate: float | None
) -> tuple[float | None, Discounting | None]:
    """A factor for a system that counts time in its own periods, and otherwise a rate."""
    if discount is None and rate is None:
        return None, None
    if system is None or has_horizon(system):
        raise InputError("an oracle takes no discount for a suite, or over a finite horizon")
    if isinstance(system, MDP) or is_described(system):
        return (discount if rate is None else read_factor(discount, rate)), None
    period = getattr(kind_of(system).checked(system, policy), "review_period", None)
    return None, read_discounting(system, rate_of(system, discount, rate, period), None)


def _case(name: str, system: Any, policy_or_discount: Any, digits: int | None) -> Case:
    make = decision_case if isinstance(system, MDP) else inventory_case
    with progress.stage(name):
        if is_described(system):
            return {"id": name, **model_case(system, policy_or_discount, None, digits)}
        return {"id": name, **make(system, policy_or_discount, digits)}


def schema_text() -> str:
    return files(__package__).joinpath("schema.json").read_text(encoding="utf-8")
