"""A line of the validation report."""

from dataclasses import dataclass

COMPUTED = "computed"  # by a separate implementation; all other sources are published ones


@dataclass(frozen=True)
class Check:
    label: str
    source: str
    expected: str
    obtained: str
    passed: bool | None  # None for a figure that is shown but cannot be reproduced
    remark: str = ""


def near(
    label: str, source: str, expected: float, obtained: float, within: float, remark: str = ""
) -> Check:
    passed = bool(abs(obtained - expected) <= within)
    return Check(
        label, source, f"{expected:.12g} ±{within:.1g}", f"{obtained:.12g}", passed, remark
    )


def printed(label: str, source: str, expected: str, obtained: float) -> Check:
    """Agreement to the last printed digit."""
    decimals = len(expected.partition(".")[2])
    passed = bool(abs(obtained - float(expected)) <= 0.5000001 * 10.0**-decimals)
    return Check(label, source, expected, f"{obtained:.{decimals + 1}f}", passed)


def between(label: str, source: str, low: float, high: float, obtained: float) -> Check:
    expected = f"{low:g} to {high:g}"
    if abs(low) == float("inf") or abs(high) == float("inf"):
        expected = f"at most {high:g}" if high < float("inf") else f"at least {low:g}"
    return Check(label, source, expected, f"{obtained:.6g}", bool(low <= obtained <= high))


def at_most(label: str, source: str, limit: float, obtained: float) -> Check:
    return between(label, source, -float("inf"), limit, obtained)


def at_least(label: str, source: str, limit: float, obtained: float) -> Check:
    return between(label, source, limit, float("inf"), obtained)


def same(label: str, source: str, expected: object, obtained: object) -> Check:
    return Check(label, source, str(expected), str(obtained), expected == obtained)


def shown(label: str, source: str, expected: str, obtained: str, remark: str = "") -> Check:
    return Check(label, source, expected, obtained, None, remark)


def agreeing(
    label: str, source: str, expected: float, obtained: float, within: float, cause: str
) -> Check:
    """For a figure whose inputs are not all known: it agrees, or is shown with its likely cause."""
    close = abs(obtained - expected) <= within
    text = f"{obtained:.5g} ({100 * (obtained / expected - 1):+.1f} %)"
    return Check(
        label, source, f"{expected:g}", text, True if close else None, "" if close else cause
    )


def simulated(label: str, source: str, expected: float, obtained: float, cause: str) -> Check:
    """A published simulation agrees if it is within 2 %."""
    return agreeing(label, source, expected, obtained, 0.02 * expected, cause)
