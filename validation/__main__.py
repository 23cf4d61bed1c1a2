"""``python -m validation [NAME...]``: expected against obtained. A mismatch exits with 1."""

import sys
from collections.abc import Iterator, Sequence
from importlib import import_module

from rich.console import Console
from rich.table import Table

from .report import Check

ENTRIES = (
    "can-order",
    "van-eijs",
    "approximations",
    "optimal",
    "oracles",
    "discounts",
    "containers",
    "supplier-information",
    "constant-demand",
    "two-echelon",
    "simulator",
    "zheng-federgruen",
    "axsater",
    "peers",
)
_VERDICTS = {True: "ok", False: "MISMATCH", None: "shown"}


def checks_of(name: str) -> Iterator[Check]:
    return import_module(f".entries.{name.replace('-', '_')}", __package__).checks()


def main(names: Sequence[str]) -> int:
    if unknown := [name for name in names if name not in ENTRIES]:
        print(f"unknown entry {unknown[0]!r}; choose from {', '.join(ENTRIES)}", file=sys.stderr)
        return 2
    console = Console(markup=False, highlight=False, width=None if sys.stdout.isatty() else 160)
    verdicts = []
    for name in names or ENTRIES:
        checks = list(checks_of(name))
        table = Table("check", "source", "expected", "obtained", "", box=None, pad_edge=False)
        for check in checks:
            verdict = _VERDICTS[check.passed]
            table.add_row(check.label, check.source, check.expected, check.obtained, verdict)
        remarks = dict.fromkeys(f"Note: {check.remark}" for check in checks if check.remark)
        console.print(f"== {name} ==", table, *remarks, "", sep="\n")
        verdicts += [check.passed for check in checks]
    console.print(
        f"{verdicts.count(True)} agree, {verdicts.count(False)} mismatch, "
        f"{verdicts.count(None)} only shown"
    )
    return int(False in verdicts)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
