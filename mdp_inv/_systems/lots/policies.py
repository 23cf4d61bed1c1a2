"""A plan of quantities, levels (s, S) for each period, and a user's rule."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from numbers import Number
from typing import Any, ClassVar, NoReturn, Self

import numpy as np

from mdp_inv._model.policy import Policy, PolicyReader
from mdp_inv._support import checks, text
from mdp_inv._support.arrays import Ints
from mdp_inv._support.errors import InputError, InputTypeError
from mdp_inv._support.naming import public
from mdp_inv._support.records import Record, check_keys
from mdp_inv._systems.item.policies import SS
from mdp_inv._systems.item.rule import Asker, Rule

from .data import LotData, Place

_MOST_SHOWN = 60  # periods: a year of weeks is shown whole


class ByPeriod(tuple[Any, ...], Policy):
    __slots__ = ()
    _key: ClassVar[str]  # in a file

    def _by_item(self) -> list[str]:
        if len(self) <= _MOST_SHOWN:
            return [str(self)]
        return [f"{str(self[:10])[:-1]}, … for {len(self):,} periods)"]

    def _record(self) -> Record:
        return {"kind": type(self).__name__, self._key: text.plain(self)}

    @classmethod
    def _from_record(cls, record: Any, read: PolicyReader) -> Self:
        if isinstance(record, Mapping):
            check_keys(record, [cls._key], [cls._key])
            record = record[cls._key]
        entries = checks.listed(cls._key, record, "one entry for each period")
        return cls(tuple(entry) if isinstance(entry, list) else entry for entry in entries)

    @classmethod
    def _likeness(cls, record: object) -> float:
        return 1 if isinstance(record, Mapping) and cls._key in record else -math.inf


@public
class Plan(ByPeriod):
    """The quantity that is ordered in each period, whatever the stock."""

    __slots__ = ()
    _key = "quantities"


@public
class PeriodLevels(ByPeriod):
    """(s, S) for each period: at or below s, order up to S."""

    __slots__ = ()
    _key = "period_levels"

    @classmethod
    def _likeness(cls, record: object) -> float:
        pairs = isinstance(record, list) and {isinstance(x, list) and len(x) for x in record} == {2}
        return 1 if pairs else super()._likeness(record)


LotPolicy = ByPeriod | Rule


def rules_of(system: LotData, policy: LotPolicy) -> Sequence[Any]:
    """For each period a quantity, levels, or a function from an array of stocks to the orders."""
    if not isinstance(policy, Rule):
        return policy
    asker = Asker(policy, 1)
    return [partial(_asked, asker, period) for period in range(len(system.demands))]


def _asked(asker: Asker, period: int, stocks: Any) -> Ints:
    distinct, places = np.unique(stocks, return_inverse=True)
    checks.wholes("the stock that a Rule gets", distinct[[0, -1]].tolist())
    states = np.column_stack([np.full(len(distinct), period), distinct]).astype(np.int64)
    return asker(states)[places, 0].reshape(np.shape(stocks))


def planned(system: LotData, policy: LotPolicy, place: Place) -> ByPeriod:
    """With known demands, a rule comes to one plan from each period and stock."""
    if not isinstance(policy, Rule):
        return policy
    orders, stock = [0] * place[0], checks.whole("the stock that a Rule gets", place[1])
    for period in range(place[0], len(system.demands)):
        orders += policy._order((period, stock), 1)
        stock += orders[-1] - system.demands[period]
        if stock < 0 and system.backorder_cost is None:
            refuse_shortage(period, -stock)
    return Plan(orders)


def read_by_period(system: LotData, given: object) -> LotPolicy:
    if isinstance(given, Rule):
        system._require_whole("a Rule")
        _require_each_period(given.review_period)
        if given.start not in (None, 0, (0, 0)):
            raise InputError("for a LotSizing, give start to the verb and not to the Rule")
        return given
    count = len(system.demands)
    if isinstance(given, SS):
        given = [given] * count
    elif isinstance(given, Policy) and not isinstance(given, tuple):
        raise InputTypeError(
            f"a LotSizing takes a quantity or levels (s, S) for each period, or a Rule; got {given}"
        )
    entries = checks.listed("policy", given, "quantities or of levels (s, S)")
    if len(entries) != count:
        raise InputError(
            f"policy must have an entry for each of the {count:,} period(s), got {len(entries):,}"
        )
    kind, read = (Plan, _quantity) if isinstance(entries[0], Number) else (PeriodLevels, _levels)
    return kind(read(system, f"policy[{period}]", entry) for period, entry in enumerate(entries))


def _require_each_period(given: float | None) -> None:
    if given not in (None, 1):
        raise InputError(f"a LotSizing is reviewed in every period, got review_period={given:g}")


def _quantity(system: LotData, name: str, given: object) -> Any:
    return system._units(name, checks.non_negative(name, given))


def _levels(system: LotData, name: str, given: object) -> Any:
    if isinstance(given, SS):
        _require_each_period(given.review_period)
        given = given.s, given.S
    pair = checks.listed(name, given, "two levels, s and S")
    if len(pair) != 2:
        raise InputError(f"{name} must be two levels, s and S, got {checks.show(given)}")
    s, S = (system._units(f"a level in {name}", level) for level in pair)
    if s >= S:
        raise InputError(f"s must be below S, got {(s, S)} for {name}")
    return s, S


def refuse_shortage(period: int, units: float) -> NoReturn:
    raise InputError(
        f"the policy is {units:g} short of demands[{period}], and without a backorder_cost no "
        "demand may wait"
    )
