"""Many copies of a model, moved on together by its own functions on flat arrays."""

from collections.abc import Sequence

import numpy as np

from mdp_inv._model.states import State
from mdp_inv._support.arrays import Flags, Floats, Ints

from .calls import Caller
from .data import ModelData
from .policies import forbidden_order

_TRIED_PERIODS = (0, 8, 64)  # in which the functions are tried on single states too
_BUCKETS = 2**12  # of a uniform draw: few hold a step of a usual law, and all fit in the cache


class Lanes:
    """`states` has a row for each lane, and is kept between `lows` and `highs`."""

    def __init__(self, model: ModelData, count: int) -> None:
        self._model, self._count, self._periods = model, count, 0
        self.lows, self.highs = np.array([[axis[0], axis[-1]] for axis in model.box]).T
        self._guides = {x: _guide(x.chances) for x in model._callers if x.chances is not None}

    def restart(self, start: State) -> None:
        self.states: Ints = np.tile(start, (self._count, 1))

    def move(self, orders: Ints, random: np.random.Generator) -> tuple[dict[str, Floats], Flags]:
        """One period. Returns each lane's costs by part, and whether it ended outside the box."""
        fields, choices = list(self.states.T), iter(orders.T)
        costs: dict[str, Floats] = {}
        for caller in self._model._callers:
            value = next(choices) if caller.chooses else self._drawn(caller, fields, random)
            outcome = caller(fields, value)
            if self._periods in _TRIED_PERIODS and self._count > 1:
                caller.require_separate(fields, value, outcome, 8)
            fields = list(map(self._full, outcome.fields))
            for name, cost in outcome.costs.items():
                if cost.max() == np.inf:
                    raise forbidden_order(self.states[cost.argmax()], caller.name)
                costs[name] = costs.get(name, 0) + self._full(cost)
        self._model._require_fields(len(fields), tuple(int(field[0]) for field in fields))
        ends = np.array(fields)  # by field: NumPy is slow along short rows
        inside = np.minimum(np.maximum(ends, self.lows[:, None]), self.highs[:, None])
        self.states, self._periods = inside.T, self._periods + 1
        return costs, (ends != inside).any(axis=0)

    def _full(self, array: Ints | Floats) -> np.ndarray:
        return array if len(array) == self._count else np.broadcast_to(array, self._count)

    def _drawn(self, caller: Caller, fields: Sequence[Ints], random: np.random.Generator) -> Ints:
        values, uniform = caller.event.values, random.random(self._count)
        if caller.chances is not None:
            steps, by_bucket = self._guides[caller]
            places = by_bucket.take((uniform * _BUCKETS).astype(np.intp))
            (unsure,) = (places < 0).nonzero()
            places[unsure] = steps.searchsorted(uniform[unsure], side="right")
            return values.take(places)
        sums = chances_in(caller, fields).cumsum(axis=1)
        return values[np.count_nonzero(sums[:, :-1] <= uniform[:, None], axis=1)]


def _guide(chances: Floats) -> tuple[Floats, Ints]:
    """The steps of a law, and each bucket's place among them: −1 if it holds one itself."""
    steps = chances.cumsum()[:-1]
    places = steps.searchsorted(np.arange(_BUCKETS + 1) / _BUCKETS, side="right")
    return steps, np.where(places[:-1] == places[1:], places[:-1], -1)


def chances_in(caller: Caller, fields: Sequence[Ints]) -> Floats:
    """Of a draw whose law depends on the state, with a row for each."""
    state = [field[:, None] for field in fields]
    return caller.normalised(state, caller.chances_on_rows(state, caller.event.values[None]))
