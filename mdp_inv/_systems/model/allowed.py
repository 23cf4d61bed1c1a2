"""Which orders a model allows in some states, and the nearest one to an order that it forbids."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from mdp_inv._support.arrays import Flags, Ints
from mdp_inv._support.errors import InputError

from .data import ModelData
from .events import Draw
from .lanes import chances_in

_MOST_ROWS = 2**19  # in one call of a function, to keep the memory small
_FEW_ORDERS = 10_000  # a mask tries all of so many in about a millisecond
_PROBES, _PROBED_OUTCOMES = 200, 10_000  # states, and outcomes of each: a fraction of a second


class Allowed:
    """An infinite cost forbids an order, in any of the first `depth` events and at any draw."""

    def __init__(self, model: ModelData, may_forbid: bool) -> None:
        self._model, self.values = model, [np.sort(x.values) for x in model._choices]
        self.few = len(self.values) == 1 or math.prod(map(len, self.values)) <= _FEW_ORDERS
        draws = [number for number, x in enumerate(model.events) if isinstance(x, Draw)]
        self.depth = min(draws, default=len(model.events)) if may_forbid else 0

    def are_quick(self, states: int) -> bool:
        """Whether the masks of so many states are worth finding at every step."""
        trials = states * math.prod(map(len, self.values))
        return not self.depth or (self.few if states == 1 else trials <= _FEW_ORDERS)

    def probe_draws(self) -> None:
        """Going through every outcome is slow, so it is for models that are seen to need it."""
        model, random = self._model, np.random.default_rng(0)
        if math.prod(len(x.values) for x in model.events[self.depth :]) > _PROBED_OUTCOMES:
            return

        def sample(axis: Sequence[int] | Ints) -> list[int]:
            places = random.integers(-len(axis) // 2, 3 * len(axis) // 2 + 1, _PROBES)
            return [int(axis[x]) for x in places.clip(0, len(axis) - 1)]  # half lie on an edge

        fields = list(np.array(list(map(sample, model.box))))
        orders = np.array(list(map(sample, self.values)), np.int64).reshape(-1, _PROBES).T
        depth, before = self.depth, self._search(0, fields, orders, False)[0]
        self.depth = len(model.events)
        if (self._search(0, fields, orders, False)[0] == before).all():
            self.depth = depth

    def nearest(self, states: Ints, orders: Ints) -> Ints:
        """Each choice in turn takes the nearest value that leaves a way on, or the lower of two."""
        if not self.depth:
            return orders
        found, orders = self._search(0, list(states.T), orders, True)
        for state in states[~found][:1].tolist():
            raise InputError(f"in state {tuple(state)} every order has an infinite cost")
        return orders

    def masks(self, states: Ints) -> Flags:
        """For each state and each value of each choice, if a trial order with it is allowed."""
        sizes = list(map(len, self.values))
        masks = np.full((len(states), sum(sizes) or 1), not (self.depth and sizes))
        if masks.all():
            return masks
        step = _MOST_ROWS // (math.prod(sizes) if self.few else 4 * sum(sizes)) + 1
        for first in range(0, len(states), step):
            trials = self._trials(states[first : first + step])
            rows = np.arange(first, first + len(trials)).repeat(trials.shape[1])
            orders = trials.reshape(-1, len(sizes))
            found = self._search(0, [x[rows] for x in states.T], orders, False)[0]
            for choice, values in enumerate(self.values):
                places = values.searchsorted(orders[found, choice])
                masks[rows[found], sum(sizes[:choice]) + places] = True
        return masks

    def _trials(self, states: Ints) -> Ints:
        """For each state all orders, if they are few. Otherwise each choice runs through its values
        from the allowed orders nearest to four corners: low or high before it, and from it on.
        """
        count = len(self.values)
        if self.few:
            orders = np.stack(np.meshgrid(*self.values), axis=-1).reshape(-1, count)
            return np.broadcast_to(orders, (len(states), *orders.shape))
        ends = np.array([(x[0], x[-1]) for x in self.values]).T
        corners = [[*a[:k], *b[k:]] for k in range(count) for a, b in product(ends, repeat=2)]
        corners, places = np.unique(corners, axis=0, return_inverse=True)
        near = self.nearest(states.repeat(len(corners), 0), np.tile(corners, (len(states), 1)))
        near = near.reshape(len(states), -1, count)[:, places.reshape(count, 4)]
        lines = [near[:, k].repeat(len(x), axis=1) for k, x in enumerate(self.values)]
        for choice, values in enumerate(self.values):
            lines[choice][..., choice] = np.tile(values, 4)
        return np.concatenate(lines, axis=1)

    def _search(
        self, number: int, fields: list[Ints], wanted: Ints, mend: bool
    ) -> tuple[Flags, Ints]:
        """From this event on: in which rows there is a way, and the values of its choices."""
        if number == self.depth or not (count := len(wanted)):
            return np.ones(len(wanted), bool), wanted
        caller = self._model._callers[number]
        values = caller.event.values
        if count > 1 and count * len(values) > _MOST_ROWS and (mend or not caller.chooses):
            halves = slice(count // 2), slice(count // 2, None)
            parts = (self._search(number, [x[y] for x in fields], wanted[y], mend) for y in halves)
            found, orders = map(np.concatenate, zip(*parts, strict=True))
            return found, orders
        if len(values) == 1 and not caller.chooses:
            return self._through(number, fields, values.repeat(count), wanted, mend)
        if not caller.chooses:
            chances = chances_in(caller, fields) if caller.chances is None else caller.chances
            rows, places = np.nonzero(np.broadcast_to(chances, (count, len(values))))
            drawn = [x[rows] for x in fields], values[places], wanted[rows]
            failed = rows[~self._through(number, *drawn, False)[0]]
            return np.bincount(failed, minlength=count) == 0, wanted
        found, later = self._through(number, fields, wanted[:, 0], wanted[:, 1:], mend)
        orders = np.column_stack([wanted[:, 0], later])
        if mend and not found.all():
            rows = np.flatnonzero(~found)
            found[rows], orders[rows] = self._mended(
                number, [x[rows] for x in fields], wanted[rows]
            )
        return found, orders

    def _mended(self, number: int, fields: list[Ints], wanted: Ints) -> tuple[Flags, Ints]:
        """The values that this event allows, by distance, in ever larger batches."""
        values = self.values[-wanted.shape[1]]
        every = [x.repeat(len(values)) for x in fields], np.tile(values, len(wanted))
        barred = ~self._call(number, *every)[0].reshape(len(wanted), -1) | (values == wanted[:, :1])
        ranked = np.lexsort((np.abs(values - wanted[:, :1]), barred))
        left, found, orders = (~barred).sum(axis=1), np.zeros(len(wanted), bool), wanted.copy()
        ranks = np.arange(1)
        while (due := ~found[:, None] & (ranks < left[:, None])).any():
            rows, places = np.nonzero(due)
            tried = values[ranked[rows, ranks[places]]]
            state = [x[rows] for x in fields]
            fine, later = self._through(number, state, tried, wanted[rows, 1:], True)
            mended, best = np.unique(rows[fine], return_index=True)
            found[mended], orders[mended] = True, np.column_stack([tried, later])[fine][best]
            ranks = np.arange(ranks[-1] + 1, 8 * (ranks[-1] + 1))
        return found, orders

    def _through(
        self, number: int, fields: list[Ints], value: Ints, wanted: Ints, mend: bool
    ) -> tuple[Flags, Ints]:
        found, after = self._call(number, fields, value)
        rows, orders = np.flatnonzero(found), wanted.copy()
        after = [x[rows] for x in after]
        found[rows], orders[rows] = self._search(number + 1, after, wanted[rows], mend)
        return found, orders

    def _call(self, number: int, fields: list[Ints], value: Ints) -> tuple[Flags, list[Ints]]:
        outcome = self._model._callers[number](fields, value)
        cost = sum(outcome.costs.values(), np.zeros(len(value)))
        return cost < np.inf, [np.broadcast_to(x, len(value)) for x in outcome.fields]
