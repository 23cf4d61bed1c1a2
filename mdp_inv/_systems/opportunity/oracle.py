"""The oracles of one item with opportunities."""

from collections.abc import Iterator, Sequence
from typing import Any

from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State
from mdp_inv._precise.arithmetic import Arithmetic, Number
from mdp_inv._precise.chain import InventoryChain
from mdp_inv._precise.trace import Luck, Mark, boundaries
from mdp_inv._support.records import Record
from mdp_inv._systems.item.oracle import STOCK_CONVENTIONS, Draws
from mdp_inv._systems.item.policies import SS
from mdp_inv._systems.item.trace import STOCK_TRACE, Books, Event, StockTracer
from mdp_inv._systems.kind import Entry, OracleForm

from .system import OpportunityModel


def _suite(seed: int) -> Iterator[Entry]:
    draw = Draws(seed)

    def model(phases: int = 1, rate: float = 0.75, **changes: Any) -> OpportunityModel:
        return OpportunityModel(
            draw.item(**changes), major_cost=draw.whole(5, 30), rate=rate, phases=phases
        )

    s, _, S = draw.levels()
    yield "poisson", model(demand=draw.lumpy(1, 2, 4), shortage_cost=2), draw.levels()
    yield "zero-lead-time", model(lead_time=0, unit_cost=1), draw.levels()
    yield "erlang", model(phases=3, lead_time=0, demand=draw.lumpy(1, 3)), draw.levels()
    yield "never-offered", model(rate=0), draw.levels()
    yield "never-joins", model(phases=2), (s, s, S)
    yield "always-joins", model(), (s, S - 1, S)


class _Chain(InventoryChain):
    def __init__(self, numbers: Arithmetic, model: OpportunityModel, result: Evaluation) -> None:
        super().__init__(numbers, [model.item], model.major_cost, result)
        self.system = model

    def events(self, state: State) -> Iterator[tuple[Number, State, Number, bool]]:
        yield from super().events(state)
        if self.system.rate:
            phases, (x, *phase), (_, c, S) = self.system.phases, state, self.policy
            rate, phase = (
                self.numbers.of(self.system.rate) * phases,
                [(k + 1) % phases for k in phase],
            )
            joins = x <= c and not any(phase)
            cost = self.minors[0] + self.prices[0] * (S - x)
            yield rate, (S if joins else x, *phase), cost * joins, joins


class _Tracer(StockTracer):
    def __init__(self, model: OpportunityModel, policy: Any) -> None:
        super().__init__([model.item], policy, model.major_cost)
        self.given, self._offers = [*self.given, "opportunity"], bool(model.rate)

    def begin(self, luck: Luck) -> tuple[Books, Record]:
        """Near s or near c, since a trace may be too short to get from one to the other."""
        _, c, S = self.policy
        if luck.uniform() < 0.5:
            return super().begin(luck)
        return Books([stock := min(c + 1, S)], [stock]), {"stock": stock}

    def customer(self, books: Books, luck: Luck) -> tuple[Record, list[Event]]:
        given, events = super().customer(books, luck)
        offered = self._offers and luck.share("opportunity") < 0.2
        return given | {"opportunity": offered}, [] if offered else events

    def decision(self, books: Books, given: Record) -> tuple[Sequence[int], list[Mark]]:
        if not given["opportunity"]:
            return super().decision(books, given)
        joins, state = SS(*self.policy[1:])._order, tuple(books.positions)
        return joins(state), boundaries(joins, state, ["at an opportunity the position"])


_CONVENTIONS = [
    *STOCK_CONVENTIONS,
    "The policy is [s, c, S]. At or below s the item orders up to S, and pays `major_cost` "
    "too. At an opportunity it orders up to S if it is at or below c, without the "
    "`major_cost`.",
    "The time between opportunities is Erlang with `phases` phases and mean 1 / `rate` of the "
    "model. The item's own order restarts that clock.",
    "A state is a position, or with several phases [position, phase]. The relative value of "
    "S, in phase 0, is 0.",
]

OPPORTUNITY_ORACLES = OracleForm[OpportunityModel](
    conventions=_CONVENTIONS,
    suite=_suite,
    solve=lambda *given: _Chain(*given).solved(),
    tracer=_Tracer,
    trace_conventions=[*STOCK_TRACE, "A step of a trace may be an `opportunity`, with no demand."],
)
