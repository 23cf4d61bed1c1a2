"""The oracles of a contract under a plain policy: the family's chain, with the terms added."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from mdp_inv._model.demand import PerPeriod
from mdp_inv._precise.arithmetic import Arithmetic, fraction_of
from mdp_inv._precise.trace import Mark
from mdp_inv._support.budget import ORACLE_WORK, Budget
from mdp_inv._support.errors import InputError, NoExactRouteError, TooLargeError
from mdp_inv._support.records import Record
from mdp_inv._systems.family.kind import FAMILY
from mdp_inv._systems.family.oracle import FAMILY_ORACLES, FamilyTracer, solve_family
from mdp_inv._systems.family.periodic.policies import PsS
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.oracle import Draws
from mdp_inv._systems.item.trace import Books
from mdp_inv._systems.kind import Entry, OracleForm

from .policies import Enlarged, Miltenburg
from .system import Container, Contract, Discount, Freight

_NOT_PLAIN = (
    "Enlarged and Miltenburg decide by estimates of their own, so only simulate judges them"
)


def _suite(seed: int) -> Iterator[Entry]:
    draw = Draws(seed)
    items = [draw.item(unit_cost=2, demand=draw.lumpy(1, 3)), draw.item(unit_cost=3)]
    family, levels = Family(items, major_cost=10), [(0, 2, 5), (1, 3, 5)]
    table = draw.item(demand=PerPeriod(draw.law(0, 1, 3)), lead_time=1, unit_cost=2)
    yield "discount", Contract(family, Discount({16: 0.1, 21: 0.2})), levels
    yield (
        "incremental-discount",
        Contract(family, Discount({12: 0.1, 18: 0.3}, incremental=True)),
        levels,
    )
    yield "container", Contract(family, Container([1, 2], capacity=9, price=14, rate=2)), levels
    yield (
        "freight",
        Contract(Family([table] * 2, major_cost=5), Freight(6, 10)),
        PsS(1, (2, 3), (5, 6)),
    )


def _terms(contract: Contract, units: Sequence[int]) -> tuple[Fraction, bool]:
    """What an order costs beyond its list prices, and whether it is exactly at a threshold."""
    terms, of, prices = contract.terms, fraction_of, [x.unit_cost for x in contract.family.items]
    weights = terms.volumes if isinstance(terms, Container) else prices
    size = sum(of(weight) * count for weight, count in zip(weights, units, strict=True))
    if isinstance(terms, Container):
        full, rest = divmod(size, of(terms.capacity))
        return of(terms.price) * full + min(
            of(terms.rate) * rest, of(terms.price)
        ), full > rest == 0
    if isinstance(terms, Freight):
        return of(terms.cost) * (any(units) and size < of(terms.free_from)), size == of(
            terms.free_from
        )
    saved = share = Fraction(0)
    for value, more in (map(of, pair) for pair in terms.thresholds):
        if size >= value:
            saved, share = saved + (more - share) * (size - value * terms.incremental), more
    return -saved, any(size == of(value) for value, _ in terms.thresholds)


def _figures(numbers: Arithmetic, contract: Contract, policy: Any) -> Record:
    if isinstance(policy, Enlarged | Miltenburg):
        raise NoExactRouteError(_NOT_PLAIN)

    def terms(units: Sequence[int]) -> Any:
        cost = _terms(contract, units)[0]
        return numbers.one * cost.numerator / cost.denominator

    assert FAMILY.quick_evaluator
    try:
        plain = FAMILY.quick_evaluator(contract.family, policy, Budget(ORACLE_WORK // 100))
        found = solve_family(numbers, contract.family, plain, terms)
    except TooLargeError as error:
        if numbers.digits is None:
            raise
        raise NoExactRouteError(f"a Contract is exact only on a small chain: {error}") from None
    return {name: found[name] for name in ("cost", "fill_rate", "order_rate") if name in found}


class _Tracer(FamilyTracer):
    def __init__(self, contract: Contract, policy: Any) -> None:
        if isinstance(policy, Enlarged | Miltenburg):
            raise InputError(_NOT_PLAIN)
        super().__init__(contract.family, policy)
        self._contract = contract

    def decision(self, books: Books, given: Record) -> tuple[Sequence[int], list[Mark]]:
        units, marks = super().decision(books, given)
        cost, exactly = _terms(self._contract, units) if any(units) else (0, False)
        part = "purchase" if isinstance(self._contract.terms, Discount) else "ordering"
        books.tally[part] += float(cost)
        return units, marks + [Mark(0, "the order is exactly at a threshold")] * exactly


_CONVENTIONS = [
    *FAMILY_ORACLES.conventions,
    "An order's value is at the items' `unit_cost`. Under a `discount`, an order that reaches one "
    "of the `thresholds` gets its share off the whole value or, if `incremental`, off the part "
    "above it. That lowers the cost of purchases.",
    "`freight` adds its `cost` to an order whose value is below `free_from`. Under a `container`, "
    "each full `capacity` of an order's volume costs `price`, and the rest costs `rate` for each "
    "unit of volume, or `price` if that is less. Both are costs of ordering.",
]
CONTRACT_ORACLES = OracleForm[Contract](
    conventions=_CONVENTIONS,
    suite=_suite,
    figures=_figures,
    tracer=_Tracer,
    trace_conventions=FAMILY_ORACLES.trace_conventions,
)
