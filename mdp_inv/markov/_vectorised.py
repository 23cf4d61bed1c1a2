"""A model that is given by functions of whole arrays of states.

The functions get all states at once, since one may read an array that has an entry for each.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats, Ints, Targets, frozen
from mdp_inv._support.errors import InputError, InputTypeError, TooLargeError
from mdp_inv._support.machine import available_memory, count_text, require_memory

from ._inputs import MOST_STATES, Matrix, read_array
from ._labels import ListedStates
from ._pieces import Pieces
from ._row_labels import NumberedActions, RowLabels

ByState = Callable[[Ints, Any], ArrayLike]
Outcomes = Callable[[Ints, Any], Iterable[tuple[ArrayLike, ArrayLike]]]

_BYTES_PER_STATE = 96  # its numbering, and the arrays of one outcome
_BYTES_PER_FIELD = 24  # the listing, the states that allow an action, and the next ones
_BYTES_PER_ROW = 40  # its state, action, cost, number and start, and a copy while it is checked
_LARGE = 2**13  # states, past which counting the outcomes on a sample adds little to the time
_SAMPLE = 16
_CHECK_EVERY = 2**20  # transitions; asking for the free memory takes as long as many thousands


def tabulate(
    states: ArrayLike,
    actions: Iterable[Hashable],
    transitions: Outcomes,
    cost: ByState,
    time: ByState | None,
) -> tuple[RowLabels, Floats, Matrix, Floats | None]:
    names = checks.listed("actions", actions, "labels")
    listing = _read_states(states, len(names))
    numbering = _Numbering(listing)
    feasible, costs, times = _costs_and_times(listing, names, cost, time)
    pieces, by_rows = Pieces(feasible), _BYTES_PER_ROW * len(costs)
    if len(listing) > _LARGE:
        entries = _count_transitions(listing, names, feasible, transitions)
        job = f"a model with {len(costs):,} rows and about {count_text(entries)} transitions"
        require_memory(pieces.size(entries) + by_rows + _BYTES_PER_STATE * len(listing), job)
    for place in np.flatnonzero(feasible.any(axis=1)).tolist():
        with checks.about(f"action {checks.show(names[place])}"):
            allowed = listing.compress(feasible[place], axis=0)
            for pair in _one_by_one(transitions(allowed, names[place])):
                pieces.add(place, *numbering.outcome(pair, allowed))
                if pieces.entries % _CHECK_EVERY < len(allowed):
                    job = f"the rest of a model with {pieces.entries:,} transitions or more"
                    require_memory(pieces.size(pieces.entries) - pieces.held + by_rows, job)
    matrix = pieces.matrix()
    state = np.repeat(np.arange(len(listing)), feasible.sum(axis=0))
    places = np.arange(len(names), dtype=np.min_scalar_type(len(names)))
    action = NumberedActions(names, np.broadcast_to(places, feasible.T.shape)[feasible.T])
    return RowLabels(frozen(state), ListedStates(listing), action, None), costs, matrix, times


def _read_states(given: ArrayLike, actions: int) -> Ints:
    def require_room(count: int, fields: int) -> None:
        each = _BYTES_PER_STATE + _BYTES_PER_FIELD * fields + 18 * actions
        require_memory(each * count, f"a model with {actions:,} action(s) in {count:,} states")
        if count > MOST_STATES:
            raise TooLargeError(f"there are {count:,} states; the limit is {MOST_STATES:,}")

    if isinstance(given, range):
        require_room((given[-1] - given[0]) // given.step + 1 if given else 0, 1)
    listing = _whole_numbers("states", given)
    if listing.ndim not in (1, 2) or not listing.size:
        raise InputError(
            f"states must have a number or a row for each state, got shape {listing.shape}"
        )
    require_room(len(listing), listing[0].size)
    return frozen(listing.copy())


def _costs_and_times(
    listing: Ints, names: Sequence[Hashable], cost: ByState, time: ByState | None
) -> tuple[NDArray[np.bool_], Floats, Floats | None]:
    """Which states allow each action, and the cost and the time of each row."""
    costs, times = np.empty((len(names), len(listing))), np.empty((len(names), len(listing)))
    for place, name in enumerate(names):
        with checks.about(f"action {checks.show(name)}"):
            costs[place] = _by_state("cost", cost(listing, name), len(listing))
            if time and (own := costs[place] != np.inf).any():
                allowed = listing.compress(own, axis=0)
                times[place, own] = _by_state("time", time(allowed, name), len(allowed))
    feasible = costs != np.inf
    costs = costs.T[feasible.T]
    return feasible, costs, times.T[feasible.T] if time else None


def _count_transitions(
    listing: Ints, names: Sequence[Hashable], feasible: NDArray[np.bool_], transitions: Outcomes
) -> int:
    """From a few states of each action. A function that fails on a few is judged as it goes."""
    entries, room = 0, int(min(available_memory(), 2**60))
    for name, own in zip(names, feasible, strict=True):
        if count := len(allowed := np.flatnonzero(own)):
            sample = listing[allowed[np.linspace(0, count - 1, _SAMPLE).astype(np.int64)]]
            with suppress(Exception):
                entries += sum(count for _ in islice(transitions(sample, name), room // count + 1))
    return entries


def _one_by_one(pairs: Iterable[Any]) -> Iterator[Any]:
    """A list's arrays are let go as they are read."""
    if not isinstance(pairs, list | tuple):
        yield from pairs
        return
    pairs = list(pairs[::-1])
    while pairs:
        yield pairs.pop()


