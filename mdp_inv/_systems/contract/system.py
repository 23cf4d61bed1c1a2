"""A family whose supplier or carrier rewards large orders."""

import math
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from mdp_inv._model.tariff import Tariff
from mdp_inv._support import checks
from mdp_inv._support.conversions import no_conversion
from mdp_inv._support.errors import InputError, InputTypeError
from mdp_inv._support.naming import public
from mdp_inv._systems.family.system import Family

_JUST = 1e-12  # an order that meets a threshold on paper meets it in doubles too


def _tariff(
    weights: Any,
    segments: list[tuple[float, float, float]],
    capacity: float = math.inf,
    repeats: bool = False,
) -> Tariff:
    lows, fixed, slopes = np.array(segments, float).T.copy()
    return Tariff(
        np.array(weights, float), lows * (1 - _JUST), fixed, slopes, capacity * (1 + _JUST), repeats
    )


@public
@dataclass(frozen=True, init=False)
class Discount:
    """A share off the value of an order that reaches a threshold.

    Parameters
    ----------
    thresholds : mapping
        ``{order value: share off}``, at the items' unit costs. The shares must rise with the value.
    incremental : bool
        If True, each share applies only to the value above its threshold.
    limit : float, optional
        No order is enlarged past this value.

    References
    ----------
    Van Eijs (1993), chapters 4 and 5.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> mi.Discount({60: 0.1}).incremental
    False
    """

    thresholds: tuple[tuple[float, float], ...]
    incremental: bool
    limit: float | None

    def __init__(
        self, thresholds: Any, *, incremental: bool = False, limit: float | None = None
    ) -> None:
        try:
            given = dict(thresholds)
        except (TypeError, ValueError):
            given = {}
        if not given:
            raise InputTypeError(
                f"thresholds must map order values to shares, got {checks.show(thresholds)}"
            )
        pairs = sorted(
            (checks.positive("a threshold", x), checks.fraction("a discount", share))
            for x, share in given.items()
        )
        if any(low[1] > high[1] for low, high in pairwise(pairs)):
            raise InputError(
                f"the discounts must rise with the thresholds, got {checks.show(given)}"
            )
        if limit is not None and checks.positive("limit", limit) < pairs[-1][0]:
            raise InputError(f"limit must be at least the highest threshold, got {limit:g}")
        object.__setattr__(self, "thresholds", tuple(pairs))
        object.__setattr__(self, "incremental", checks.flag("incremental", incremental))
        object.__setattr__(self, "limit", limit and float(limit))

    def _tariff(self, prices: list[float]) -> Tariff:
        segments = [(0.0, 0.0, 0.0)]
        for value, share in self.thresholds:
            _, fixed, slope = segments[-1]
            segments.append((value, (fixed + (slope + share) * value) * self.incremental, -share))
        return _tariff(prices, segments, self.limit or math.inf)


@public
@dataclass(frozen=True)
class Freight:
    """A `cost` for each order whose value is below `free_from`.

    Parameters
    ----------
    cost, free_from : float

    Examples
    --------
    >>> import mdp_inv as mi
    >>> mi.Freight(25, free_from=400)
    Freight(cost=25.0, free_from=400.0)
    """

    cost: float
    free_from: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "cost", checks.non_negative("cost", self.cost))
        object.__setattr__(self, "free_from", checks.positive("free_from", self.free_from))

    def _tariff(self, prices: list[float]) -> Tariff:
        return _tariff(prices, [(0, self.cost, 0), (self.free_from, 0, 0)])


@public
@dataclass(frozen=True)
class Container:
    """Shipping at a `rate` per unit of volume, or a `price` for a container of this `capacity`.

    Each order goes the cheaper way. What exceeds a full container is charged likewise.

    Parameters
    ----------
    volumes : sequence of float
        Of one unit of each item.
    capacity, price, rate : float

    References
    ----------
    Van Eijs (1993), chapter 7.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> mi.Container([1, 2], capacity=100, price=240, rate=3).capacity
    100.0
    """

    volumes: Any
    _: KW_ONLY
    capacity: float
    price: float
    rate: float

    def __post_init__(self) -> None:
        volumes = checks.listed("volumes", self.volumes, "numbers, one for each item")
        object.__setattr__(
            self, "volumes", tuple(checks.non_negative("a volume", x) for x in volumes)
        )
        for field in ("capacity", "price", "rate"):
            object.__setattr__(self, field, checks.positive(field, getattr(self, field)))
        if self.price > self.rate * self.capacity:
            raise InputError(
                f"price must be at most rate · capacity = {self.rate * self.capacity:g}, got "
                f"{self.price:g}: a container would never pay"
            )

    def _tariff(self, _: list[float]) -> Tariff:
        segments = [(0, 0, self.rate), (self.price / self.rate, self.price, 0)]
        return _tariff(self.volumes, segments, self.capacity, repeats=True)


@public
@dataclass(frozen=True)
class Contract:
    """A family, and the `terms` on which it orders: a `Discount`, `Freight` or `Container`.

    Parameters
    ----------
    family : Family
    terms : Discount, Freight or Container

    References
    ----------
    Van Eijs (1993), chapters 4, 5 and 7.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, unit_cost=3)
    >>> family = mi.Family([item, item], major_cost=20)
    >>> mi.Contract(family, mi.Discount({60: 0.1})).family == family
    True
    """

    family: Family
    terms: Discount | Freight | Container

    to_model = to_mdp = no_conversion("its terms are only simulated")

    def __post_init__(self) -> None:
        checks.instance("family", self.family, Family, "a Family")
        checks.instance(
            "terms", self.terms, Discount | Freight | Container, "a Discount, Freight or Container"
        )
        weights, count = tariff_of(self).weights, len(self.family.items)
        checks.whole("the length of volumes", len(weights), count, count)
        if not weights.any():
            field = "a volume" if isinstance(self.terms, Container) else "a unit_cost"
            raise InputError(
                f"some item must have {field} above 0, or no order reaches a threshold"
            )


def tariff_of(contract: Contract) -> Tariff:
    return contract.terms._tariff([item.unit_cost for item in contract.family.items])


TERMS: dict[str, type] = {"discount": Discount, "freight": Freight, "container": Container}
