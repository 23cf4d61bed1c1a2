"""Figures that are held to our own earlier values, which `pinned/<entry>.toml` keeps by label."""

import math
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import tomli_w

from .report import STANDARD_ERRORS, Check, Estimate, near, simulated

FOLDER = Path(__file__).with_name("pinned")
RELATIVE_TOLERANCE = 1e-6
_HEADER = "# Our own values, written by `python -m validation --repin {}`.\n"


class Published(NamedTuple):
    """A source's figure, and why ours differs."""

    source: str
    figure: float
    reason: str


@dataclass(frozen=True, kw_only=True)
class PinnedCheck(Check):
    value: float
    published: Published | None


class Pins:
    """The pinned values of one entry. A label that has none yet fails."""

    def __init__(self, entry: str) -> None:
        self.entry, self.path = entry, FOLDER / f"{entry}.toml"
        text = self.path.read_text(encoding="utf-8") if self.path.exists() else ""
        self.values: dict[str, float] = tomllib.loads(text)

    def check(
        self,
        label: str,
        obtained: float | Estimate,
        published: Published | None = None,
        *,
        within: float = 0.0,
    ) -> PinnedCheck:
        """`within` is an absolute tolerance, for a difference of costs that may be near 0."""
        if isinstance(obtained, Estimate):
            # The pinned value is a run of the same length, and has the same error.
            within = STANDARD_ERRORS * 2**0.5 * obtained.standard_error
            obtained = obtained.mean
        pin = self.values.get(label, math.nan)
        found = near(label, "", pin, obtained, max(within, RELATIVE_TOLERANCE * abs(pin)))
        return PinnedCheck(
            label,
            f"pinned; {published.source} has {published.figure:g}" if published else "pinned",
            found.expected if label in self.values else "no pin yet",
            found.obtained,
            found.passed,
            published.reason if published else "",
            value=float(f"{obtained:.9g}"),
            published=published,
        )

    def beside(
        self, label: str, obtained: float | Estimate, published: Published, *, within: float
    ) -> Check:
        """Agreement with the source, or else a known difference, which needs a pin."""
        source, figure, _ = published
        found = (
            simulated(label, source, figure, obtained, slack=within)
            if isinstance(obtained, Estimate)
            else near(label, source, figure, obtained, within)
        )
        agrees = found.passed and label not in self.values
        return found if agrees else self.check(label, obtained, published)

    def repin(self, checks: Iterable[Check], *, complete: bool) -> None:
        """Store the values that moved. After a `complete` run, drop the pins that are unused."""
        pinned = [check for check in checks if isinstance(check, PinnedCheck)]
        used = {check.label for check in pinned}
        values = {label: x for label, x in self.values.items() if label in used or not complete}
        values |= {check.label: check.value for check in moved(pinned)}
        if values != self.values:
            text = _HEADER.format(self.entry) + tomli_w.dumps(values)
            self.path.write_text(text, encoding="utf-8")
            self.values = values


def moved(checks: Iterable[Check]) -> list[PinnedCheck]:
    """The pinned figures that fail, and that a new pin would mend."""
    return [
        check
        for check in checks
        if isinstance(check, PinnedCheck) and not check.passed and math.isfinite(check.value)
    ]
