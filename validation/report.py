"""A line of the validation report: a figure, its tolerance and its verdict."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import mdp_inv as mi

COMPUTED = "computed"  # by a separate implementation
STANDARD_ERRORS = 4  # chance takes a normal estimate this far once in 16,000 tries


@dataclass(frozen=True)
class Check:
    label: str
    source: str
    expected: str
    obtained: str
    passed: bool
    remark: str = ""


class Estimate(NamedTuple):
    """A simulated figure."""

    mean: float
    standard_error: float

    @classmethod
    def from_interval(cls, mean: float, half_width: float) -> "Estimate":
        """From a 95 % interval. Student's quantile, for the simulator's runs, is about 2."""
        return cls(mean, half_width / 2)

    @classmethod
    def of(cls, run: mi.Simulation, detail: str | None = None) -> "Estimate":
        """A run's cost, or one of its details."""
        if detail is None:
            return cls.from_interval(run.cost, run.half_width.cost)
        return cls.from_interval(run.details[detail], run.details[f"{detail}_half_width"])


def near(
    label: str, source: str, expected: float, obtained: float, within: float, remark: str = ""
) -> Check:
    passed = bool(abs(obtained - expected) <= within < math.inf)
    return Check(
        label, source, f"{expected:.12g} ±{within:.2g}", f"{obtained:.12g}", passed, remark
    )


def printed(label: str, source: str, expected: str, obtained: float) -> Check:
    """Agreement to the last printed digit."""
    decimals = len(expected.partition(".")[2])
    passed = bool(abs(obtained - float(expected)) <= 0.5000001 * 10.0**-decimals)
    return Check(label, source, expected, f"{obtained:.{decimals + 1}f}", passed)


def simulated(
    label: str, source: str, expected: float, obtained: Estimate, *, slack: float = 0.0
) -> Check:
    """`slack` is for the expected figure's own rounding or noise."""
    within = STANDARD_ERRORS * obtained.standard_error + slack
    return near(label, source, expected, obtained.mean, within)


def between(label: str, source: str, low: float, high: float, obtained: float) -> Check:
    return _bounded(label, source, f"{low:g} to {high:g}", obtained, low <= obtained <= high)


def at_most(label: str, source: str, limit: float, obtained: float) -> Check:
    return _bounded(label, source, f"at most {limit:g}", obtained, obtained <= limit < math.inf)


def at_least(label: str, source: str, limit: float, obtained: float) -> Check:
    return _bounded(label, source, f"at least {limit:g}", obtained, obtained >= limit > -math.inf)


def _bounded(label: str, source: str, expected: str, obtained: float, inside: bool) -> Check:
    passed = bool(inside) and math.isfinite(obtained)
    return Check(label, source, expected, f"{obtained:.6g}", passed)


def same(label: str, source: str, expected: object, obtained: object) -> Check:
    return Check(label, source, str(expected), str(obtained), bool(expected == obtained))
