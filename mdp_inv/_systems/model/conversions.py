"""What the `to_model` of every system needs."""

from collections.abc import Sequence
from typing import Any

from mdp_inv._model.item import ItemData, read_review_period, subject
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError

PAST_SOLVING = 10**10  # states; such a box only serves a simulation, where room costs nothing


def read_period(items: Sequence[ItemData], given: object) -> float:
    if (period := read_review_period(given)) is None:
        raise InputError("a Model goes period by period, so it needs a review_period")
    for index, item in enumerate(items):
        if item.fill_rate:
            with checks.about(subject(item, index if len(items) > 1 else None)):
                raise InputError(
                    "a Model has costs and no targets; give a shortage_cost in place of fill_rate"
                )
    return period


def read_sides(given: Any, count: int) -> list[range]:
    """A user's box: for each field a range, or its lowest and highest value."""
    sides = checks.listed("box", given, "(lowest, highest), one for each field")
    if len(sides) != count:
        raise InputError(
            f"box must have a (lowest, highest) for each of the state's {count} field(s), got "
            f"{checks.show(given)}"
        )
    found = []
    for side in sides:
        whole = isinstance(side, range) and side.step == 1
        ends = (side.start, side.stop - 1) if whole else side
        lowest, highest = checks.wholes("a side of box", ends, count=2)
        found.append(range(lowest, checks.whole("the highest of a side", highest, lowest + 1) + 1))
    return found


def with_room(level: int) -> int:
    """For the policies near one that has this level."""
    return level + level // 4 + 2


def require_from_zero(sides: Sequence[range]) -> None:
    for side in sides:
        if side.start:
            raise InputError(f"in box, a stock or an order under way starts at 0, got {side.start}")
