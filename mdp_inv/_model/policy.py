"""What every policy answers for itself: what it orders, and how it is printed and stored."""

import inspect
import math
from collections.abc import Callable, Collection, Mapping
from typing import Any, ClassVar

from mdp_inv._support import text
from mdp_inv._support.arrays import Ints
from mdp_inv._support.errors import InputError, InputTypeError
from mdp_inv._support.records import Record, built

from .states import State, StateSpace, each_distinct

PolicyReader = Callable[[object], Any]  # from a record, for a policy that holds another


class Policy:
    """The defaults suit a dataclass."""

    __slots__ = ()

    # In a table: the fields with a value for each item, and those that all items share.
    _item_fields: ClassVar[tuple[str, ...]] = ()
    _shared_fields: ClassVar[tuple[str, ...]] = ()
    _holds_lists: ClassVar[bool] = True
    _has_twin: ClassVar[bool] = False  # a class with the same keys, so that neither is guessed
    _is_function: ClassVar[bool] = False  # of the user's, which may be slow
    _has_levels: ClassVar[bool] = True  # a table or a function has none to print

    def _order(self, state: State) -> State:
        """The units of each item, outside any opportunity and at a review where all are due."""
        raise InputError(f"{type(self).__name__} does not say what it orders in a state")

    def _decide(self, states: Ints) -> Ints:
        """`_order` for a row of each state, of which there is at least one."""
        return each_distinct(self._order, states)

    def _on(self, system: object) -> "Policy":
        """With the defaults that only the system can settle."""
        return self

    def _by_item(self) -> list[str]:
        """What it asks of each item, as text; or one text for all."""
        return [str(self)]

    def _rows(self, count: int) -> list[Record]:
        if not self._item_fields:
            return [{"policy": own} for own in (self._by_item() * count)[:count]]
        named = {column_title(key): x for key, x in text.plain(self).items()}
        return [
            {key: x[index] if isinstance(x, list) else x for key, x in named.items()}
            for index in range(count)
        ]

    def _record(self) -> Any:
        """The plain data from which `_from_record` builds it again."""
        return {"kind": type(self).__name__, **text.plain(self)}

    def _listing(self, space: StateSpace) -> Any:
        """The record in an oracle, which others' code has to read."""
        return self._record()

    @classmethod
    def _from_record(cls, record: Any, read: PolicyReader) -> "Policy":
        return built(cls, record)

    @classmethod
    def _likeness(cls, record: object) -> float:
        """How much a record with no `kind` looks like this class's; at most its count of keys."""
        if not isinstance(record, Mapping):
            return -math.inf
        parameters = inspect.signature(cls).parameters
        needed = {key for key, x in parameters.items() if x.default is x.empty}
        listed = any(isinstance(value, list) for value in record.values())
        faults = len(needed - record.keys()) / 4 + (listed != cls._holds_lists) / 2
        return len(record.keys() & parameters) - faults


def likeliest(classes: Collection[type[Policy]], record: Any) -> type[Policy]:
    """The class of a record that has no `kind`."""
    best = max(classes, key=lambda own: own._likeness(record))
    if best._has_twin:
        fits = dict.fromkeys(x.__name__ for x in classes if x._likeness(record) == len(record))
        if len(fits) > 1:
            raise InputError(
                f"{' and '.join(record)} could be a {' or a '.join(fits)}; add its name as kind"
            )
    return best


RULE_HINT = (
    "For an item, a family or a Model, a function from the state to the order is a policy once "
    "it is wrapped, as Rule(function, start=...)"
)


def refuse_function(policy: object) -> None:
    if callable(policy) and not isinstance(policy, Policy | type):
        raise InputTypeError(f"policy is a function. {RULE_HINT}")


def column_title(field: str) -> str:
    """A column holds one item's value, so its title is in the singular."""
    return field.removesuffix("s") or field
