"""The verb `oracle`."""

from collections.abc import Iterable
from importlib.resources import files
from typing import Any

from mdp_inv._model.discounting import Discounting, has_horizon, rate_of, read_discounting
from mdp_inv._precise.trace import trace_of
from mdp_inv._simulation.run import read_seed
from mdp_inv._support import checks, progress
from mdp_inv._support.errors import InputError, NoExactRouteError, TooLargeError
from mdp_inv._support.version import VERSION
from mdp_inv._systems.kind import Entry
from mdp_inv._systems.registry import kind_of
from mdp_inv._verbs.decisions import read_factor
from mdp_inv.markov import MDP

from .cases import Case, bare_case, decision_case, inventory_case, is_described, model_case
from .suite import Classes, conventions_of, entries, read_kinds

FORMAT_VERSION = 1
_MOST_DIGITS = 1000
_MOST_STEPS = 100_000  # of a trace, which then takes seconds and some tens of megabytes


def oracle(
    system: object = None,
    policy: object = None,
    *,
    discount: float | None = None,
    discount_rate: float | None = None,
    digits: int | None = None,
    seed: int = 0,
    kinds: Iterable[str] | None = None,
    policies: Classes = None,
    trace: int | None = None,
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
    seed : int
        Of the suite, and of the traces.
    kinds : sequence of str, optional
        Of the suite: by default "item", "opportunity", "family", "two-echelon" and "mdp". There
        are also "lost-sales", "normal-item", "serial", "perishable", "dual-sourcing",
        "lot-sizing", "contract", "supplier" and "constant".
    policies : sequence of classes or their names, optional
        Keep only the suite's cases with such a policy, as in ``[SS, "CanOrder"]``.
    trace : int, optional
        Give each case a "trace" of so many steps, for testing a simulator: fixed demands, and the
        orders, stock and costs that must follow. The system then needs no exact evaluation.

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
    if policies is not None and system is not None:
        raise InputError("policies chooses among the cases of a suite; a system takes one policy")
    trace = None if trace is None else checks.whole("trace", trace, 1, _MOST_STEPS)
    seed = read_seed(seed)
    given: list[Entry] = (
        entries(seed, read_kinds(kinds), policies)
        if system is None
        else [("given", system, policy)]
    )
    cases = []
    for name, own, rule in given:
        with progress.stage(name):
            # Only a suite goes on without a trace that was asked for.
            traced = _trace(own, rule, trace, seed, required=system is not None) if trace else {}
            if isinstance(own, MDP):
                case = decision_case(own, rule if system is None else discount, digits)
            else:
                case = _case(own, rule, discount or discounting, digits, "trace" in traced)
        cases.append(
            {"id": name, **case, **traced, "notes": case["notes"] + traced.get("notes", [])}
        )
    used = dict.fromkeys(case["model"]["kind"] for case in cases)
    return {
        "format": "mdp_inv oracle",
        "format_version": FORMAT_VERSION,
        "mdp_inv_version": VERSION,
        "settings": {"seed": seed if system is None or trace else None, "digits": digits},
        "conventions": {kind: conventions_of(kind, bool(trace)) for kind in used},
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


def _case(system: object, policy: object, discount: Any, digits: int | None, traced: bool) -> Case:
    try:
        if is_described(system):
            return model_case(system, policy, discount, digits)
        return inventory_case(system, policy, digits, discount)
    except NoExactRouteError as error:
        if traced and not digits:
            reason = f"There is only a trace: {error}."
            return bare_case(system, policy) | {
                "obtained_by": {},
                "notes": [reason],
                "tolerance": {},
                "tolerance_reason": reason,
            }
        raise NoExactRouteError(f"{error}. An oracle with a trace needs no exact figures") from None


def _trace(system: object, policy: object, steps: int, seed: int, required: bool) -> Case:
    form = None if isinstance(system, MDP) else kind_of(system).oracle_form
    checked = kind_of(system).checked(system, policy) if form else None
    try:
        if not (form and form.tracer):
            raise InputError(f"{type(system).__name__} draws no demands that a trace could fix")
        tracer = form.tracer(system, checked)
    except InputError as error:
        if required:
            raise InputError(f"there is no trace: {error}") from None
        return {"notes": [f"There is no trace: {error}."]}
    if steps * tracer.effort > 2 * _MOST_STEPS:
        raise TooLargeError(f"a trace of {steps:,} steps would list too many customers")
    return {"trace": trace_of(tracer, steps, seed)}


def schema_text() -> str:
    return files(__package__).joinpath("schema.json").read_text(encoding="utf-8")
