"""Someone's results, set against the cases of an oracle."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from mdp_inv._model.results import Measures, Simulation
from mdp_inv._simulation.totals import REPLICATIONS
from mdp_inv._support import checks, text
from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import InputError
from mdp_inv._support.naming import public
from mdp_inv._support.records import VERSIONS, check_keys, check_version, read_mapping
from mdp_inv._workbench.files.source import read_json

from .cases import Case
from .making import FORMAT_VERSION
from .noise import FALSE_ALARM, FEWEST_RUNS, SUITE_CASES, Estimate, allowances
from .steps import first_difference, read_numbers

_OTHER_KEYS = (
    "id",
    "states",
    "model",
    "exact_model",
    "policy",
    "discount",
    "discount_rate",
    "start",
    "orders",
    "fractions",
    "digits",
    "obtained_by",
    "notes",
    "tolerance",
    "tolerance_reason",
    "half_width",
    "replications",
)
_MEASURES = [name for name in Measures.__annotations__ if name[0] != "_"]
_SHOWN = 10


class Difference(NamedTuple):
    """The worst entry of one field of one case. Of a trace, it is the first that differs."""

    case: str
    field: str
    where: str
    expected: float
    obtained: float
    tolerance: float
    hint: str
    undetected: float | None = None  # of an estimate: the error that could have passed

    @property
    def ratio(self) -> float:
        """The difference, in tolerances."""
        miss = abs(self.obtained - self.expected)
        if miss == 0:
            return 0.0
        return miss / self.tolerance if self.tolerance and np.isfinite(miss) else np.inf


@public
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Verdict(text.Shown):
    """What `check` found.

    Attributes
    ----------
    passed : bool
        Whether every field that was given is within its tolerance.
    differences : tuple
        For each field of each case, its worst entry; the worst of those first.
    missing : tuple of str
        The cases with no results.
    omitted : dict
        For each case that has some results, the fields that it lacks.
    false_alarm : float
        The most chance that correct estimates fail anywhere in the suite. It is 0 if no result
        has a half-width.
    undetected : dict
        For each case and each field with a half-width, how large an error could have passed. A
        larger one is caught about 39 times in 40, or more often.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> suite = mi.oracle(item, mi.SS(2, 9))
    >>> mi.testing.check(suite, {"given": {"cost": 1.0}}).passed
    False
    """

    passed: bool
    differences: tuple[Difference, ...]
    missing: tuple[str, ...]
    omitted: dict[str, tuple[str, ...]]
    false_alarm: float = 0.0
    undetected: dict[str, dict[str, float]] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data, ready for JSON."""
        found = [own._asdict() | {"ratio": own.ratio} for own in self.differences]
        return {**VERSIONS, **text.plain(self), "differences": text.plain(found)}

    def _blocks(self) -> Sequence[text.Block]:
        failed = sum(own.ratio > 1 for own in self.differences)
        cases = len({own.case for own in self.differences})
        rows = [
            (*own[:3], repr(own.expected), repr(own.obtained), f"{own.ratio:.2g}", own.hint)
            for own in self.differences[: min(failed, _SHOWN) or 3]
        ]
        header = ("case", "field", "at", "expected", "obtained", "tolerances off", "")
        return (
            f"{'PASSED' if self.passed else 'FAILED'}: {failed} of {len(self.differences)} fields "
            f"in {cases} case(s) are outside their tolerance. The worst:",
            text.Table(header, rows, text_columns=3),
            text.printable(self._noise()) if self.undetected else "",
            text.printable(f"Compared: {_tally(own.field for own in self.differences)}."),
            text.printable(f"Not compared, as not given: {_tally(chain(*self.omitted.values()))}.")
            * bool(self.omitted),
            text.printable(f"Not checked, having no results: {', '.join(self.missing)}")
            * bool(self.missing),
        )

    def _noise(self) -> str:
        noisy = [own for own in self.differences if own.undetected is not None]
        worst = {own.field: own for own in sorted(noisy, key=_unseen_share)}
        errors = "; ".join(
            f"{own.undetected:.2g} in {name} (of {own.expected:.4g}, in {own.case})"
            for name, own in worst.items()
        )
        return (
            f"Noise is allowed for: correct estimates fail with a chance of at most "
            f"{self.false_alarm:g} for the whole suite. Errors that could have passed: {errors}."
        )


def _unseen_share(own: Difference) -> float:
    return (own.undetected or 0) / (
        abs(own.expected) if own.field.endswith("cost") and own.expected else 1
    )


