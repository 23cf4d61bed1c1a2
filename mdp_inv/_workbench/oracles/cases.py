"""One case of an oracle file: a model and a policy, with their results and tolerances."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mdp_inv._model.discounting import Discounting, rate_of, with_total
from mdp_inv._model.item import items_of
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import NoLaws
from mdp_inv._precise.arithmetic import GUARD_DIGITS, Arithmetic, Irrational, fraction_of
from mdp_inv._support import text
from mdp_inv._support.arrays import EPSILON
from mdp_inv._support.budget import ORACLE_WORK, Budget
from mdp_inv._support.errors import InputError, TooLargeError
from mdp_inv._support.machine import count_text
from mdp_inv._support.records import Record
from mdp_inv._systems.kind import OracleForm
from mdp_inv._systems.registry import is_system, kind_of
from mdp_inv._verbs.discounting import totals_by
from mdp_inv._verbs.evaluate import evaluate
from mdp_inv._workbench.files.records import system_record
from mdp_inv.markov import MDP, solve

from .decisions import solve_decisions

FIELDS = ("cost", "fill_rate", "order_rate", "stationary", "relative_values")
_MOST_LISTED = 200_000
_MARGIN = 4096
_DOUBLE_DIGITS = 17
_USUAL_TERMS = 1000  # of a quadrature or a small chain, where no states are listed
_LOOSE = 1e-9  # of its scale: the most error that the solver of a Model lets pass
_NOTHING = 1e-12  # a cost below it is the rounding of gains and losses that cancel
_REASON = (
    "A sound solver in doubles sums about {terms:,} terms, each rounded by 2.2e-16, and is allowed "
    f"{_MARGIN} times that for conditioning. So each tolerance is {{relative:.1e}} of its field's "
    "scale, plus the error bound of any value that was found in doubles."
)

Case = dict[str, Any]
_Solver = Callable[[Arithmetic], dict[str, Any]]


def inventory_case(
    system: object, policy: object, digits: int | None, discounting: Discounting | None = None
) -> Case:
    model, form = system_record(system), kind_of(system).oracle_form
    if form and form.figures:
        if discounting:
            raise InputError(f"the oracle of a {model['kind']!r} system takes no discount")
        return _case_of_figures(system, policy, form, digits)
    result = _evaluated(system, policy)
    estimate, route = result.error_estimate, (form or OracleForm).route

    def solver(numbers: Arithmetic) -> Record:
        if not (form and form.solve and (listed or result.total_cost is not None)):
            raise TooLargeError("this model is solved in doubles only")
        if discounting and (getattr(result.policy, "review_period", None) or not items_of(system)):
            raise TooLargeError("a discount at reviews is solved in doubles only")
        return form.solve(numbers, system, result)

    listed = bool(result._space.axes) and estimate is None and result._space.count <= _MOST_LISTED
    if result.total_cost is not None:
        return _horizon_case(model, result, solver, digits, route)
    if not kind_of(system).quick_evaluator:
        _require_listing(result._space.count)
    case = {
        "model": model,
        "policy": result.policy._listing(result._space),
        "states": result.states.tolist() if listed else [],
    }
    if discounting:
        totals = totals_by(system, result.policy, "exact", discounting.rate)
        result = with_total(result, discounting, totals)
    doubles = {name: text.plain(getattr(result, name)) for name in FIELDS[: None if listed else 3]}
    if discounting:
        case |= {"discount_rate": discounting.rate, "start": list(discounting.start)}
        doubles["discounted_cost"] = result.discounted_cost

    by = f"evaluate, in doubles, with an error bound on the cost of {result.error_bound:.1e}"
    if estimate is not None:
        by = f"the tensor train, with an estimated error in the cost of {estimate:.1e}"
    case |= _results(doubles, by, solver, digits, model, route)
    if result._space.axes and not listed:
        case["notes"].append(
            f"It has {count_text(result._space.count)} states, which are not listed."
        )
    scales = {"cost": result.cost, "order_rate": result.order_rate, "fill_rate": 1, "stationary": 1}
    if listed:
        others = [rate for name, rate in result.details.items() if name.endswith("order_rate")]
        cycle = 1 / min([*np.ravel(result.item_order_rate), *others])
        scales["relative_values"] = np.abs(doubles["relative_values"]).max() + result.cost * cycle
    if discounting:
        scales["discounted_cost"] = result.discounted_cost + result.cost / discounting.rate
    if estimate is not None:
        return case | _estimated_tolerances(scales, result)
    laws = (len(x.stock_level().probabilities) for x in result._laws)
    continuous = any(isinstance(x, NoLaws) for x in result._laws)
    terms = _USUAL_TERMS if continuous else min(result._space.count, _MOST_LISTED) + sum(laws)
    terms += round(result.order_rate / discounting.rate) if discounting else 0
    return case | _tolerances(case, scales, terms, result.error_bound / (result.cost or 1))


def bare_case(system: Any, policy: object) -> Case:
    """With no results yet."""
    record = kind_of(system).checked(system, policy)._record()
    return {"model": system_record(system), "policy": record, "states": []}


def _case_of_figures(
    system: Any, policy: object, form: OracleForm[Any], digits: int | None
) -> Case:
    """No evaluation is used, so even the doubles are rounded from many digits."""
    assert form.figures
    figures, checked = form.figures, kind_of(system).checked(system, policy)
    case = bare_case(system, checked)
    case |= _results(
        {},
        "",
        lambda x: figures(x, system, checked),
        digits or _DOUBLE_DIGITS,
        case["model"],
        form.route,
    )
    scales = {name: abs(case.get(name, 0)) for name in ("cost", "order_rate")} | {"fill_rate": 1}
    case |= _tolerances(case, scales, _USUAL_TERMS, 0)
    return {key: x for key, x in case.items() if digits or key != "digits"}


def _horizon_case(
    model: Case, result: Evaluation, solver: _Solver, digits: int | None, route: str
) -> Case:
    doubles = {name: getattr(result, name) for name in ("total_cost", *FIELDS[:3])}
    by = f"evaluate, in doubles, with an error bound on the cost of {result.error_bound:.1e}"
    case = {"model": model, "policy": result.policy._record(), "states": []}
    case |= _results(doubles, by, solver, digits, model, route)
    scales = doubles | {"fill_rate": 1, "order_rate": 1}
    error = result.error_bound / (result.cost or 1)
    return case | _tolerances(case, scales, len(result.policy), error)


def _evaluated(system: object, policy: object) -> Evaluation:
    kind = kind_of(system)
    if kind.quick_evaluator is None:
        return evaluate(system, policy)
    return kind.quick_evaluator(system, kind.checked(system, policy), Budget(ORACLE_WORK))


def _estimated_tolerances(scales: dict[str, Any], result: Evaluation) -> Case:
    error = max(result.error_estimate / (result.cost or 1), 1e-9)
    in_law = max(error**0.5, 10 * result.details.get("fill_rate_error_estimate", 0))
    shares = {"cost": 10 * error, "fill_rate": in_law, "order_rate": in_law}
    return {
        "tolerance": {name: float(f"{x * scales[name]:.1e}") for name, x in shares.items()},
        "tolerance_reason": "The cost is allowed ten times its estimated error, which is no bound. "
        "The other measures have half its digits, or ten times the fill rates' estimated error.",
    }


def is_described(system: object) -> bool:
    """Whether it is written as events, so that an oracle lists its order in each state."""
    return is_system(system) and bool((form := kind_of(system).oracle_form) and form.describe)


def model_case(system: object, policy: object, discount: float | None, digits: int | None) -> Case:
    form, rate = kind_of(system).oracle_form, rate_of(system, discount, None, None)
    assert form
    assert form.describe
    assert form.solve
    model, result = form.describe(system), _evaluated(system, policy)
    space: Any = result._space
    _require_listing(space.count)
    states, factor = space.states().tolist(), float(discount) if discount and rate else None
    case = {
        "model": model,
        "policy": {"kind": type(result.policy).__name__, **text.plain(result.policy)},
        "discount": factor,
        "start": list(space.home),
        "states": states,
        "orders": [list(space.order(tuple(state))) for state in states],
    }
    size = max(sum(map(abs, result._parts().values())), float(result.stationary @ abs(result.bias)))
    size = size if size > _NOTHING else 1.0
    error = result.error_bound / size if result.exact else _LOOSE
    doubles = {x: text.plain(getattr(result, x)) for x in FIELDS if x != "fill_rate"}
    if rate:
        totals = totals_by(system, result.policy, "exact", rate)
        total = totals(space.home)
        exact, notes = result.exact and not total.doubts, result.notes + total.doubts
        result, doubles["discounted_cost"] = replace(result, exact=exact, notes=notes), total.cost
        doubles["relative_values"] = [totals(tuple(state)).cost for state in states]
    precise: Callable[..., Record] = form.solve
    solver = partial(precise, model=system, result=result, discount=factor)
    case |= _results(doubles, "evaluate, in doubles", solver, digits, model)
    case["notes"] += result.notes
    if not result.exact:
        case["obtained_by"] = {
            name: f"{by.replace('exact ', '')}; truncated: it holds only with the box's edges"
            for name, by in case["obtained_by"].items()
        }
    values = np.abs(doubles["relative_values"]).max() + size / (1 - (factor or 0))
    scales = {"cost": size, "order_rate": 1, "stationary": 1}
    scales |= {"relative_values": values, "discounted_cost": values}
    terms = space.count + sum(len(x.get("values", ())) for x in model.get("events", ()))
    return case | _tolerances(case, scales, terms + round(1 / (1 - (factor or 0))), error)


def decision_case(mdp: MDP, discount: float | None, digits: int | None) -> Case:
    _require_listing(mdp.transitions.nnz // 10)
    model, found = system_record(mdp), solve(mdp, discount, tolerance=1e-14)
    doubles: dict[str, Any] = {"policy": found.policy, "cost": found.values}
    if found.gain is not None:
        laws = found.chain.stationary
        laws = laws.toarray() if hasattr(laws, "toarray") else laws
        _require_listing(laws.size // 10)
        doubles |= {"cost": found.gain, "relative_values": found.values, "stationary": laws}
    width = float((found.bounds[1] - found.bounds[0]).max())
    by = f"solve, by policy iteration in doubles, with bounds {width:.1e} apart"
    solver = partial(solve_decisions, mdp=mdp, discount=discount, start=found)
    case = {"model": model, "discount": discount, "states": list(range(len(found.values)))}
    case |= _results(text.plain(doubles), by, solver, digits, model)
    # An action that is barred by a huge cost takes no part in the results, or in their rounding.
    used = found.policy if mdp.cost[found.policy].any() else np.s_[:]
    size = float(np.abs(found.values).max() + np.abs(mdp.cost[used]).max())
    rate = size if found.gain is None else float(np.abs(mdp.cost / mdp.time)[used].max())
    scales = {"cost": rate, "relative_values": size, "stationary": 1}
    terms = len(found.values) + round(1 / (1 - (discount or 0)))
    return case | _tolerances(case, scales, terms, width / (rate or 1))


def _require_listing(count: int) -> None:
    if count > _MOST_LISTED:
        raise TooLargeError(
            f"an oracle lists at most {_MOST_LISTED:,} states, and this needs {count_text(count)}"
        )


def _results(
    doubles: Case,
    by: str,
    solver: _Solver,
    digits: int | None,
    model: Case,
    route: str = OracleForm.route,
) -> Case:
    """The results in doubles, which are rounded from more exact ones where there are any."""
    case = {**doubles, "obtained_by": dict.fromkeys(doubles, by), "notes": []}
    attempts = {"digits": Arithmetic(digits)} if digits else {}
    for key, numbers in (attempts | {"fractions": Arithmetic()}).items():
        try:
            found = solver(numbers)
            policy = {"policy": found.pop("policy")} if "policy" in found else {}
            case[key] = _mapped(numbers.text, found)
        except Irrational:
            continue
        except TooLargeError as error:
            if key == "digits":
                raise TooLargeError(f"digits cannot be given for this model: {error}") from None
            case["notes"].append(f"There are no fractions: {error}.")
            continue
        how = f"{digits} digits and {GUARD_DIGITS} more" if key == "digits" else "exact fractions"
        case |= _mapped(float, found) | policy
        by = f"{route}, in {how}; rounded to doubles"
        case["obtained_by"] |= dict.fromkeys(found | policy, by)
        case["exact_model"] = _mapped(_exact_input, model)
    return case


def _exact_input(value: Any) -> Any:
    return str(fraction_of(value)) if isinstance(value, float) else value


def _mapped(function: Callable[[Any], Any], value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _mapped(function, entry) for key, entry in value.items()}
    return [_mapped(function, x) for x in value] if isinstance(value, list) else function(value)


def _tolerances(case: Case, scales: dict[str, Any], terms: int, error: float) -> Case:
    relative, tolerances = _MARGIN * EPSILON * terms, {}
    for name in scales.keys() & case.keys():
        precise = name in case.get("fractions", {}) or name in case.get("digits", {})
        tolerances[name] = float(f"{(relative + error * (not precise)) * scales[name]:.1e}")
    if not np.isfinite(list(tolerances.values())).all():
        raise InputError("the results of this model are not finite")
    reason = _REASON.format(terms=terms, relative=relative)
    return {"tolerance": dict(sorted(tolerances.items())), "tolerance_reason": reason}
