"""What is known of one item. The class that users see adds the methods that need an analysis."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, fields, is_dataclass
from typing import Any, Protocol

from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import InputError, NoExactRouteError

from .demand import CompoundPoisson, Normal, PerPeriod
from .lead_time import outcomes, read_lead_time

COST_KEYS = ("holding_cost", "order_cost", "backorder_cost", "shortage_cost", "unit_cost")
DEMAND_KEYS = ("rate", "sizes", "mean", "variance", "pmf", "distribution")
FILL_TOLERANCE = 1e-12  # a fill rate this close below its target meets it, as 0.9 does 9/10
LAW_KEYS = ("sizes", "pmf", "lead_time")
ITEM_KEYS = ("name", *DEMAND_KEYS, *COST_KEYS, "fill_rate", "lead_time", "charge", "lost_sales")


@dataclass(frozen=True)
class ItemData:
    demand: Any  # CompoundPoisson, PerPeriod or Normal
    _: KW_ONLY
    holding_cost: float
    order_cost: float = 0
    backorder_cost: float = 0
    shortage_cost: float = 0
    fill_rate: float | None = None
    lead_time: Any = 0
    unit_cost: float = 0
    charge: str = "continuous"
    name: str | None = None
    lost_sales: bool = False

    def __post_init__(self) -> None:
        checks.instance("name", self.name, str | None, "text")
        with checks.about(subject(self)):
            checks.instance(
                "demand",
                self.demand,
                CompoundPoisson | PerPeriod | Normal,
                "Poisson, CompoundPoisson, PerPeriod or Normal",
            )
            for field in COST_KEYS:
                object.__setattr__(self, field, checks.non_negative(field, getattr(self, field)))
            object.__setattr__(self, "lead_time", read_lead_time(self.lead_time))
            if self.fill_rate is not None:
                object.__setattr__(self, "fill_rate", checks.fraction("fill_rate", self.fill_rate))
            checks.choice("charge", self.charge, ("continuous", "period-end"))
            object.__setattr__(self, "lost_sales", checks.flag("lost_sales", self.lost_sales))
            if self.lost_sales and self.backorder_cost:
                raise InputError(
                    "with lost_sales nothing is backordered, so backorder_cost must be 0; "
                    "shortage_cost is paid for each unit lost"
                )
            if self.lost_sales and isinstance(self.demand, Normal):
                raise InputError("lost_sales needs demand in whole units, got Normal")


def subject(item: ItemData, index: int | None = None) -> str | None:
    """How a message names an item: by name, or else by its place in the family, from 1."""
    if item.name is not None:
        return f"item {item.name!r}"
    return None if index is None else f"item {index + 1}"


def item_names(items: Iterable[ItemData]) -> tuple[str, ...]:
    """How a table names the items."""
    return tuple(item.name or str(index + 1) for index, item in enumerate(items))


def require_backorders(item: ItemData) -> None:
    if item.lost_sales:
        raise NoExactRouteError(
            "this analysis is for demand that waits. With lost_sales, take the item alone, or "
            "simulate"
        )


def require_units(item: ItemData) -> None:
    if isinstance(item.demand, Normal):
        raise InputError(
            "Normal demand is for an item alone, under RQ or base stock; use fit_demand"
        )


def check_review(
    item: ItemData, review_period: float | None, continuous_demand: bool = False
) -> None:
    """Refuse an item that has no meaning under this kind of review."""
    if not continuous_demand:
        require_units(item)
    per_period = isinstance(item.demand, PerPeriod)
    if review_period is None and (per_period or item.charge == "period-end"):
        cause = "PerPeriod demand" if per_period else "charge='period-end'"
        raise InputError(f"{cause} needs a review_period, and here review is continuous")
    if review_period is not None and per_period:
        for time, _ in outcomes(item.lead_time) or [(None, 1)]:
            if time is None or not math.isclose(time, round(time / review_period) * review_period):
                raise InputError(
                    f"with PerPeriod demand, lead_time must be a whole number of review periods "
                    f"of {review_period:g}, got {'a continuous law' if time is None else time}"
                )


def read_review_period(given: Any) -> float | None:
    return None if given is None else checks.positive("review_period", given)


def check_reviews(items: Sequence[ItemData], review_period: float | None) -> None:
    for index, item in enumerate(items):
        with checks.about(subject(item, index)):
            check_review(item, review_period)


def items_of(system: object) -> tuple[ItemData, ...]:
    """The items of any system, wherever it keeps them."""
    if isinstance(system, ItemData):
        return (system,)
    if isinstance(system, tuple):
        return tuple(entry for entry in system if isinstance(entry, ItemData))
    parts = (getattr(system, x.name) for x in fields(system)) if is_dataclass(system) else ()
    return tuple(item for part in parts for item in items_of(part))


def lone_subject(system: object) -> str | None:
    """How messages name a system of one item. A family's analyses name their items themselves."""
    item = getattr(system, "item", system)
    return subject(item) if isinstance(item, ItemData) else None


def shortfalls(targets: Iterable[float | None], fill_rates: Floats) -> Iterator[float]:
    """How far each fill rate falls below its target, beyond rounding."""
    for target, fill_rate in zip(targets, fill_rates, strict=True):
        yield max((target or 0.0) - 2 * FILL_TOLERANCE - fill_rate, 0.0)


class ItemGroup(Protocol):
    """What the verbs' type hints know of a family."""

    @property
    def items(self) -> Sequence[ItemData]: ...