def check(suite: Any, results: Any, *, false_alarm: float = FALSE_ALARM) -> Verdict:
    """Set results against a suite. Either is plain data, or the path of a JSON file.

    `results` maps a case's id to any of its fields, or lists such objects, each with its `id`.
    A result may have a "half_width" and a "trace", as for `assert_matches`.

    Parameters
    ----------
    suite : dict or path
        What `oracle` made.
    results : dict, list or path
    false_alarm : float
        The chance, for the whole suite, that correct results with half-widths fail.

    Returns
    -------
    Verdict

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> suite = mi.oracle(item, mi.SS(2, 9))
    >>> mi.testing.check(suite, {"given": {"cost": 1.0}}).passed
    False
    """
    cases = {case["id"]: case for case in read_cases(suite)}
    given = _by_id(read_json(results) if isinstance(results, str | os.PathLike) else results)
    for name in (name for name in given if name not in cases):
        raise InputError(
            f"the suite has no case {checks.show(name)}{checks.suggestion(name, cases)}"
        )
    if not given:
        raise InputError("the results hold no case")
    return verdict_of(cases, given, false_alarm)


def verdict_of(
    cases: Mapping[str, Case], results: Mapping[str, Any], false_alarm: float
) -> Verdict:
    false_alarm = checks.fraction("false_alarm", checks.positive("false_alarm", false_alarm))
    chance = false_alarm / max(len(results), SUITE_CASES)
    found = [own for name, x in results.items() for own in _differences(cases[name], x, chance)]
    undetected: dict[str, dict[str, float]] = {}
    for own in found:
        if own.undetected is not None:
            undetected.setdefault(own.case, {})[own.field] = own.undetected
    worst_first = tuple(sorted(found, key=lambda own: -own.ratio))
    compared, tried = {own[:2] for own in found}, {own.case for own in found}
    lacking = {
        case["id"]: tuple(x for x in _fields(case) if (case["id"], x) not in compared)
        for case in cases.values()
    }
    return Verdict(
        passed=worst_first[0].ratio <= 1,
        differences=worst_first,
        missing=tuple(name for name in lacking if name not in tried),
        omitted={name: own for name, own in lacking.items() if own and name in tried},
        false_alarm=false_alarm * bool(undetected),
        undetected=undetected,
    )


def _fields(case: Case) -> list[str]:
    return [*case["tolerance"], *["trace"] * ("trace" in case)]


def _tally(fields: Iterable[str]) -> str:
    return ", ".join(f"{name} in {count} case(s)" for name, count in Counter(fields).items())


def read_cases(suite: Any) -> list[Case]:
    record = read_json(suite) if isinstance(suite, str | os.PathLike) else suite
    if not isinstance(record, Mapping) or record.get("format") != "mdp_inv oracle":
        raise InputError("the suite must be one that oracle made; give it before the results")
    check_version(record, FORMAT_VERSION)
    cases = checks.listed("cases", record.get("cases"), "cases")
    for case in cases:
        limits = read_mapping("a case", case).get("tolerance")
        if not (
            isinstance(case.get("id"), str)
            and isinstance(limits, Mapping)
            and {"states", *limits} <= case.keys()
        ):
            raise InputError(f"the case {checks.show(case.get('id'))} of the suite is not whole")
    return cases


def _by_id(results: Any) -> dict[str, Any]:
    if isinstance(results, Mapping) and "cases" not in results:
        return {key: value for key, value in results.items() if key not in VERSIONS}
    listed = results["cases"] if isinstance(results, Mapping) else results
    entries = [read_mapping("a case", x) for x in checks.listed("results", listed, "cases")]
    by_id = {str(entry.get("id")): entry for entry in entries}
    if len(by_id) < len(entries) or not all("id" in entry for entry in entries):
        raise InputError("each case of the results must have an id of its own")
    return by_id


def _differences(case: Case, result: Any, chance: float) -> Iterator[Difference]:
    with checks.about(f"case {case['id']!r}"):
        given = _read_result(case, result)
        pairs = {name: _pair(case, name, given) for name in case["tolerance"] if name in given}
        estimates, noise = _estimates(case, given, pairs), {}
        if estimates:
            runs = checks.whole("replications", given.get("replications", FEWEST_RUNS), least=2)
            noise = allowances(estimates, runs, chance)
        for name, pair in pairs.items():
            own = _worst(case, name, *pair, noise.get(name, 0))
            if name in noise:
                largest = np.max(noise[name] + estimates[name].width) + case["tolerance"][name]
                own = own._replace(undetected=float(largest))
            elif noise and own.ratio > 1:
                own = own._replace(hint="it has no half-width")
            yield own
        if "trace" in given:
            yield Difference(case["id"], "trace", *first_difference(case["trace"], given["trace"]))


