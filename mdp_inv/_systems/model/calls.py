"""Calling a user's function on arrays, and saying what is wrong with it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats, Ints, frozen
from mdp_inv._support.errors import InputError

from .events import Choose, Draw, Event, Move

UNNAMED = "cost"  # the part of a cost that is given as one array
_FARTHEST = 2**53  # past it a float is not known to be whole
_SUM_TOLERANCE = 1e-9
_SAME = 1e-9  # NumPy may round a long array otherwise than a short one
_HINTS = {
    "truth value": "It gets whole arrays: use np.where for if, and np.maximum for max",
    "converted to": "It gets whole arrays, which int, float, range and math do not take",
    "unhashable": "It gets whole arrays: look values up in a NumPy array, and not in a dict",
    "read-only": "It must not change its input in place: write x = x - d, and not x -= d",
    "unpack": "The state has {count} field(s) at this event",
    "tuple index": "The state has {count} field(s) at this event",
}


class Outcome(NamedTuple):
    """Each array broadcasts with the arguments. `chances` is None unless they are a function."""

    fields: list[Ints]
    costs: dict[str, Floats]
    chances: Floats | None


class Caller:
    """An event at its place in a model."""

    def __init__(self, event: Event, number: int) -> None:
        self.event, self.name = event, f"event {number + 1}, {event!r}"
        self.chooses = isinstance(event, Choose)
        law = event.chances if isinstance(event, Draw) else np.ones(1)
        self._law_of = law if callable(law) else None
        self.chances = None if callable(law) else law  # by value, if they are the same everywhere

    def __call__(self, state: Sequence[Ints], value: Ints) -> Outcome:
        """The arguments are locked, and come back as themselves if the function passes them on."""
        state, where = tuple(map(frozen, state)), _Where(self, state, frozen(value))
        arguments = (state,) if isinstance(self.event, Move) else (state, value)
        answer = self._answer(self.event.function, arguments, where)
        if not isinstance(answer, tuple | list) or len(answer) != 2:
            raise where.error(f"must return the state and a cost, got {checks.show(answer)}")
        chances = self._chances(arguments, where) if self._law_of else None
        return Outcome(where.fields(answer[0]), where.costs(answer[1]), chances)

    def on_rows(self, state: Sequence[Ints], value: Ints) -> Outcome:
        """On flat arrays of one length, which any function takes, even one that stacks them."""
        shape = np.broadcast_shapes(value.shape, *(field.shape for field in state))
        *rows, values = (np.broadcast_to(x, shape).ravel() for x in (*state, value))
        fields, costs, chances = self(rows, values)

        def shaped(array: Any) -> Any:
            return np.broadcast_to(array, values.shape).reshape(shape)

        return Outcome(
            list(map(shaped, fields)),
            {name: shaped(cost) for name, cost in costs.items()},
            None if chances is None else shaped(chances),
        )

    def chances_on_rows(self, state: Sequence[Ints], value: Ints) -> Floats:
        """As `on_rows`, of the chances alone."""
        shape = np.broadcast_shapes(value.shape, *(field.shape for field in state))
        *rows, values = (frozen(np.broadcast_to(x, shape).ravel()) for x in (*state, value))
        chances = self._chances((tuple(rows), values), _Where(self, rows, values))
        return np.broadcast_to(chances, values.shape).reshape(shape)

    def _chances(self, arguments: Any, where: "_Where") -> Floats:
        assert self._law_of
        chances = where.numbers("chances", self._answer(self._law_of, arguments, where))
        where.require(chances >= 0, "gives a chance that is negative or NaN")
        return chances

    def normalised(self, state: Sequence[Ints], chances: Floats) -> Floats:
        """`chances` has the values along its last axis."""
        chances = np.broadcast_to(chances, (*chances.shape[:-1], len(self.event.values)))
        sums = chances.sum(axis=-1, keepdims=True)
        wrong = ~(np.abs(sums - 1) <= _SUM_TOLERANCE)
        if wrong.any():
            where = _Where(self, state, None)
            where.require(~wrong, f"has chances that sum to {sums[wrong][0]:.12g}, and not to 1,")
        return chances / sums

    def require_separate(
        self, state: Sequence[Ints], value: Ints, outcome: Outcome, tries: int
    ) -> None:
        """Ask again in some single states, to catch a function that mixes them."""
        where = _Where(self, state, value)
        together = _arrays(outcome)
        last = int(np.prod(where.shape)) - 1
        for place in {0, last, *np.random.default_rng(0).integers(last + 1, size=tries).tolist()}:
            index = np.unravel_index(place, where.shape)
            *fields, one = (np.broadcast_to(x, where.shape)[index][None] for x in (*state, value))
            alone = _arrays(self(fields, one))
            if alone.keys() != together.keys() or not all(
                _same(alone[key].item(), np.broadcast_to(array, where.shape)[index].item())
                for key, array in together.items()
            ):
                raise where.error(
                    "gives another answer for one state than for many",
                    index,
                    "It must not mix states, as x.max(), x.sum() and random numbers do",
                )

    def _answer(self, function: Callable[..., Any], arguments: Any, where: "_Where") -> Any:
        try:
            with np.errstate(all="ignore"):  # a NaN that matters is named later
                return function(*arguments)
        except MemoryError:
            raise
        except Exception as error:
            hint = next((hint for words, hint in _HINTS.items() if words in str(error)), "")
            index = where.first_failing(function)
            raise where.error(
                f"raised {error!r}", index, hint.format(count=len(arguments[0]))
            ) from error


def _arrays(outcome: Outcome) -> dict[object, Any]:
    chances = {} if outcome.chances is None else {None: outcome.chances}
    return {**dict(enumerate(outcome.fields)), **outcome.costs, **chances}  # type: ignore[dict-item]


def _same(one: float, other: float) -> bool:
    return one == other or (isinstance(one, float) and abs(one - other) <= _SAME * abs(other))


class _Where:
    """The arguments of one call, for checks whose messages name a state."""

    def __init__(self, caller: Caller, state: Sequence[Ints], value: Ints | None) -> None:
        self._caller, self._state = caller, state
        self._value = None if isinstance(caller.event, Move) else value
        self.shape = np.broadcast_shapes(*(x.shape for x in (*state, value) if x is not None))

    def error(self, fault: str, index: Sequence[Any] = (), hint: str = "") -> InputError:
        def at(array: Ints) -> int:
            return int(np.broadcast_to(array, self.shape)[tuple(index) or (0,) * len(self.shape)])

        place = f"in state {tuple(map(at, self._state))}"
        place += "" if self._value is None else f" at the value {at(self._value)}"
        return InputError(f"{self._caller.name}, {fault} {place}" + f". {hint}" * bool(hint))

    def require(self, fine: Any, fault: str) -> None:
        if not np.all(fine):
            wrong = np.broadcast_to(~fine, np.broadcast_shapes(self.shape, np.shape(fine)))
            place = np.unravel_index(wrong.argmax(), wrong.shape)
            raise self.error(fault, np.minimum(place, np.subtract(self.shape, 1)).tolist())

    def first_failing(self, function: Callable[..., Any]) -> Sequence[Any]:
        """A single state in which it fails too, if a few tries find one."""
        last = int(np.prod(self.shape)) - 1
        for place in np.unique(np.linspace(0, last, 200).astype(np.int64)):
            index = np.unravel_index(place, self.shape)
            arrays = (*self._state, *[self._value] * (self._value is not None))
            single = [frozen(np.broadcast_to(x, self.shape)[index][None]) for x in arrays]  # type: ignore[arg-type]
            try:
                with np.errstate(all="ignore"):
                    function(tuple(single[: len(self._state)]), *single[len(self._state) :])
            except Exception:
                return index
        return ()

    def numbers(self, what: str, given: Any) -> Any:
        try:
            array = np.asarray(given)
            fits = array.shape == self.shape or self.shape == np.broadcast_shapes(
                array.shape, self.shape
            )
        except ValueError:
            raise self.error(f"returns {what} of a shape that does not fit its arguments") from None
        if array.dtype.kind not in "biuf":
            raise self.error(f"must return numbers as {what}, got {checks.show(given)},")
        if not fits:
            raise self.error(f"returns {what} of a shape that does not fit its arguments")
        if array.ndim < len(self.shape):
            return array.reshape((1,) * (len(self.shape) - array.ndim) + array.shape)
        return array

    def fields(self, given: Any) -> list[Ints]:
        if np.isscalar(given) or (isinstance(given, np.ndarray) and given.ndim <= len(self.shape)):
            given = [given]
        if not isinstance(given, tuple | list | np.ndarray) or not len(given):
            raise self.error(
                f"must return a state of one or more fields, got {checks.show(given)},"
            )
        found = []
        for number, field in enumerate(given):
            array = self.numbers(f"field {number}", field)
            if array.dtype.kind == "f":
                whole = (np.abs(array) < _FARTHEST) & (array == np.round(array))
                self.require(whole, f"returns a field {number} that is no whole number")
            found.append(array.astype(np.int64, copy=False))
        return found

    def costs(self, given: Any) -> dict[str, Floats]:
        found = {}
        for name, part in given.items() if isinstance(given, Mapping) else [(UNNAMED, given)]:
            if not isinstance(name, str):
                raise self.error(f"must name the parts of its cost by text, got {name!r},")
            found[name] = cost = self.numbers("a cost", part).astype(np.float64, copy=False)
            if np.asarray(part).dtype.kind == "f" and not cost.min(initial=0) > -np.inf:
                self.require(cost > -np.inf, "returns a cost that is NaN or minus infinity")
        return found
