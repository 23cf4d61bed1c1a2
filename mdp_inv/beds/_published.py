"""The data of the test beds."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import product
from typing import Any

from mdp_inv._model.demand import PerPeriod, Poisson
from mdp_inv._model.fitting import fit_demand
from mdp_inv._systems.constant.system import ConstantDemand
from mdp_inv._systems.echelons.system import TwoEchelon, Warehouse
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.system import Item

from ._dual_sourcing import boettcher
from ._models import hendrix, vanvuchelen
from ._perishables import de_moor, temizoz

Cases = Iterator[tuple[str, object]]

_VAN_EIJS = "M. van Eijs, doctoral thesis (1993)"
_PUKCARNON = "V. Pukcarnon, doctoral dissertation, Chulalongkorn University (2013)"
_TWELVE_RATES = [40, 35, 40, 40, 40, 20, 20, 20, 28, 20, 20, 20]
_FOUR = [(20, 10), (15, 20), (10, 30), (5, 40)]  # rate, order cost
_EIGHT = [(20, 10), (15, 10), (10, 20), (5, 20), (20, 30), (15, 30), (10, 40), (5, 40)]


def _family(rows: Iterable[tuple[float, float]], major_cost: float, **shared: Any) -> Family:
    return Family(
        [Item(Poisson(rate), order_cost=a, **shared) for rate, a in rows], major_cost=major_cost
    )


def _four_items() -> Cases:
    for major in (25, 250, 500):
        yield f"A={major}", _family(_FOUR, major, holding_cost=5, backorder_cost=45, lead_time=1)


def _van_eijs() -> Cases:
    for rows, major, lead, target in product(
        (_FOUR, _EIGHT), (25, 250, 500), (0.2, 1), (0.95, 0.99)
    ):
        family = _family(rows, major, holding_cost=5, lead_time=lead, fill_rate=target)
        yield f"n={len(rows)},A={major},L={lead},fill={target}", family


def _ten_items() -> Cases:
    for major in (0, 1, 2, 5, 10, 20, 50):
        yield (
            f"A={major}",
            _family([(5, 1)] * 10, major, holding_cost=0.25, fill_rate=0.95, lead_time=1),
        )


def _twelve_items() -> Cases:
    order_costs = [10, 10, 20, 20, 40, 20, 40, 40, 60, 60, 80, 80]
    lead_times = [0.2, 0.5, 0.2, 0.1, 0.2, 1.5, 1, 1, 1, 1, 1, 1]
    items = [
        Item(Poisson(rate), order_cost=a, holding_cost=6, shortage_cost=30, lead_time=lead)
        for rate, a, lead in zip(_TWELVE_RATES, order_costs, lead_times, strict=True)
    ]
    yield "A=150", Family(items, major_cost=150)


def _zheng_federgruen() -> Cases:
    for mean in (10, 15, 20, 23, 25, 30, 40, 50, 55, 60, 63, 75):
        yield (
            f"mean={mean}",
            Item(
                Poisson(mean), order_cost=64, holding_cost=1, backorder_cost=9, charge="period-end"
            ),
        )


def _zero_lead_times() -> Cases:
    rows = [  # the costs of a supply and a dispatch, the two holding costs, the rate, the retailers
        (100, 50, 20, 100, 20, 2),
        (100, 50, 40, 100, 20, 2),
        (100, 50, 2, 10, 20, 2),
        (100, 50, 4, 10, 20, 2),
        *((100, dispatch, 2, 10, 20, 2) for dispatch in (10, 90)),
        *((supply, 50, 2, 10, 20, 2) for supply in (125, 250)),
        *((100, 50, 2, 10, rate, count) for rate in (10, 20) for count in (4, 8, 12)),
    ]
    for number, (supply, dispatch, own_holding, holding, rate, count) in enumerate(rows, 1):
        retailers = _family([(rate, 0)] * count, dispatch, holding_cost=holding)
        yield (
            f"row-{number}",
            TwoEchelon(retailers, Warehouse(holding_cost=own_holding, major_cost=supply)),
        )


def _lead_times() -> Cases:
    for number, (lead, ratio, target) in enumerate(
        product((0.2, 1), (0.5, 4), (0.9, 0.95, 0.99)), 1
    ):
        retailers = _family([(10, 25)] * 2, 50, holding_cost=10, lead_time=lead, fill_rate=target)
        warehouse = Warehouse(holding_cost=3, major_cost=100, lead_time=ratio * lead)
        yield f"row-{number}", TwoEchelon(retailers, warehouse, passing=True)


def _seven_items() -> Cases:
    yield (
        "A=30",
        ConstantDemand(
            [2500, 300, 700, 225, 650, 150, 100],
            order_costs=[20, 4.5, 15, 22, 15, 14, 9.5],
            holding_costs=[3, 2.5, 2, 5, 1, 2, 1.5],
            major_cost=30,
        ),
    )


def _weekly() -> Cases:
    """A name gives the variability of demand, the major cost and the backorder cost in turn."""
    spreads, backorders = {"L": 0, "M": 0.5, "H": 1}, {"L": 10, "M": 50, "H": 100}

    def family(rows: Iterable[tuple[float, ...]], spread: str, major_cost: float) -> Family:
        items = [
            Item(
                fit_demand(mean, (spreads[spread] * mean) ** 2 or mean),
                holding_cost=h,
                backorder_cost=b,
                unit_cost=price,
                charge="period-end",
            )
            for mean, h, b, price in rows
        ]
        return Family(items, major_cost=major_cost)

    for name in ("LMM", "MLM", "MML", "MMM", "MMH", "MHM", "HMM"):
        rows = [(40, 2, backorders[name[2]], 0.1), (20, 2, backorders[name[2]], 0.4)]
        yield f"2D_Case{name}", family(rows, name[0], {"L": 20, "M": 50, "H": 100}[name[1]])
    prices = [0.1, 0.1, 0.2, 0.2, 0.4, 0.2, 0.4, 0.4, 0.6, 0.6, 0.8, 0.8]
    for spread, (major, cost), short in product(
        "LMH", zip("LMH", (20, 100, 200), strict=True), "LMH"
    ):
        rows = [(x, 2, backorders[short], c) for x, c in zip(_TWELVE_RATES, prices, strict=True)]
        yield f"12D_Case{spread}{major}{short}", family(rows, spread, cost)
    fifty = [(50, 1, 25, 0.1)] * 15 + [(25, 2, 50, 0.2)] * 15 + [(12.5, 4, 100, 0.4)] * 20
    for spread, (major, cost) in product("LMH", zip("LMH", (50, 150, 250), strict=True)):
        yield f"50D_Case{spread}{major}", family(fifty, spread, cost)


def _lost_sales(*lead_times: int) -> Cases:
    from scipy import stats

    laws = {"poisson": Poisson(5), "geometric": PerPeriod(stats.geom(1 / 6, loc=-1))}
    for name, penalty, lead in product(laws, (4, 9, 19, 39), lead_times):
        own: dict[str, Any] = {"shortage_cost": penalty, "lead_time": lead, "charge": "period-end"}
        yield (
            f"{name},p={penalty},L={lead}",
            Item(laws[name], holding_cost=1, lost_sales=True, **own),
        )


BEDS: dict[str, tuple[Callable[[], Cases], str, dict[str, float]]] = {
    "four-items": (_four_items, f"{_VAN_EIJS}, table 6.2. The backorder cost is ours.", {}),
    "van-eijs": (_van_eijs, f"{_VAN_EIJS}, tables 6.2 to 6.5.", {}),
    "ten-items": (_ten_items, f"{_VAN_EIJS}, table 6.1.", {}),
    "twelve-items": (
        _twelve_items,
        "Commonly credited to Atkins and Iyogun (1988). The data are recalled, and were "
        "not checked against their paper.",
        {},
    ),
    "zheng-federgruen": (
        _zheng_federgruen,
        "Zheng and Federgruen (1991), as the tests of stockpyl quote them.",
        {"review_period": 1},
    ),
    "ata-van-eekelen-zhong": (
        _weekly,
        "Ata, van Eekelen and Zhong (2025), from their DeepSJRP repository, commit b0e0cd9. "
        "Their simulated costs end after week 10,000, which leaves out 0.007 %.",
        {"review_period": 1 / 52, "discount_rate": 0.05},
    ),
    "zipkin": (
        partial(_lost_sales, 1, 2, 3, 4),
        "Zipkin (2008), Old and new methods for lost-sales inventory systems.",
        {"review_period": 1},
    ),
    "temizoz-lost-sales": (
        partial(_lost_sales, 6, 8, 10),
        "Temizöz et al. (2025), from the logs in their DynaPlex repository.",
        {"review_period": 1},
    ),
    "de-moor": (
        de_moor,
        "De Moor, Gijsbrechts and Boute (2022), as Farrington's viso_jax sets them.",
        {"discount": 0.99},
    ),
    "temizoz-perishables": (
        temizoz,
        "Temizöz et al. (2025), from their DynaPlex repository, without their cap on the position.",
        {},
    ),
    "hendrix": (
        hendrix,
        "Hendrix et al. (2019), as Farrington's viso_jax sets them. A cost is a negative profit.",
        {},
    ),
    "boettcher": (
        boettcher,
        "Böttcher, Asikis and Fragkos (2023), from the logs in their repository.",
        {},
    ),
    "vanvuchelen": (vanvuchelen, "Vanvuchelen, Gijsbrechts and Boute (2020).", {"discount": 0.99}),
    "pukcarnon-zero-lead": (_zero_lead_times, f"{_PUKCARNON}, table III-6.", {}),
    "pukcarnon-lead-times": (_lead_times, f"{_PUKCARNON}, table IV-6.", {}),
    "nilsson": (_seven_items, "A. Nilsson, licentiate thesis, paper I.", {}),
}