def _whole_numbers(field: str, given: Any) -> Ints:
    array = np.asarray(given) if isinstance(given, np.ndarray) else read_array(field, given)
    if array.dtype.kind not in "iub" and not (
        array.dtype.kind == "f" and (np.abs(array) < 2**53).all() and not (array % 1).any()
    ):
        raise InputTypeError(f"{field} must be whole numbers, got {checks.show(given)}")
    return array.astype(np.int64, copy=False)


def _by_state(field: str, given: Any, count: int) -> Floats:
    try:
        return np.broadcast_to(np.asarray(given, np.float64), count)
    except (ValueError, TypeError):
        raise InputError(
            f"{field} must be one number, or one for each of the {count:,} states given"
        ) from None


class _Numbering:
    """From a state to its row in the listing, by its place in the box around them all."""

    def __init__(self, listing: Ints) -> None:
        rows = listing.reshape(len(listing), -1)
        self._lowest = rows.min(axis=0)
        self._shape = (rows.max(axis=0) - self._lowest + 1).tolist()
        if math.prod(self._shape) >= 2**62 or min(self._shape) < 1:
            raise TooLargeError("the states lie too far apart to be numbered; use from_functions")
        codes = self._codes(listing)
        self._order = np.argsort(codes, kind="stable").astype(np.int32)
        self._sorted = codes[self._order]
        if (twice := np.flatnonzero(np.diff(self._sorted) == 0)).size:
            raise InputError(
                f"states must all differ, got {listing[self._order[twice[0]]].tolist()} twice"
            )

    def _codes(self, states: Ints) -> Ints:
        """−1 outside the box."""
        codes, inside = np.zeros(len(states), np.int64), np.ones(len(states), bool)
        for column, low, size in zip(
            states.reshape(len(states), -1).T, self._lowest, self._shape, strict=True
        ):
            place = column - low
            inside &= place.view(np.uint64) < size
            codes *= size
            codes += place
        return np.where(inside, codes, -1)

    def outcome(self, pair: Any, sources: Ints) -> tuple[Targets, Floats]:
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputTypeError(
                f"transitions must give pairs (next states, probabilities), got {checks.show(pair)}"
            )
        chances, given = (
            _by_state("a probability", pair[1], len(sources)),
            _whole_numbers("next states", pair[0]),
        )
        if given.shape not in (sources.shape, sources.shape[1:]):
            raise InputError(f"next states must have the shape {sources.shape}, got {given.shape}")
        codes = self._codes(after := np.broadcast_to(given, sources.shape))
        full = len(self._sorted) == math.prod(self._shape)
        places = np.clip(
            codes if full else self._sorted.searchsorted(codes), 0, len(self._sorted) - 1
        )
        if (lost := np.flatnonzero((self._sorted[places] != codes) & (chances != 0))).size:
            raise InputError(
                f"state {sources[lost[0]].tolist()} leads to {after[lost[0]].tolist()}, "
                "which is not in states"
            )
        return self._order[places], chances
