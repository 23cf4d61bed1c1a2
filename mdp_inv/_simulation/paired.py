"""A policy beside the plain one that it changes, on common random numbers."""

import numpy as np

from mdp_inv._model.item import item_names
from mdp_inv._model.states import State

from .estimates import Estimates, intervals, ratios_of
from .replications import Replications
from .scenario import Scenario
from .totals import REPLICATIONS, Totals


class Paired:
    """Orders use no random numbers, so with one seed both policies meet the same customers."""

    def __init__(self, scenario: Scenario, plain: Scenario, seed: int, start: State | None) -> None:
        self._both = (Replications(scenario, seed, start), Replications(plain, seed, start))
        self.cycle, self.event_rate = self._both[0].cycle, 2 * self._both[0].event_rate

    @property
    def demands(self) -> int:
        return self._both[0].demands

    def widen(self, found: Estimates, time: float) -> Estimates:
        return self._both[0].widen(found, time)

    def settling_time(self) -> float:
        return self._both[0].settling_time()

    def warm_up(self, time: float) -> None:
        for own in self._both:
            own.warm_up(time)

    def record(self, time: float) -> Totals:
        """The plain policy's replications come after the others."""
        first, second = (own.record(time) for own in self._both)
        return Totals(
            time,
            np.vstack([first.by_item, second.by_item]),
            np.hstack([first.counts, second.counts]),
        )

    def estimate(self, totals: Totals) -> Estimates:
        ours, plain = (
            ratios_of(
                own.scenario, Totals(totals.time, totals.by_item[part], totals.counts[:, part])
            )
            for own, part in zip(
                self._both, (np.s_[:REPLICATIONS], np.s_[REPLICATIONS:]), strict=True
            )
        )
        (cost, time), (plain_cost, _) = ours["relevant_cost"], plain["relevant_cost"]
        ours |= {"plain_relevant_cost": (plain_cost, time), "saving": (plain_cost - cost, time)}
        return intervals(item_names(self._both[0].scenario.items), True, ours)
