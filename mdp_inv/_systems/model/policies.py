"""The policies of a model: a table of all its states, or a user's `Rule`."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mdp_inv._model.policy import Policy, PolicyReader
from mdp_inv._model.state_arrays import table_order
from mdp_inv._model.states import State
from mdp_inv._support import checks
from mdp_inv._support.arrays import Ints, Targets
from mdp_inv._support.errors import InputError, InputTypeError
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv._support.naming import public
from mdp_inv._support.packing import packed, unpacked
from mdp_inv._support.records import Record, check_keys
from mdp_inv._systems.item.answers import CHOICES
from mdp_inv._systems.item.rule import Asker, Rule

from .data import ModelData

Decide = Callable[[Ints], Ints]  # from a row for each state, to a row of each choice's value


@public
@dataclass(frozen=True, eq=False, repr=False)
class ChoiceTable(Policy):
    """The order in each state of a `Model`. ``optimize(model, "optimal")`` makes one.

    A state outside the box is treated as the nearest one inside.

    Attributes
    ----------
    box : tuple of range

    Examples
    --------
    >>> import mdp_inv as mi
    >>> order = mi.Choose(range(3), lambda state, q: ((state[0] + q,), q > 0))
    >>> sell = mi.Move(lambda state: ((state[0] - 1,), 9 * (state[0] < 1) + state[0] / 2))
    >>> mi.optimize(mi.Model([range(3)], [order, sell]), "optimal").policy.order(0)
    (2,)
    """

    box: tuple[range, ...]
    _values: tuple[tuple[int, ...], ...]  # of each choice
    _orders: Targets  # for each state, the order's number among all; both in lexicographic order

    def order(self, state: Any) -> Any:
        """The value of each choice in this state, or in each row of an array."""
        return table_order(self._decide, state, len(self.box))

    def _order(self, state: State) -> State:
        return tuple(self._decide(np.array([state]))[0].tolist())

    def _decide(self, states: Ints) -> Ints:
        places = (states - [axis[0] for axis in self.box]).T
        numbers = np.ravel_multi_index(tuple(places), list(map(len, self.box)), "clip")
        if not self._values:
            return states[:, :0]
        picked = np.unravel_index(self._orders[numbers], list(map(len, self._values)))
        return np.column_stack(list(map(np.take, self._values, picked)))

    def __repr__(self) -> str:
        return f"ChoiceTable(box={self.box})"

    def _by_item(self) -> list[str]:
        return [f"a table of {count_text(len(self._orders))} states"]

    def _plain(self) -> Record:
        return {"box": [[axis[0], axis[-1]] for axis in self.box]}

    def _record(self) -> Record:
        table = {"values": list(map(list, self._values)), "choices": packed(self._orders)}
        return {"kind": "ChoiceTable", **self._plain(), **table}

    @classmethod
    def _likeness(cls, record: object) -> float:
        return 9 if isinstance(record, Mapping) and "box" in record else -math.inf

    @classmethod
    def _from_record(cls, record: Any, read: PolicyReader) -> Self:
        if "choices" not in record:
            raise InputError("this holds only the box of a ChoiceTable; save the policy itself")
        check_keys(record, needed := ("box", "values", "choices"), needed)
        ends = [
            checks.wholes("box", x, count=2) for x in checks.listed("box", record["box"], "ends")
        ]
        values = [
            checks.wholes("values", x) for x in checks.listed("values", record["values"], "lists")
        ]
        count = math.prod(max(high - low + 1, 0) for low, high in ends)
        require_memory(16 * count, f"a table of {count_text(count)} states")
        orders = unpacked("choices", record["choices"], "<i4", count)
        if not (ends and 0 < count == len(orders)) or not (
            0 <= orders.min() <= orders.max() < math.prod(map(len, values))
        ):
            raise InputError("the ChoiceTable is damaged")
        return cls(tuple(range(low, high + 1) for low, high in ends), tuple(values), orders)


def read_model_policy(model: ModelData, given: object) -> Policy:
    if isinstance(given, Rule):
        if given.review_period not in (None, 1):
            raise InputError("a Model counts time in its own periods, so give no review_period")
        start_of(model, given)
        return given
    if not isinstance(given, ChoiceTable):
        raise InputTypeError(f"policy must be a Rule or a ChoiceTable, got {checks.show(given)}")
    if (len(given.box), len(given._values)) != (len(model.box), len(model._choices)):
        raise InputError(
            f"the table is for {len(given.box)} field(s) and {len(given._values)} choice(s), and "
            f"the model has {len(model.box)} and {len(model._choices)}"
        )
    return given


def start_of(model: ModelData, policy: object) -> State:
    return model._read_start(policy.start if isinstance(policy, Rule) else None)


def decider(model: ModelData, policy: ChoiceTable | Rule) -> Decide:
    if isinstance(policy, ChoiceTable):
        return policy._decide
    return Asker(policy, len(model._choices), CHOICES)


def places_of(model: ModelData, states: Ints, orders: Ints) -> Ints:
    """Where each value of these orders stands among its choice's values."""
    places = np.empty_like(orders)
    for number, caller in enumerate(x for x in model._callers if x.chooses):
        values, wanted = caller.event.values, orders[:, number]
        ranked = values.argsort()
        places[:, number] = ranked.take(values.searchsorted(wanted, sorter=ranked), mode="clip")
        for row in np.flatnonzero(values[places[:, number]] != wanted)[:1]:
            raise InputError(
                f"in state {tuple(states[row].tolist())} the policy chooses {wanted[row]}, which "
                f"is not among the values of {caller.name}: {checks.show(values.tolist())}"
            )
    return places


def forbidden_order(state: Iterable[int], event: str) -> InputError:
    return InputError(
        f"in state {tuple(map(int, state))} the policy's order is forbidden: {event}, gives it an "
        "infinite cost"
    )
