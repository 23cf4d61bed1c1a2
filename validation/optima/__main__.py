"""``python -m validation.optima [BED...]``: solve these beds, and write their part of the page.

A run that is cut short goes on from what it has kept in build/optima.
"""

import argparse
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from mdp_inv._support.atomic import replacing

from .solving import forget
from .tables import section

PAGE = Path(__file__).parents[2] / "docs" / "reference" / "optima.md"
BEDS = (
    "zipkin",
    "temizoz-lost-sales",
    "de-moor",
    "temizoz-perishables",
    "hendrix",
    "boettcher",
    "vanvuchelen",
    "ata-van-eekelen-zhong",
    "four-items",
)


def rewritten(page: str, names: Sequence[str]) -> str:
    """The opening and the other beds' sections stay as they are."""
    opening, *parts = re.split(r"\n(?=## )", page)
    sections = {part.split()[1]: part for part in parts} | {name: section(name) for name in names}
    return "\n".join([opening, *(sections[name] for name in BEDS if name in sections)])


def main(arguments: Sequence[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m validation.optima", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="BED", help=f"of {', '.join(BEDS)}")
    names = parser.parse_args(arguments).names or BEDS
    for name in set(names) - set(BEDS):
        parser.error(f"unknown bed {name!r}; choose from {', '.join(BEDS)}")
    page = rewritten(PAGE.read_text("utf-8"), names)
    with replacing(PAGE) as file:
        file.write(page)
    forget()


if __name__ == "__main__":
    main(sys.argv[1:])
