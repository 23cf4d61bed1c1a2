"""A bed's published figures beside a sweep's rows.

They are added to the finished rows, so no method and no journal sees them.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

from mdp_inv._model.bed import Bed, Figures
from mdp_inv._model.discounting import rate_of
from mdp_inv._support.errors import InputError
from mdp_inv._support.records import Record
from mdp_inv._workbench.files.records import system_record

from .cases import Case
from .parameters import system_at

_PREFIX = "published."


def figures_for(bed: object, name: object, case: Case) -> Figures:
    """Empty unless the system and the settings are those for which they were published."""
    if not isinstance(bed, Bed) or not (figures := bed.published.get(str(name))):
        return {}
    theirs = bed.settings if bed._original_settings is None else bed._original_settings
    original, period = bed._original_cases.get(str(name), case.system), theirs.get("review_period")
    rate = rate_of(original, theirs.get("discount"), theirs.get("discount_rate"), period)
    try:
        system = system_at(case.system, case.point)
        same = system is original or system_record(system) == system_record(original)
    except InputError:
        return {}
    ours = case.settings
    pairs = (ours.review_period, period), (ours.discount_rate, rate)
    same &= ours.start is None and all(math.isclose(x or 0, y or 0) for x, y in pairs)
    return figures if same else {}


def add_figures(
    tables: Sequence[list[Record]], cases: Sequence[Case], figures: Sequence[Figures]
) -> None:
    """Each row gets its own method's cost, and all the figures of its case."""
    labels = dict.fromkeys(label for own in figures for label in own)
    for table, case, own in zip(tables, cases, figures, strict=True) if labels else ():
        for row in table:
            entry = (case.contenders or {}).get(row["method"])
            row["published_cost"] = own.get(entry if isinstance(entry, str) else row["method"])
            row |= {_PREFIX + label: own.get(label) for label in labels}


def lines_of(rows: Sequence[Record], grid: Sequence[str]) -> Iterator[Record]:
    """The rows for a reader. After a case come the published methods that the sweep did not run."""
    naming = ("case", *grid)
    for values, group in groupby(rows, lambda row: [row[key] for key in naming]):
        table = list(group)
        methods: dict[str, Figures] = {}
        for key, value in table[0].items():
            if key.startswith(_PREFIX) and key not in grid and value is not None:
                method, _, figure = key.removeprefix(_PREFIX).partition(".")
                methods.setdefault(method, {})[f"published_{figure or 'cost'}"] = value
        for row in table:
            cost = methods.get(row["method"], {}).get("published_cost")
            named = cost == row.get("published_cost")  # a user's label may be another's name
            yield row | (methods.pop(row["method"], {}) if named else {})
        for method, own in methods.items():
            yield dict(zip(naming, values, strict=True)) | {"method": method} | own
