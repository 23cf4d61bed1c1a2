"""A family's policy, applied at reviews only."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mdp_inv._model.item import ItemData, check_reviews
from mdp_inv._model.policy import Policy, PolicyReader
from mdp_inv._model.states import State
from mdp_inv._simulation.scenario import Scenario
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError, InputTypeError
from mdp_inv._support.naming import public
from mdp_inv._support.records import Record, check_keys
from mdp_inv._systems.family.look_ahead.policy import HORIZONS, LookAhead, on_levels
from mdp_inv._systems.family.periodic.policies import RS, PsS
from mdp_inv._systems.family.total_demand.policies import QS
from mdp_inv._systems.item.analysis.cycle import require_levels
from mdp_inv._systems.item.policies import CanOrder, Levels, read_levels, read_unnamed_levels

from .policy import FamilyPolicy


@public
@dataclass(frozen=True, init=False)
class Periodic(FamilyPolicy):
    """Look at the positions at each review only, and then act as `policy` does.

    An empty order is free.

    Parameters
    ----------
    policy
        Can-order levels, or `QS`. It may also be `RS` or `PsS` with a period that is a whole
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

    policy: Levels | QS | RS | PsS
    review_period: float

    def __init__(self, policy: Any, review_period: float) -> None:
        period = checks.positive("review_period", review_period)
        if checks.labels_of(policy) is not None:  # only the family can say what its labels mean
            object.__setattr__(self, "_labelled", policy.copy())
        if isinstance(policy, RS | PsS):
            if not math.isclose(
                policy.review_period, round(policy.review_period / period) * period
            ):
                raise InputError(
                    f"the period of {type(policy).__name__}, {policy.review_period:g}, must be a "
                    f"whole number of review periods of {period:g}"
                )
        elif isinstance(policy, Policy) and not isinstance(policy, QS | Levels | CanOrder):
            raise InputTypeError(f"policy must be can-order levels, QS, RS or PsS, got {policy!r}")
        elif not isinstance(policy, QS):
            policy = read_unnamed_levels(policy)
        object.__setattr__(self, "policy", policy)
        object.__setattr__(self, "review_period", period)

    def _for_items(self, items: Sequence[ItemData]) -> "Periodic":
        given = vars(self).get("_labelled")
        return self if given is None else Periodic(read_levels(items, given), self.review_period)

    def _check(self, items: Sequence[ItemData]) -> None:
        super()._check(items)
        check_reviews(items, self.review_period)

    def _start(self) -> State:
        return (
            tuple(S for _, _, S in self.policy)
            if isinstance(self.policy, Levels)
            else self.policy.S
        )

    def _order(self, state: State) -> State:
        return self.policy._order(state)

    def _multiples(self) -> tuple[int, ...]:
        """The periods between each item's reviews."""
        if not isinstance(self.policy, RS | PsS):
            return (1,) * len(self._start())
        common = round(self.policy.review_period / self.review_period)
        return tuple(common * own for own in self.policy.multiples)

    def _as_scores(self) -> LookAhead:
        """The same policy, if it sees all items at every review."""
        if isinstance(self.policy, Levels):
            return on_levels(self.policy, self.review_period)
        assert isinstance(self.policy, QS)
        Q, tops = self.policy.Q, np.array(self.policy.S)
        require_levels(Q * len(tops), 1)
        depths = np.arange(Q, -1, -1).repeat(HORIZONS).reshape(-1, HORIZONS)
        return LookAhead(
            tops - Q, tops - 1, tops, [depths] * len(tops), [Q] * HORIZONS, self.review_period
        )

    def _scenario(self, items: Sequence[ItemData]) -> Scenario:
        if isinstance(self.policy, QS):
            return self._as_scores()._scenario(items)
        own = self.policy._scenario(items)
        controls = [
            x._replace(every=k) for x, k in zip(own.controls, self._multiples(), strict=True)
        ]
        return replace(own, controls=controls, period=self.review_period, charged_each_period=True)

    def _by_item(self) -> list[str]:
        suffix = "" if isinstance(self.policy, RS | PsS) else f" every {self.review_period:.4g}"
        return [own + suffix for own in self.policy._by_item()]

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
        return max(Levels._likeness(rest), QS._likeness(rest)) + 0.75

    @classmethod
    def _from_record(cls, record: Any, read: PolicyReader) -> "Periodic":
        if "policy" in record or "review_period" not in record:
            check_keys(record, ("policy", "review_period"), ("policy", "review_period"))
        rest = {key: x for key, x in record.items() if key != "review_period"}
        return cls(read(rest.get("policy", rest)), record["review_period"])


def at_reviews(policy: Any, period: float) -> Any:
    """A policy that has its own reviews keeps them, if they are these."""
    return policy if getattr(policy, "review_period", None) == period else Periodic(policy, period)
