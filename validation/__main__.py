"""``python -m validation [NAME...]``: expected against obtained. A mismatch exits with 1."""

import argparse
import sys
from collections.abc import Sequence

from rich.console import Console
from rich.table import Table

from .pins import PinnedCheck, Pins, moved
from .report import Check
from .running import STOPPED, entry_names, run_entry


def main(arguments: Sequence[str]) -> int:
    options = _read_options(arguments)
    console = Console(markup=False, highlight=False, width=None if sys.stdout.isatty() else 180)
    every: list[Check] = []
    for name in options.names or entry_names():
        checks = run_entry(name, options.quick)
        remarks = dict.fromkeys(f"Note: {check.remark}" for check in checks if check.remark)
        console.print(f"== {name} ==", _table(checks), *remarks, sep="\n")
        pins = Pins(name)
        if changes := [
            f"  {check.label}: {pins.values.get(check.label, 'none')} -> {check.value}"
            for check in moved(checks)
        ]:
            advice = "are now stored" if options.repin else "are stored by --repin, if right"
            console.print(f"These new values for {pins.path.name} {advice}:", *changes, sep="\n")
        if options.repin:
            stopped = any(check.label == STOPPED for check in checks)
            pins.repin(checks, complete=not (options.quick or stopped))
        console.print()
        every += checks
    held = [isinstance(check, PinnedCheck) for check in every if check.passed]
    mismatches = len(every) - len(held)
    console.print(f"{held.count(False)} agree, {sum(held)} keep their pins, {mismatches} mismatch")
    return int(mismatches > 0)


def _read_options(arguments: Sequence[str]) -> argparse.Namespace:
    choices = ", ".join(entry_names())
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"by default all: {choices}")
    parser.add_argument("--quick", action="store_true", help="a few figures of each entry")
    parser.add_argument("--repin", action="store_true", help="store the pinned values that moved")
    options = parser.parse_intermixed_args(arguments)
    if unknown := [name for name in options.names if name not in entry_names()]:
        parser.error(f"unknown entry {unknown[0]!r}; choose from {choices}")
    return options


def _table(checks: Sequence[Check]) -> Table:
    table = Table("check", "source", "expected", "obtained", "", box=None, pad_edge=False)
    for check in checks:
        verdict = "ok" if check.passed else "MISMATCH"
        table.add_row(check.label, check.source, check.expected, check.obtained, verdict)
    return table


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
