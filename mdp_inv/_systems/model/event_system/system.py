"""A system that is written as events is one file, and one line in the registry.

It is a frozen dataclass on `EventSystem`, and gives what `Description` asks for:

- Named *ranges*: `_fields` and `_choices` say which one each field and each `Choose` takes, and
  `_first_ranges` guesses them. Those that share a name are widened together.
- `_events` on given ranges. Their functions give amounts by name, and `_prices` turns some into
  costs. "holding" is the stock on hand, "shortage" the demand not met at once, and "backorder" the
  backorders. "ready_rate" is 1 in a period that ends with stock, and "stockouts" in one that ends
  short. Without those two, the ready rate and the cycle service are NaN.
  A policy's order may lie outside the ranges, so only the values of a `Choose` may depend on them.
- `_rules`, with a `NamedRule` for each method but "optimal".

`kind_of_events` then makes its `Kind`. A field whose name ends in "demand" is stored as a demand.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from mdp_inv._model.results import Evaluation
from mdp_inv._precise.arithmetic import Arithmetic
from mdp_inv._simulation.rivals import Tunable
from mdp_inv._support.budget import QUICK_WORK, Budget
from mdp_inv._support.conversions import mdp_of_model
from mdp_inv._support.errors import InputError, TooLargeError
from mdp_inv._support.records import Record
from mdp_inv._systems.kind import Entry, Kind, OracleForm, form_of_fields, options_of
from mdp_inv._systems.model.conversions import read_sides, with_room
from mdp_inv._systems.model.dynamics import EventDynamics, numbered
from mdp_inv._systems.model.oracle import (
    EVENT_TRACE,
    RESULT_CONVENTIONS,
    EventTracer,
    solve_precisely,
)
from mdp_inv._systems.model.policies import ChoiceTable
from mdp_inv._systems.model.simulation import simulated_total
from mdp_inv._systems.model.system import Model

from .description import Boxed, Description, require_own_period
from .edges import holding, widened
from .optimum import SMALL, Best, first_ranges, optimize_all, size_of
from .rules import Walk, evaluate_policy, policy_totals, read_policy, search_rule, start_of
from .simulation import SystemRuns

_ROOMS = (2, 1, 0.5)  # lengths of a range, added to it for other policies while the model is small


class EventSystem(Description):
    def to_model(self, review_period: float | None = 1, *, box: Any = None) -> Model:
        """The system as a `Model`, with the same states and orders.

        Parameters
        ----------
        review_period : float
            Only 1 is possible.
        box : sequence of (int, int), optional
            The lowest and highest value of each field. Fields of one sort share the widest. By
            default it is that of the optimum, if that takes seconds, and wider if it is small.

        Returns
        -------
        Model
        """
        require_own_period(self, review_period)
        ranges, home = first_ranges(self, 0), self._read_start(None)
        if box is None or set(self._choices) - set(self._fields):
            with suppress(TooLargeError):
                ranges = Best(self, ranges, home, 0, 1e-6, Budget(QUICK_WORK)).ranges
        if box is not None:
            sides = read_sides(box, len(self._fields))
            ends = [self._read_state([x[end] for x in sides], "box") for end in (0, -1)]
            own = {name: range(x, x + 1) for name, x in zip(self._fields, ends[0], strict=True)}
            return Boxed(self, holding(self, {**ranges, **own}, ends))
        for room in _ROOMS:
            wider = ranges
            for name in ranges:
                wider = widened(wider, (name, 1), room)
            if size_of(self, wider) <= 10 * SMALL:
                return Boxed(self, wider)
        return Boxed(self, ranges)

    to_mdp = mdp_of_model

    def _free_model(self, period: float, reach: int | None) -> Model:
        """A named rule places its largest orders from an empty start."""
        require_own_period(self, period)
        if reach:
            return Boxed(self, self._first_ranges())
        model: Any = self.to_model()
        ranges, empty = dict(model._made_from[1]), np.array([self._read_start(None)])
        for rule in self._rules.values():
            with suppress(InputError):  # no level is best
                for first in rule.firsts(self):
                    orders = rule.orders(rule.policy(*first), empty)
                    for name, units in zip(self._choices, orders, strict=True):
                        stop = with_room(int(np.max(units))) + 1
                        ranges[name] = range(ranges[name].start, max(ranges[name].stop, stop))
        return Boxed(self, ranges)


_System = TypeVar("_System", bound=EventSystem)


def kind_of_events(
    name: str,
    system: type[_System],
    conventions: Sequence[str] = (),
    suite: Callable[[int], Iterator[Entry]] | None = None,
    implied_by: Sequence[str] = (),
) -> Kind[_System]:
    """`conventions` and `suite` are for its oracles. A file with a key of `implied_by` is one."""
    form, rules = replace(form_of_fields(system), implied_by=implied_by), system._rules
    rivals = {x: rule.rival for x, rule in rules.items() if rule.rival}
    return Kind(
        name=name,
        system=system,
        policies=[*(rule.policy for rule in rules.values()), ChoiceTable],
        read_policy=read_policy,
        evaluators={"exact": evaluate_policy},
        optimizers={**{x: _search_for(x) for x in rules}, "optimal": optimize_all},
        usual_method=lambda _: "optimal",
        file_form=form,
        discounters={"exact": policy_totals, "quick": policy_totals},
        simulator=SystemRuns,
        dynamics=_dynamics,
        total_simulator=partial(simulated_total, SystemRuns),
        oracle_form=OracleForm(
            conventions=[*conventions, *RESULT_CONVENTIONS],
            suite=suite,
            solve=_solve_precisely,
            tracer=_tracer,
            trace_conventions=EVENT_TRACE,
            describe=lambda given: {"kind": name, **form.write(given)},
        ),
        budgets=dict.fromkeys([*rules, "optimal"], 10 * QUICK_WORK),
        quick_evaluator=evaluate_policy,
        rivals=list(rivals),
        tunable=lambda given, _: {
            x: Tunable(rules[x].policy, tuple(map(int, rivals[x](given)))) for x in rivals
        },
    )


def _dynamics(system: Description, policy: object, rate: float) -> EventDynamics:
    ranges, choices = system._first_ranges(), system._choices
    signed = [number for number, name in enumerate(choices) if ranges[name].start]
    names = numbered("field", len(system._fields)), [name.removesuffix("s") for name in choices]
    return EventDynamics(Boxed(system, ranges).events, *names, math.exp(-rate), signed=signed)


def _search_for(method: str) -> Any:
    vars(search := partial(search_rule, method))["__kwdefaults__"] = options_of(search_rule)
    return search


def _tracer(system: Description, policy: Any) -> EventTracer:
    model, start = Boxed(system, system._first_ranges()), start_of(system, policy)
    return EventTracer(model, Walk(system, policy).decide, start, boxed=False)


def _solve_precisely(
    numbers: Arithmetic, model: Description, result: Evaluation, discount: float | None = None
) -> Record:
    space: Any = result._space
    return solve_precisely(numbers, Boxed(model, space.chain.ranges), result, discount)
