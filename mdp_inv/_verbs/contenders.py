"""What `compare` and `sweep` take as methods: our names, the user's functions, and policies."""

import math
import re
import types
from collections.abc import Callable, Collection, Iterable, Mapping
from numbers import Integral
from typing import Any, NamedTuple

from mdp_inv._model.policy import RULE_HINT, Policy
from mdp_inv._model.results import Measures, Optimization
from mdp_inv._support import checks
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import InputError, InputTypeError, NoSuchFormError
from mdp_inv._systems.kind import options_of
from mdp_inv._systems.registry import kind_of
from mdp_inv._verbs.optimize import run_optimizer

Contenders = dict[str, Any]  # by label
Methods = Mapping[str, Any] | Iterable[Any] | Callable[[Any], Any]


class Choice(NamedTuple):
    """What a contender came up with. `result` is there if it is a method of ours."""

    policy: Any
    predicted_cost: float | None
    result: Optimization | None = None


def read_contenders(methods: Methods, known: Collection[str]) -> Contenders:
    if isinstance(methods, Mapping):
        pairs = [(_label(label), entry) for label, entry in methods.items()]
    else:
        single = isinstance(methods, str | Policy) or callable(methods)
        given = [methods] if single else checks.listed("methods", methods, "names or functions")
        pairs = [(_name_of(entry), entry) for entry in given]
    if not pairs:
        raise InputError("methods must name at least one method, got none")
    contenders: Contenders = {}
    for label, entry in pairs:
        if isinstance(entry, str):
            checks.choice("a method", entry, known)
        elif entry is None or isinstance(entry, bool):
            raise InputTypeError(
                f"method {label!r} must be a name, a function or a policy, got {entry}"
            )
        if contenders.setdefault(label, entry) is not entry and not (
            isinstance(entry, str) and contenders[label] == entry
        ):
            raise InputError(
                f"two methods are called {label!r}; give a mapping from labels to methods"
            )
    return contenders


def _label(given: object) -> str:
    if not isinstance(given, str) or not given:
        raise InputTypeError(f"a method's label must be text, got {checks.show(given)}")
    return given


def _name_of(entry: object) -> str:
    if isinstance(entry, str):
        return entry
    if isinstance(entry, Policy) and not isinstance(entry, tuple):
        return type(entry).__name__
    if callable(entry):
        return getattr(getattr(entry, "func", entry), "__name__", type(entry).__name__)
    raise InputTypeError(
        f"a method must be a name or a function, got {checks.show(entry)}. A policy goes in a "
        "mapping, as {'label': policy}"
    )


def usual_contenders(system: object) -> Contenders:
    kind = kind_of(system)
    names = kind.compared(system) if kind.compared else kind.optimizers
    return {name: name for name in names}


def suited_contenders(system: object, options: Collection[str]) -> Contenders:
    """The usual ones that have a form with these options. If none has, all are left to say so."""
    kind, usual = kind_of(system), usual_contenders(system)
    barred = () if "review_period" in options else kind.periodic_only
    return {
        x: x for x in usual if x not in barred and not _lacking(kind.optimizers[x], options)
    } or usual


def _lacking(method: Callable[..., object], options: Collection[str]) -> list[str]:
    return sorted(set(options) - {"start", *options_of(method)}, reverse=True)


def shared_period(contenders: Mapping[Any, Any] | None) -> float | None:
    """The review period of the policies among them, if they have just one."""
    policies = (x for x in (contenders or {}).values() if isinstance(x, Policy))
    periods = {getattr(policy, "review_period", None) for policy in policies}
    return periods.pop() if len(periods) == 1 else None


def run_method(
    system: object, name: str, options: Mapping[str, Any], quick: bool, most_work: float = math.inf
) -> Optimization:
    kind = kind_of(system)
    method = kind.optimizers[checks.choice("a method", name, kind.optimizers)]
    for option in _lacking(method, options):
        raise NoSuchFormError(f"it has no form with a {option}")
    if quick and kind.require_quick:
        kind.require_quick(system, name)
    budget = [Budget(min(kind.budgets[name], most_work))] if quick and name in kind.budgets else []
    return run_optimizer(system, method, options, *budget)


def _called(method: Callable[[Any], Any], system: object) -> Any:
    """A function that takes the system for a state, or returns units, was meant as a rule."""
    name = type(system).__name__
    hint = f"A method is given the {name}, and returns a policy. {RULE_HINT}"
    try:
        given = method(system)
    except TypeError as error:
        misfit = error.__traceback__ is not None and error.__traceback__.tb_next is None
        if isinstance(error, InputError) or not (
            misfit or re.search(rf"'{name}'|{name} object", str(error))
        ):
            raise
        raise InputTypeError(f"{error}. {hint}") from error
    if isinstance(given, Integral):
        raise InputTypeError(f"the function returned {given}. {hint}")
    return given


def choice_of(system: object, entry: Any, discounted: bool) -> Choice:
    """Of the user's function or policy."""
    given = _called(entry, system) if callable(entry) else entry
    if given is None:
        raise InputTypeError("the function returned None, and must return a policy")
    if isinstance(given, Mapping) and "policy" in given:
        given = types.SimpleNamespace(**given)
    cost = None
    if hasattr(given, "policy") and not isinstance(given, Policy):
        long_run = (
            None if discounted and isinstance(given, Measures) else getattr(given, "cost", None)
        )
        total = getattr(given, "discounted_cost", None) if discounted else None
        given, cost = given.policy, long_run if total is None else total
    policy = kind_of(system).checked(system, given)
    return Choice(policy, None if cost is None else checks.number("the predicted cost", cost))
