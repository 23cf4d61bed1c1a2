"""A policy that looks at the whole state."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdp_inv._model.item import ItemData, read_review_period
from mdp_inv._model.state_arrays import table_order
from mdp_inv._model.states import State
from mdp_inv._simulation.scenario import HORIZONS, Control, Scenario
from mdp_inv._support import checks, text
from mdp_inv._support.arrays import Ints, Targets, combine, frozen
from mdp_inv._support.errors import InputError
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv._support.naming import public
from mdp_inv._support.records import Record
from mdp_inv._systems.family.common.policy import FamilyPolicy
from mdp_inv._systems.family.optimum.policy import OrderTable, table_of_levels
from mdp_inv._systems.item.policies import CanOrder, FamilyLevels, Levels

LARGEST_SCORE = 2**29  # so that the difference of two fits in 32 bits


@public
@dataclass(frozen=True, init=False, eq=False, repr=False)
class LookAhead(FamilyPolicy):
    """Order when waiting has become dearer than the long-run cost, however long the wait.

    Each item has a score for each position and each of four lengths of waiting. The family orders
    when all four sums reach their thresholds, or when an item is at or below its s. Every item at
    or below its c then goes up to its S. `optimize(family, "look-ahead")` makes one.

    Parameters
    ----------
    s, c, S : sequence of int
    scores : sequence of array_like
        For each item, whole numbers with a row for each position from s to S, and four columns.
        A position outside has the scores of the nearest one.
    thresholds : sequence of int
    review_period : float, optional

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> family = mi.Family([item, item], major_cost=20)
    >>> type(mi.optimize(family, "look-ahead").policy).__name__
    'LookAhead'
    """

    s: tuple[int, ...]
    c: tuple[int, ...]
    S: tuple[int, ...]
    scores: tuple[Targets, ...]
    thresholds: tuple[int, ...]
    review_period: float | None

    def __init__(
        self,
        s: Iterable[int],
        c: Iterable[int],
        S: Iterable[int],
        scores: Iterable[ArrayLike],
        thresholds: Iterable[int],
        review_period: float | None = None,
    ) -> None:
        levels = Levels._from_columns({"s": s, "c": c, "S": S})
        tables = checks.listed("scores", scores, "tables")
        checks.whole("the length of scores", len(tables), max(len(levels), 1), len(levels))
        checked = {
            **dict(zip(CanOrder._fields, zip(*levels, strict=True), strict=True)),
            "scores": tuple(map(_read_scores, tables, levels)),
            "thresholds": checks.wholes("thresholds", thresholds, count=HORIZONS),
            "review_period": read_review_period(review_period),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def order(self, state: Any) -> Any:
        """The units of each item to order at these positions, or at each row of an array."""
        return table_order(self._decide, state, len(self.S))

    def _order(self, state: State) -> State:
        return tuple(self._decide(np.array([state]))[0].tolist())

    def _decide(self, states: Ints) -> Ints:
        scores = np.zeros((len(states), HORIZONS), np.int64)
        heights = states.clip(self.s, self.S) - self.s
        for table, own in zip(self.scores, heights.T, strict=True):
            scores += table[own]
        due = (scores >= self.thresholds).all(axis=1, keepdims=True)
        due |= (states <= self.s).any(axis=1, keepdims=True)
        return np.where(due & (states <= self.c), self.S - states, 0)

    def _scenario(self, items: Sequence[ItemData]) -> Scenario:
        controls = list(map(Control, self.s, self.c, self.S))
        scores = (np.concatenate(self.scores), self._first_places(), np.array(self.thresholds))
        return Scenario(items, controls, self.review_period or 0, scores=scores)

    def _sides(self) -> tuple[State, State]:
        return tuple(s - 2 for s in self.s), tuple(S + 2 for S in self.S)

    def _first_places(self) -> Ints:
        """Where each item's scores begin, when they are all in one table."""
        return np.cumsum([0, *map(len, self.scores[:-1])])

    def _by_item(self) -> list[str]:
        return [f"c={c}, S={S}" for c, S in zip(self.c, self.S, strict=True)]

    def _rows(self, count: int) -> list[Record]:
        return [{"joins_at": c, "up_to": S} for c, S in zip(self.c, self.S, strict=True)]

    def _plain(self) -> Record:
        """In a result's dict the scores are left out, for their bulk."""
        return {"c": list(self.c), "S": list(self.S), "review_period": self.review_period}

    def _record(self) -> Record:
        whole = {field.name: text.plain(getattr(self, field.name)) for field in fields(self)}
        return {"kind": "LookAhead", **whole}

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, LookAhead)
            and (self.s, self.thresholds, self._plain())
            == (other.s, other.thresholds, other._plain())
            and all(map(np.array_equal, self.scores, other.scores))
        )

    def __hash__(self) -> int:
        return hash((self.s, self.c, self.S, self.thresholds))

    def __repr__(self) -> str:
        return f"LookAhead(c={self.c}, S={self.S}, review_period={self.review_period})"


def _read_scores(given: ArrayLike, levels: CanOrder) -> Targets:
    shape = (levels.S - levels.s + 1, HORIZONS)
    with suppress(ValueError, TypeError, OverflowError):
        table = np.asarray(given, np.float64)
        if (
            table.shape == shape
            and (np.abs(table) <= LARGEST_SCORE).all()
            and not (table % 1).any()
        ):
            return frozen(table.astype(np.int32, order="C"))
    raise InputError(
        f"the scores for the levels {levels} must be a table of shape {shape}, of whole numbers "
        f"up to {LARGEST_SCORE:,} in size"
    )


def on_levels(levels: FamilyLevels, review_period: float | None) -> LookAhead:
    """A can-order policy, whose scores never call for an order."""
    scores = [np.zeros((S - s + 1, HORIZONS)) for s, _, S in levels]
    s, c, S = zip(*levels, strict=True)
    return LookAhead(s, c, S, scores, [1] * HORIZONS, review_period)


def table_of(rule: LookAhead) -> OrderTable:
    """The same policy, written out for every state of its box."""
    count = math.prod(map(len, rule.scores))
    require_memory(40 * count, f"a table of {count_text(count)} states", "Use simulate.")
    due = np.ones(count, bool)
    for horizon, threshold in enumerate(rule.thresholds):
        scores = [table[:, horizon].astype(np.int64) for table in rule.scores]
        due &= combine(np.add, scores) >= threshold
    return table_of_levels(tuple(map(CanOrder, rule.s, rule.c, rule.S)), rule.review_period, due)
