"""What the gaps of a comparison are taken to: the optimum, or else a lower bound."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from mdp_inv._model.item import items_of
from mdp_inv._model.results import Optimization
from mdp_inv._support.errors import OverBudgetError

from .entries import Judge, box_matters, gap_of, predicted_by

_FEW_ITEMS = 4  # as one group, their bound would be the optimum


class Reference(NamedTuple):
    """What the gaps are taken to."""

    optimum: float | None = None
    lower_bound: float | None = None
    lower_bound_by: str | None = None

    def gaps(self, rows: Sequence[Mapping[str, Any]]) -> Iterator[dict[str, Any]]:
        """The three gaps of each row. If the optimum may be 0, nothing bounds the gap."""
        allowed = (row["true_cost"] for row in rows if row["meets_targets"] is not False)
        bound, cheapest = self.lower_bound, min(allowed, default=None)
        for cost in (row["true_cost"] for row in rows):
            yield {
                "gap": gap_of(cost, self.optimum),
                "gap_to_bound": None if bound is None or bound <= 0 < cost else gap_of(cost, bound),
                "gap_to_cheapest": gap_of(cost, cheapest),
            }


class Finding(NamedTuple):
    """What came of seeking the optimum. With no `reference`, a lower bound is wanted."""

    reference: Reference | None = None
    notes: tuple[str, ...] = ()


def finding_of(best: Optimization) -> Finding:
    cost = predicted_by(best)
    if box_matters(best):  # it is then neither the optimum nor a bound on it
        note = (
            f"The optimum is not known: the best policy within the box costs {cost:.6g}, "
            "and the box changes that."
        )
        return Finding(Reference(), (note,))
    return Finding(Reference(cost) if best.exact else Reference(None, cost, "lagrangian"))


def no_optimum(error: Exception) -> Finding:
    if isinstance(error, OverBudgetError):
        note = "The optimum would take more than seconds; --optimal, or optimal=True, seeks it."
        return Finding(None, (note,))
    return Finding(None, (f"The optimum is not known: {error}",))


def by_bound(judge: Judge) -> Reference:
    assert judge.kind.lower_bound is not None
    count, settings = len(items_of(judge.system)), judge.settings
    size = math.ceil(count / 2) if count <= _FEW_ITEMS and settings.optimal is False else None
    found = judge.kind.lower_bound(judge.system, size, **settings.options)
    return Reference(None, found.cost, found.by)
