"""A policy beside the plain one that it changes, on common random numbers."""

from dataclasses import replace

import numpy as np

from mdp_inv._model.item import item_names
from mdp_inv._model.states import State

from .estimates import Estimates, intervals, ratios_of
from .replications import Replications
from .scenario import Scenario
from .totals import Totals


class Paired(Replications):
    """Orders use no random numbers, so with one seed both policies meet the same customers."""

    def __init__(self, scenario: Scenario, seed: int, start: State | None) -> None:
        super().__init__(scenario, seed, start)
        self._plain = Replications(replace(scenario, decider=None), seed, start)
        self.event_rate += self._plain.event_rate

    def warm_up(self, time: float) -> None:
        super().warm_up(time)
        self._plain.warm_up(time)

    def record(self, time: float, step: str | None = "simulating") -> Totals:
        """Each array has this policy's totals, and then the plain one's."""
        ours, plain = super().record(time, step), self._plain.record(time, step)
        return Totals(
            time, np.array([ours.by_item, plain.by_item]), np.array([ours.counts, plain.counts])
        )

    def estimate(self, totals: Totals) -> Estimates:
        ours, plain = (
            ratios_of(self.scenario, Totals(totals.time, *own))
            for own in zip(totals.by_item, totals.counts, strict=True)
        )
        (cost, time), (plain_cost, _) = ours["relevant_cost"], plain["relevant_cost"]
        ours |= {"plain_relevant_cost": (plain_cost, time), "saving": (plain_cost - cost, time)}
        return intervals(item_names(self.scenario.items), True, ours)
