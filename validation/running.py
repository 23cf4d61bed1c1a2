"""Finding the entries, and running one so that it cannot pass by yielding nothing."""

import pkgutil
import traceback
from collections.abc import Iterator
from importlib import import_module

from . import entries
from .report import Check

STOPPED = "The entry runs to its end"


def entry_names() -> list[str]:
    modules = pkgutil.iter_modules(entries.__path__)
    return sorted(module.name.replace("_", "-") for module in modules)


def checks_of(name: str, quick: bool) -> Iterator[Check]:
    return import_module(f"{entries.__name__}.{name.replace('-', '_')}").checks(quick)


def run_entry(name: str, quick: bool) -> list[Check]:
    """An error, such as a peer that is not installed, is a mismatch. Other entries still run."""
    checks: list[Check] = []
    try:
        checks.extend(checks_of(name, quick))
    except Exception as error:
        checks.append(Check(STOPPED, "", "no error", repr(error), False, traceback.format_exc()))
    return checks or [Check("The entry yields figures", "", "at least 1", "0", False)]
