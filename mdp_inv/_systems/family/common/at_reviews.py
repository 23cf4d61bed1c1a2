"""A family's policy, applied at reviews only."""

import inspect
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mdp_inv._model.dynamics import Recall
from mdp_inv._model.item import ItemData
from mdp_inv._model.policy import Policy, PolicyReader
from mdp_inv._model.states import State
from mdp_inv._simulation.scenario import Scenario
from mdp_inv._support import checks
from mdp_inv._support.naming import public
from mdp_inv._support.records import Record, check_keys
from mdp_inv._systems.item.policies import CanOrder, Levels, read_levels, read_unnamed_levels

from .policy import FamilyPolicy, refused_at_reviews


@public
@dataclass(frozen=True, init=False)
class Periodic(FamilyPolicy):
    """Look at the positions at each review only, and then act as `policy` does.

    An empty order is free.

    Parameters
    ----------
    policy
        Can-order levels, `QS` or `QsS`. It may also be `RS` or `PsS` with a period that is a whole
        number of these; costs are then still charged, and discounted, in each of these.
    review_period : float

    References
    ----------
    Ata, van Eekelen and Zhong (2025).

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.PerPeriod([0.5, 0.5]), holding_cost=1, charge="period-end")
    >>> weekly = mi.Periodic([(0, 0, 1), (0, 0, 1)], review_period=1)
    >>> round(mi.evaluate(mi.Family([item, item], major_cost=4), weekly).cost, 9)
    4.0
    """

    policy: Levels | FamilyPolicy
    review_period: float

    def __init__(self, policy: Any, review_period: float) -> None:
        period = checks.positive("review_period", review_period)
        if checks.labels_of(policy) is not None:  # only the family can say what its labels mean
            object.__setattr__(self, "_labelled", policy.copy())
        if isinstance(policy, FamilyPolicy):
            policy._check_reviews(period)
        elif isinstance(policy, Policy) and not isinstance(policy, Levels | CanOrder):
            raise refused_at_reviews(policy)
        else:
            policy = read_unnamed_levels(policy)
        object.__setattr__(self, "policy", policy)
        object.__setattr__(self, "review_period", period)

    def _for_items(self, items: Sequence[ItemData]) -> "Periodic":
        given = vars(self).get("_labelled")
        return self if given is None else Periodic(read_levels(items, given), self.review_period)

    @property
    def _goes_by_positions(self) -> bool:
        inner = self.policy
        return isinstance(inner, Levels) or (inner._goes_by_positions and not self._has_reviews)

    @property
    def _has_reviews(self) -> bool:
        return hasattr(self.policy, "review_period")

    def _start(self) -> State:
        inner = self.policy
        return tuple(S for _, _, S in inner) if isinstance(inner, Levels) else inner._start()

    def _order(self, state: State) -> State:
        return self.policy._order(state)

    def _recall(self, period: float | None) -> Recall | None:
        return self.policy._recall(period)

    def _scenario(self, items: Sequence[ItemData]) -> Scenario:
        if isinstance(self.policy, Levels):
            scenario = replace(self.policy._scenario(items), period=self.review_period)
        else:
            scenario = self.policy._scenario_at_reviews(items, self.review_period)
        return replace(scenario, charged_each_period=True)

    def _by_item(self) -> list[str]:
        suffix = "" if self._has_reviews else f" every {self.review_period:.4g}"
        return [text + suffix for text in self.policy._by_item()]

    def _rows(self, count: int) -> list[Record]:
        return self.policy._rows(count)

    def _plain(self) -> Record:
        return {"policy": self.policy._record(), "review_period": self.review_period}

    @classmethod
    def _likeness(cls, record: object) -> float:
        if not isinstance(record, Mapping) or record.get("review_period") is None:
            return -math.inf
        if "policy" in record:
            return 2
        rest = {key: x for key, x in record.items() if key != "review_period"}
        classes: list[type[Policy]] = [Levels, *FamilyPolicy.__subclasses__()]
        unreviewed = (x for x in classes if "review_period" not in inspect.get_annotations(x))
        return max(inner._likeness(rest) for inner in unreviewed) + 0.75

    @classmethod
    def _from_record(cls, record: Any, read: PolicyReader) -> "Periodic":
        if "policy" in record or "review_period" not in record:
            check_keys(record, ("policy", "review_period"), ("policy", "review_period"))
        rest = {key: x for key, x in record.items() if key != "review_period"}
        return cls(read(rest.get("policy", rest)), record["review_period"])


def at_reviews(policy: Any, period: float) -> Any:
    """A policy that has its own reviews keeps them, if they are these."""
    return policy if getattr(policy, "review_period", None) == period else Periodic(policy, period)
