"""What a family's policy class has to say for itself."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from mdp_inv._model.item import ItemData, check_reviews
from mdp_inv._model.states import State
from mdp_inv._simulation.scenario import Scenario
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError, InputTypeError
from mdp_inv._systems.item.policies import StockPolicy, read_levels
from mdp_inv._systems.item.rule import Rule
from mdp_inv._systems.item.trial import scenario_of_orders


class FamilyPolicy(StockPolicy):
    """A policy with a level S for each item. A dataclass with `_order` is a whole policy class.

    It is then simulated by that method. A `_scenario` of its own makes that far quicker.
    """

    S: tuple[int, ...]

    @property
    def _goes_by_positions(self) -> bool:
        """Whether `_order` is all there is to it, with no count or calendar of its own."""
        return True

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

    def _scenario(self, items: Sequence[ItemData]) -> Scenario:
        return scenario_of_orders(self, items, getattr(self, "review_period", None))

    def _scenario_at_reviews(self, items: Sequence[ItemData], period: float) -> Scenario:
        """Inside `Periodic`."""
        if type(self)._scenario is FamilyPolicy._scenario:
            return scenario_of_orders(self, items, period)
        return replace(self._scenario(items), period=period)

    def _check_reviews(self, period: float) -> None:
        """Refuse to go inside a `Periodic` with this period."""
        if hasattr(self, "review_period"):
            raise refused_at_reviews(self)


def refused_at_reviews(policy: object) -> InputError:
    return InputTypeError(
        "policy must be can-order levels, RS, PsS, or another family policy with no "
        f"review_period of its own, got {policy!r}"
    )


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
