"""Runs of a system's own events, with no box."""

from typing import Any

import numpy as np

from mdp_inv._model.states import State
from mdp_inv._simulation.estimates import Estimates
from mdp_inv._simulation.path import Path, by_period
from mdp_inv._simulation.totals import Totals
from mdp_inv._support.arrays import Ints
from mdp_inv._support.errors import TooLargeError
from mdp_inv._systems.model.simulation import Runs

from .description import FREE, Description
from .measures import NAMES, item_measures
from .rules import Walk, start_of

_FARTHEST = 2**50  # a field's sums stay exact below it


class SystemRuns(Runs):
    def __init__(self, system: Description, policy: Any, seed: int, start: State | None) -> None:
        walk, self._system = Walk(system, policy), system
        super().__init__(walk.model, walk.decide, seed, start or start_of(system, policy))
        self.lanes.lows, self.lanes.highs = np.outer([-2, 2], [_FARTHEST] * len(system._fields))

    def _about(self, states: Ints, orders: Ints) -> dict[str, Any]:
        if np.abs(states).max() > _FARTHEST:
            raise TooLargeError(f"the policy's states do not end: a field passes {_FARTHEST:.0e}")
        return {}

    def estimate(self, totals: Totals) -> Estimates:
        found, system = super().estimate(totals), self._system
        means, details = item_measures(system, found.details["parts"], found.means["order_rate"])
        widths, spreads = item_measures(
            system, found.details["parts_half_widths"], found.widths["order_rate"], widths=True
        )
        widths["cost"] = found.widths["cost"] * bool(means["cost"])
        details["parts_half_widths"] = spreads.pop("parts")
        details |= {f"{name}_half_width": x for name, x in spreads.items()}
        names = {"_names": NAMES}
        return found._replace(means=means | names, widths=widths | names, details=details)

    def widen(self, found: Estimates, time: float) -> Estimates:
        return found

    def path(self, duration: float | None) -> Path:
        return by_period(self._watch, duration)

    def _watch(self) -> Any:
        """A period's position after ordering, and its net stock at the end."""
        state = self.lanes.states[:1]
        position, (costs, _) = state.sum() + self._decide(state).sum(), self.period()
        held, owed = (
            costs.get(x, np.zeros(1))[0] / (self._system._prices.get(x) or FREE)
            for x in ("holding", "backorder")
        )
        return [position], [round(held - owed)]
