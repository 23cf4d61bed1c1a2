"""A model's oracle. Its functions are called state by state, and none of the analysis is used."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np

from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State
from mdp_inv._precise.arithmetic import Arithmetic, Irrational, Number
from mdp_inv._precise.elimination import Factors, Row, long_run, row_times
from mdp_inv._precise.trace import Luck, Mark, Tracer, boundaries, priced
from mdp_inv._support.errors import InputError, TooLargeError
from mdp_inv._support.records import Record
from mdp_inv._systems.kind import OracleForm

from .events import Choose, Draw, Event, Move
from .policies import Decide, decider, start_of
from .system import Model

_MOST_STATES = 200  # a dense elimination of more takes minutes
_MOST_CALLS = 100_000  # of the functions, which take some seconds
_LONGEST = 10**12  # a denominator; a double that needs a longer one was rounded from something


def _describe(model: Model) -> Record:
    def name(function: object) -> str:
        return getattr(function, "__name__", type(function).__name__)

    def described(event: Event) -> Record:
        own: Record = {"kind": type(event).__name__, "function": name(event.function)}
        if not isinstance(event, Move):
            own["values"] = event.values.tolist()
        if isinstance(event, Draw):
            law = event.chances
            own["chances"] = name(law) if callable(law) else law.tolist()
        return own

    box = [[axis[0], axis[-1]] for axis in model.box]
    return {"kind": "model", "box": box, "events": list(map(described, model.events))}


def _call(function: Any, state: State, *values: int) -> Any:
    with np.errstate(all="ignore"):
        return function(tuple(np.array([x]) for x in state), *(np.array([x]) for x in values))


def _item(given: Any) -> Any:
    return np.asarray(given).item()


def _outcome(returned: Any) -> tuple[State, Mapping[str, Any]]:
    fields, costs = returned
    state = tuple(int(_item(x)) for x in ([fields] if np.isscalar(fields) else fields))
    return state, costs if isinstance(costs, Mapping) else {"": costs}


def _inside(model: Model, state: State) -> State:
    return tuple(min(max(x, axis[0]), axis[-1]) for x, axis in zip(state, model.box, strict=True))


class _Period:
    def __init__(self, numbers: Arithmetic, model: Model) -> None:
        self._numbers, self._model, self._calls = numbers, model, 0

    def row(self, state: State, order: State) -> tuple[dict[State, Number], Number]:
        """The law of the next state, and the mean cost."""
        law, cost, choices = {state: self._numbers.one}, self._numbers.zero, iter(order)
        for event in self._model.events:
            chosen = () if isinstance(event, Draw | Move) else (next(choices),)
            after: dict[State, Number] = defaultdict(int)
            for own, weight in law.items():
                for values, chance in self._branches(event, own, chosen):
                    state, costs = _outcome(self._called(event.function, own, *values))
                    after[state] += weight * chance
                    cost += weight * chance * sum(map(self._number, costs.values()))
            law = after
        inside: dict[State, Number] = defaultdict(int)
        for own, weight in law.items():
            inside[_inside(self._model, own)] += weight
        return inside, cost

    def _branches(
        self, event: Event, state: State, chosen: State
    ) -> Iterator[tuple[State, Number]]:
        if not isinstance(event, Draw):
            yield chosen, self._numbers.one
            return
        values, law = event.values.tolist(), event.chances
        given = [self._called(law, state, x) for x in values] if callable(law) else law
        chances = list(map(self._number, given))
        total = sum(chances)
        yield from (((x,), p / total) for x, p in zip(values, chances, strict=True) if p)

    def _called(self, function: Any, state: State, *values: int) -> Any:
        self._calls += 1
        if self._calls > _MOST_CALLS:
            raise TooLargeError(f"it takes over {_MOST_CALLS:,} calls of its functions")
        return _call(function, state, *values)

    def _number(self, given: Any) -> Number:
        number = self._numbers.of(float(_item(given)))
        if self._numbers.digits is None and number.denominator > _LONGEST:
            raise Irrational
        return number


def solve_precisely(
    numbers: Arithmetic, model: Model, result: Evaluation, discount: float | None = None
) -> Record:
    space: Any = result._space
    states = list(map(tuple, space.states().tolist()))
    if len(states) > _MOST_STATES:
        raise TooLargeError(f"it has {len(states):,} states; the limit is {_MOST_STATES}")
    index, period = {state: x for x, state in enumerate(states)}, _Period(numbers, model)
    orders = [space.order(state) for state in states]
    rows: list[Row] = []
    costs = []
    for state, order in zip(states, orders, strict=True):
        law, cost = period.row(state, order)
        if not law.keys() <= index.keys():
            raise TooLargeError("its least likely states are not listed")
        rows.append({index[after]: chance for after, chance in law.items()})
        costs.append(cost)
    pin = int(result.stationary.argmax())  # the start may be transient
    try:
        gains, values, (shares,) = long_run(numbers, rows, costs, [numbers.one] * len(rows), [pin])
    except InputError:
        raise TooLargeError("a chain with several classes is solved in doubles only") from None
    start = index[space.home]
    found = {
        "cost": gains[pin],
        "order_rate": row_times({x: int(any(own)) for x, own in enumerate(orders)}, shares),
        "stationary": shares,
        "relative_values": [value - values[start] for value in values],
    }
    if discount is None:
        return found
    kept = [{x: numbers.of(discount) * p for x, p in row.items()} for row in rows]
    totals = Factors(numbers, kept, []).solve(costs)
    return found | {"relative_values": totals, "discounted_cost": totals[start]}


class EventTracer(Tracer):
    """It calls the functions on one state at a time. Only a `boxed` state is moved to the edge."""

    given, effort = ("draws",), 2

    def __init__(self, model: Model, decide: Decide, start: State, boxed: bool = True) -> None:
        self._model, self._start, self._boxed = model, start, boxed
        self._decide = cache(lambda state: decide(np.array([state]))[0].tolist())
        self._names = [f"field {number}" for number in range(len(start))]

    def begin(self, luck: Luck) -> tuple[list[int], Record]:
        return list(self._start), {"state": list(self._start)}

    def step(self, books: list[int], luck: Luck) -> tuple[Record, list[Mark]]:
        first = state = tuple(books)
        order, draws, parts = self._decide(first), [], defaultdict[str, float](float)
        choices = iter(order)
        for number, event in enumerate(self._model.events):
            if isinstance(event, Draw):
                if callable(law := event.chances):
                    law = np.array([_item(_call(law, state, x)) for x in event.values], float)
                draws.append(luck.among(number, event.values, law))
            values = draws[-1:] if isinstance(event, Draw) else []
            values += [next(choices)] if isinstance(event, Choose) else []
            state, costs = _outcome(_call(event.function, state, *values))
            for name, cost in costs.items():
                parts[name] += _item(cost)
        books[:] = _inside(self._model, state) if self._boxed else state
        costs = priced(**{str(name): x for name, x in parts.items()})
        costs.pop("_cost", None)
        fields = {"draws": draws, "state": list(first), "order": order, "next_state": books.copy()}
        marks = [Mark(1, f"{name} is not 0") for name, x in costs.items() if x]
        return fields | costs, boundaries(self._decide, first, self._names) + marks


EVENT_TRACE = [
    "A step of a `trace` is a period, from the `state` of its `start`. `draws` gives the value of "
    "each Draw, in the order of the events. What must follow is the `state` at the period's start, "
    "the `order` with the value of each Choose, the `next_state`, each named part of the cost, "
    "and `cost`, the period's total, which is not discounted.",
]
_CONVENTIONS = [
    "A model is a `box`, with the least and the greatest value of each field of a state, and the "
    "`events` of a period in their order. Each event has a function, which a file can only name.",
    "At a Choose the policy picks one of the `values`. A Draw takes one by its `chances`, which "
    "are scaled to sum to 1. Each function gives the next state and a cost.",
    "A state that ends a period outside the box is moved to its edge. Where that changes the "
    "results, `notes` and `obtained_by` say so.",
]
RESULT_CONVENTIONS = [
    "`states` are those that the policy reaches from `start`, at the start of a period. `orders` "
    "has the value of each Choose in each of them.",
    "`cost` is the long-run mean for a period, `stationary` the long-run shares of `states`, and "
    "`order_rate` the share of periods in which some choice is not 0.",
    "With no `discount`, `relative_values` are taken before the choices, and are 0 at `start`.",
    "With a `discount`, they are the expected totals from each state, in which period n, counted "
    "from 0, has the weight discount ** n. `discounted_cost` is the total from `start`.",
    "Fractions and digits take each chance and each part of a cost as the double that it is here: "
    "as a simple fraction within its rounding, or else as its decimal.",
]
MODEL_ORACLES: OracleForm[Model] = OracleForm(
    conventions=_CONVENTIONS + RESULT_CONVENTIONS,
    solve=solve_precisely,
    describe=_describe,
    tracer=lambda model, policy: EventTracer(
        model, decider(model, policy), start_of(model, policy)
    ),
    trace_conventions=EVENT_TRACE,
)
