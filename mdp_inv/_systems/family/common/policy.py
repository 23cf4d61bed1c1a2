"""Policies for a family that are not can-order policies."""

from collections.abc import Iterable, Sequence

from mdp_inv._model.item import ItemData, check_reviews
from mdp_inv._model.states import State
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError
from mdp_inv._systems.item.policies import StockPolicy, read_levels
from mdp_inv._systems.item.rule import Rule


class FamilyPolicy(StockPolicy):
    """A policy with a level S for each item."""

    S: tuple[int, ...]

    def _for_items(self, items: Sequence[ItemData]) -> "FamilyPolicy":
        """Itself, with any labelled levels in the order of these items."""
        return self

    def _check(self, items: Sequence[ItemData]) -> None:
        if len(self._start()) != len(items):
            raise InputError(
                f"policy must have a level for each of the {len(items)} items, got {self}"
            )
        check_reviews(items, getattr(self, "review_period", None))

    def _start(self) -> State:
        return self.S


def orders_at_review(reorder_points: State, tops: State, state: State) -> State:
    members = zip(state, reorder_points, tops, strict=True)
    return tuple(S - x if x <= s else 0 for x, s, S in members)


def read_reorder_points(given: Iterable[int], tops: State) -> State:
    points = checks.wholes("s", given, count=len(tops))
    for index, (low, top) in enumerate(zip(points, tops, strict=True)):
        if low >= top:
            raise InputError(f"s[{index}] must be below S[{index}], got {low} and {top}")
    return points


def read_family_policy(items: Sequence[ItemData], given: object) -> StockPolicy:
    policy: StockPolicy
    if isinstance(given, FamilyPolicy):
        policy = given._for_items(items)
    else:
        policy = given if isinstance(given, Rule) else read_levels(items, given)
    policy._check(items)
    return policy