def _read_result(case: Case, result: Any) -> dict[str, Any]:
    fields, simulated = _fields(case), isinstance(result, Simulation)
    if not hasattr(result, "keys") and any(hasattr(result, name) for name in fields):
        names = [*fields, "half_width", "replications", *["states"] * bool(case["states"])]
        result = {x: own for x in names if (own := getattr(result, x, None)) is not None}
    given = read_mapping("its result", result)
    if simulated or {"half_width", "precision", "seed", "demands"} <= given.keys():  # one of ours
        kept = (x for x in (*fields, "half_width") if given.get(x) is not None)
        given = {"replications": REPLICATIONS} | {name: given[name] for name in kept}
    if "trace" in given and "trace" not in case:
        raise InputError("it has no trace; ask the oracle for one, as with trace=50")
    check_keys(given, (*fields, *_OTHER_KEYS), ())
    if not given.keys() & fields:
        raise InputError(f"its result must give one of {', '.join(fields)}")
    return given


def _estimates(
    case: Case, given: dict[str, Any], pairs: dict[str, tuple[Floats, Floats]]
) -> dict[str, Estimate]:
    """A bare half-width is that of the only field, or else of the cost."""
    if (widths := given.get("half_width")) is None:
        return {}
    if hasattr(widths, "keys"):
        widths = read_mapping("half_width", widths)
        check_keys(widths, [*case["tolerance"], *_MEASURES], ())
    elif any(hasattr(widths, name) for name in pairs):
        widths = {name: getattr(widths, name, None) for name in pairs}
    else:
        widths = {"cost" if len(pairs) != 1 else next(iter(pairs)): widths}
    found = {}
    for name, (expected, obtained) in pairs.items():
        if widths.get(name) is not None:
            with checks.about("half_width"):
                width = read_numbers(name, widths[name])
                if not (np.isfinite(width) & (width >= 0)).all():
                    raise InputError(
                        f"{name} must be finite and not negative, got {checks.show(widths[name])}"
                    )
                if width.size > 1:
                    width = _pair(case, name, given | {name: widths[name]})[1]
            width = np.where(width > case["tolerance"][name], width, 0)  # less is only rounding
            found[name] = Estimate(expected, obtained, np.resize(width, expected.shape))
    return found


def _pair(case: Case, field: str, given: dict[str, Any]) -> tuple[Floats, Floats]:
    """What is expected, and what was obtained in the same shape and order."""
    expected, obtained = read_numbers(field, case[field]), read_numbers(field, given[field])
    by_state = field != "fill_rate" and expected.ndim > 0
    if not expected.size or (by_state and not checks.listed("states", case["states"], "states")):
        raise InputError(f"the suite has no {field} or no states for it")
    if obtained.size == 1 and (field == "cost" or expected.size == 1):
        obtained = np.full(expected.shape, obtained.item())
    elif by_state and "states" in given and obtained.ndim:
        obtained = obtained[..., _places(case["states"], given["states"], obtained.shape[-1])]
    if obtained.squeeze().shape != expected.squeeze().shape:
        raise InputError(f"{field} must have the shape {expected.shape}, got {obtained.shape}")
    checks.non_negative("a tolerance", case["tolerance"][field])
    return expected, obtained.reshape(expected.shape)


def _worst(case: Case, field: str, expected: Floats, obtained: Floats, noise: Any) -> Difference:
    allowed = np.broadcast_to(case["tolerance"][field] + noise, expected.shape)
    with np.errstate(all="ignore"):
        misses = obtained - expected
        shifted = field == "relative_values" and np.ptp(misses) <= 2 * allowed.max() < abs(
            misses.flat[0]
        )
        place = int(
            np.nan_to_num(np.abs(misses) / np.maximum(allowed, 1e-200), nan=np.inf).argmax()
        )
    where = f"item {place + 1}" if expected.ndim else ""
    if field != "fill_rate" and expected.ndim:
        where = f"state {case['states'][place % len(case['states'])]}"
    due, found, limit = (float(own.flat[place]) for own in (expected, obtained, allowed))
    hint = "all are off by one constant" * bool(shifted)
    return Difference(case["id"], field, where, due, found, limit, hint)


def _places(states: list[Any], given: Any, count: int) -> list[int]:
    """Where each of the case's states stands among those given, which may be more."""
    listed = [
        tuple(np.ravel(read_numbers("states", x))) for x in checks.listed("states", given, "states")
    ]
    if len(listed) != count:
        raise InputError(f"states must have {count} entries, like the arrays, got {len(listed)}")
    places = {state: place for place, state in enumerate(listed)}
    for state in states:
        if tuple(np.ravel(state)) not in places:
            raise InputError(f"states must include {state}")
    return [places[tuple(np.ravel(state))] for state in states]
