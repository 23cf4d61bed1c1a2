"""Whether the periods of a table of totals run down its side or along its top."""

import re
from collections.abc import Sequence

import numpy as np

from mdp_inv._support.cells import is_number

from .dates import is_date
from .period_names import period_named
from .timeline import spacing_of
from .times import mostly

SIDES = ("rows", "columns")
COUNT, CERTAIN = 2, 3  # the likeness to time of 1, 2, 3, and that of dates
TITLED = 1.5  # what a title such as Week adds to the likeness of the labels below it
NEAR = 0.5  # likenesses this close fit about as well


def is_time(cell: object) -> bool:
    """Whether it can be read as one. Most codes of items can."""
    return is_date(cell) or period_named(cell) is not None


def names_a_time(cell: object) -> bool:
    """Whether it can hardly be anything else, as 2024-03-31, March or Week 5."""
    if is_number(cell):
        return False
    name = period_named(cell)
    if name is None:
        return is_date(cell)
    return name.year is not None or bool(name.kind and re.search(r"[^\W\d]{2}", str(cell)))


def likeness_to_time(labels: Sequence[object]) -> float:
    """From 0 for names, by 1 for codes and 2 for a count 1, 2, 3, to 3 for dates."""
    if not mostly(is_time, labels):
        return 0
    if mostly(names_a_time, labels):
        return CERTAIN
    names = [name for name in map(period_named, dict.fromkeys(labels)) if name]
    if not names:
        return 1
    numbers = np.array([name.number for name in names])
    if mostly(is_date, labels):  # 20240331, or a spreadsheet's count of days
        return 2.5 if numbers.min() > 10**7 or spacing_of(numbers) else 1.25
    if names[0].year is not None:
        return 2.5
    if len(names) > 1 and np.mean(np.diff(numbers) == 1) < 0.5:
        return 1
    if names[0].kind or 1950 < numbers.min() <= numbers.max() < 2100:
        return 2.5
    if numbers.min() > 53:
        return 1
    return COUNT if mostly(is_number, labels) else 1.5  # P1 is a product as often as a period
