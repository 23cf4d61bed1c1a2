"""The demands and costs of a `LotSizing`, which are all that its analyses need."""

from collections.abc import Iterator, Sized
from copy import copy
from dataclasses import KW_ONLY, dataclass, field
from decimal import Decimal
from functools import cached_property
from itertools import islice
from numbers import Real
from typing import Any, Self

from mdp_inv._model.demand import CompoundPoisson, Normal, PerPeriod
from mdp_inv._model.distribution import read_law
from mdp_inv._model.scipy_laws import is_continuous
from mdp_inv._support import checks
from mdp_inv._support.arrays import EPSILON
from mdp_inv._support.errors import InputError, InputTypeError, TooLargeError

Demand = float | CompoundPoisson | PerPeriod | Normal
Place = tuple[int, Any]  # a period, and the stock at its start
_MOST_PERIODS = 10**6


@dataclass(frozen=True)
class LotData:
    demands: Any
    _: KW_ONLY
    order_cost: float
    holding_cost: float
    backorder_cost: float | None = None
    _start: float = field(default=0, init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "demands", _read_demands(self.demands))
        for name in ("order_cost", "holding_cost", "backorder_cost"):
            if name != "backorder_cost" or self.backorder_cost is not None:
                object.__setattr__(self, name, checks.non_negative(name, getattr(self, name)))
        if self._random:
            if self.backorder_cost is None:
                raise InputError("a random demand may have to wait, so it needs a backorder_cost")
            for period, demand in enumerate(self.demands):
                if isinstance(demand, Real):
                    self._units(f"demands[{period}]", demand)

    @cached_property
    def _random(self) -> bool:
        return not all(isinstance(demand, int | float) for demand in self.demands)

    @cached_property
    def _rounding(self) -> float:
        """Of a sum of demands, as a share of it: 0.3 must cover 0.1 and 0.2."""
        return 0.0 if self._random else 4 * EPSILON * min(len(self.demands), 1000)

    def _units(self, name: str, given: object) -> float:
        if self._random and not checks.number(name, given).is_integer():
            raise InputError(
                f"with a random demand stock is counted in whole units, got {checks.show(given)} "
                f"for {name}"
            )
        return checks.whole(name, given) if self._random else amount(checks.number(name, given))

    def _require_whole(self, user: str) -> None:
        for period, demand in enumerate(self.demands):
            if isinstance(demand, float):
                raise InputError(f"{user} counts whole units, got {demand} for demands[{period}]")

    def _read_start(self, given: object) -> Place:
        return 0, self._start if given is None else self._units("start", given)

    def _started(self, given: object) -> Self:
        started = copy(self)
        object.__setattr__(started, "_start", self._read_start(given)[1])
        return started


def amount(units: float) -> float:
    """A whole number is shown, and stored, as one."""
    return int(units) if units.is_integer() and abs(units) <= checks.LARGEST_LEVEL else units


def _read_demands(given: object) -> tuple[Demand, ...]:
    if isinstance(given, Iterator):
        given = list(islice(given, _MOST_PERIODS + 1))
    if (
        isinstance(given, Sized)
        and getattr(given, "shape", None) != ()
        and len(given) > _MOST_PERIODS
    ):
        raise TooLargeError(f"demands may have at most {_MOST_PERIODS:,} periods")
    if not (entries := checks.listed("demands", given, "numbers or laws, one for each period")):
        raise InputError("demands must have at least one period, got none")
    read: dict[int, Demand] = {}  # one law often stands for many periods
    for period, entry in enumerate(entries):
        if id(entry) not in read:
            read[id(entry)] = _read_demand(f"demands[{period}]", entry)
    return tuple(read[id(entry)] for entry in entries)


def _read_demand(name: str, given: Any) -> Demand:
    if isinstance(given, float | int | Real | Decimal | str | None):
        return amount(checks.non_negative(name, given))
    if isinstance(given, Normal):
        return given if given.variance else amount(given.mean)
    if isinstance(given, CompoundPoisson):
        return given
    if is_continuous(given):
        raise InputTypeError(
            f"{name} must be in whole units, got a continuous law. Normal(mean, variance) is "
            "rounded to those, and fit_demand(mean, variance) gives a law on them"
        )
    if isinstance(given, PerPeriod):
        return given if given.pmf.first < given.pmf.last else given.pmf.first
    law = read_law(name, given, may_be_zero=True)
    return PerPeriod(law) if law.first < law.last else law.first
