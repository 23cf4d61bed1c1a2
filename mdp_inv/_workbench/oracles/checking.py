"""Someone's results, set against the cases of an oracle."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from mdp_inv._support import checks, text
from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import InputError
from mdp_inv._support.naming import public
from mdp_inv._support.records import VERSIONS, check_keys, check_version, read_mapping
from mdp_inv._workbench.files.source import read_json

from .cases import FIELDS, Case
from .making import FORMAT_VERSION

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
)
_SHOWN = 10


class Difference(NamedTuple):
    """The worst entry of one field of one case."""

    case: str
    field: str
    where: str
    expected: float
    obtained: float
    tolerance: float
    hint: str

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
            text.printable(f"Compared: {_tally(own.field for own in self.differences)}."),
            text.printable(f"Not compared, as not given: {_tally(chain(*self.omitted.values()))}.")
            * bool(self.omitted),
            text.printable(f"Not checked, having no results: {', '.join(self.missing)}")
            * bool(self.missing),
        )


def check(suite: Any, results: Any) -> Verdict:
    """Set results against a suite. Either is plain data, or the path of a JSON file.

    `results` maps a case's id to any of its fields, or lists such objects, each with its `id`.

    Parameters
    ----------
    suite : dict or path
        What `oracle` made.
    results : dict, list or path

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
    found: list[Difference] = []
    for name, result in given.items():
        if name not in cases:
            raise InputError(
                f"the suite has no case {checks.show(name)}{checks.suggestion(name, cases)}"
            )
        found += differences(cases[name], result)
    if not found:
        raise InputError("the results hold no case")
    return verdict_of(found, cases.values())


def verdict_of(found: list[Difference], cases: Iterable[Case]) -> Verdict:
    worst_first = tuple(sorted(found, key=lambda own: -own.ratio))
    compared, tried = {own[:2] for own in found}, {own.case for own in found}
    lacking = {
        case["id"]: tuple(x for x in case["tolerance"] if (case["id"], x) not in compared)
        for case in cases
    }
    return Verdict(
        passed=worst_first[0].ratio <= 1,
        differences=worst_first,
        missing=tuple(name for name in lacking if name not in tried),
        omitted={name: own for name, own in lacking.items() if own and name in tried},
    )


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


def differences(case: Case, result: Any) -> Iterator[Difference]:
    with checks.about(f"case {case['id']!r}"):
        if not isinstance(result, Mapping) and any(hasattr(result, name) for name in FIELDS):
            names = [*case["tolerance"], *["states"] * bool(case["states"])]
            result = {name: getattr(result, name, None) for name in names}
        given = read_mapping("its result", result)
        check_keys(given, (*case["tolerance"], *_OTHER_KEYS), ())
        if not given.keys() & case["tolerance"].keys():
            raise InputError(f"its result must give one of {', '.join(case['tolerance'])}")
        for field in (name for name in case["tolerance"] if name in given):
            yield _worst(case, field, given)


def _worst(case: Case, field: str, given: dict[str, Any]) -> Difference:
    expected, obtained = _numbers(field, case[field]), _numbers(field, given[field])
    tolerance = checks.non_negative("a tolerance", case["tolerance"][field])
    by_state = field != "fill_rate" and expected.ndim > 0
    if not expected.size or (by_state and not checks.listed("states", case["states"], "states")):
        raise InputError(f"the suite has no {field} or no states for it")
    if obtained.size == 1 and (field == "cost" or expected.size == 1):
        obtained = np.full(expected.shape, obtained.item())
    elif by_state and "states" in given and obtained.ndim:
        obtained = obtained[..., _places(case["states"], given["states"], obtained.shape[-1])]
    if obtained.squeeze().shape != expected.squeeze().shape:
        raise InputError(f"{field} must have the shape {expected.shape}, got {obtained.shape}")
    with np.errstate(invalid="ignore"):
        misses = obtained.reshape(expected.shape) - expected
        shifted = field == "relative_values" and np.ptp(misses) <= 2 * tolerance < abs(
            misses.flat[0]
        )
    place = int(np.nan_to_num(np.abs(misses), nan=np.inf).argmax())
    where = f"item {place + 1}" if expected.ndim else ""
    if by_state:
        where = f"state {case['states'][place % len(case['states'])]}"
    pair = (float(expected.flat[place]), float(obtained.flat[place]))
    return Difference(
        case["id"], field, where, *pair, tolerance, "all are off by one constant" * bool(shifted)
    )


def _places(states: list[Any], given: Any, count: int) -> list[int]:
    """Where each of the case's states stands among those given, which may be more."""
    listed = [
        tuple(np.ravel(_numbers("states", x))) for x in checks.listed("states", given, "states")
    ]
    if len(listed) != count:
        raise InputError(f"states must have {count} entries, like the arrays, got {len(listed)}")
    places = {state: place for place, state in enumerate(listed)}
    for state in states:
        if tuple(np.ravel(state)) not in places:
            raise InputError(f"states must include {state}")
    return [places[tuple(np.ravel(state))] for state in states]


def _numbers(field: str, given: Any) -> Floats:
    """Numbers, or their texts, which may be fractions. A null is no number, and so a mismatch."""

    def read(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [read(entry) for entry in value]
        return float(Fraction(value)) if isinstance(value, str) and "/" in value else value

    try:
        return np.array(read(given), dtype=np.float64)
    except (ValueError, TypeError, ArithmeticError, RecursionError):
        raise InputError(f"{field} must be numbers, got {checks.show(given)}") from None
