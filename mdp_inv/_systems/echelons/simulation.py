"""Replications of a warehouse and its retailers."""

from dataclasses import replace

import numpy as np

from mdp_inv._kernels import echelons
from mdp_inv._model.item import item_names
from mdp_inv._model.states import State
from mdp_inv._simulation.estimates import Estimates, intervals, ratios_of
from mdp_inv._simulation.path import Path
from mdp_inv._simulation.rare_events import Stake, item_stake
from mdp_inv._simulation.replications import EventStreams, customer_table
from mdp_inv._simulation.totals import REPLICATIONS, Totals
from mdp_inv._support.arrays import Floats
from mdp_inv._support.machine import require_memory

from .policies import Echelons
from .system import TwoEchelon, layout_of


class Network(EventStreams):
    def __init__(
        self,
        system: TwoEchelon,
        policy: Echelons,
        seed: int,
        start: State | None = None,
        count: int = REPLICATIONS,
    ) -> None:
        """`start` has the retailers' positions."""
        self._system, self._layout = system, (layout := layout_of(system, policy.coordination))
        scenario = replace(policy.retailers._scenario(system.retailers.items), family=True)
        super().__init__(scenario, seed, count)
        self._retailers = len(scenario.items)
        ranks = [
            bool(system.high_priority) and i not in system.high_priority
            for i in range(self._retailers)
        ]
        members = zip(policy.retailers, layout.groups, layout.sources, ranks, strict=True)
        places = [
            (*own, group, self._retailers + source, rank) for own, group, source, rank in members
        ]
        places += [
            (*own, group, 0, 0)
            for own, group in zip(policy.warehouse, layout.stock_groups, strict=True)
        ]
        lead_times = np.array([*(item.lead_time for item in scenario.items), *layout.lead_times])

        flows = np.bincount(layout.sources, scenario.demand_rates())
        cycles = [(S - s) / flow for (s, _, S), flow in zip(policy.warehouse, flows, strict=True)]
        backlogs = [
            max(-s - 1, 0) / flow for (s, _, _), flow in zip(policy.warehouse, flows, strict=True)
        ]
        alone = (
            replace(scenario, items=(item,), controls=(control,)).slowest_cycle()
            for item, control in zip(scenario.items, scenario.controls, strict=True)
        )
        self.cycle = max(self.cycle if policy.coordination == "joint" else max(alone), *cycles)
        self._wait = max(layout.lead_times) + max(backlogs)
        self._delay = 2 * float(lead_times.max()) + max(backlogs)
        require_memory(
            count * 16 * len(places) * (32 + self._delay * self.event_rate),
            "simulating the orders under way",
        )

        lows, highs = np.transpose([(c + 1, S + 1) for _, c, S, *_ in places])
        positions = self._random.integers(lows, highs, (count, len(places)))
        np.maximum(positions[:, self._retailers :], 0, out=positions[:, self._retailers :])
        if start is not None:
            positions[:, : self._retailers] = start
        self._delay += 2 * max(
            (positions[0, : self._retailers] - highs[: self._retailers]) / scenario.demand_rates()
        ).clip(0)
        self._streams = echelons.Networks(
            self._generators,
            np.array(places, echelons.PLACE),
            self._retailers,
            lead_times,
            positions,
            *customer_table(scenario),
            system.passing,
        )

    @property
    def stakes(self) -> list[Stake]:
        return [item_stake(item, 0, self._wait) for item in self.scenario.items]

    def settling_time(self) -> float:
        return self._delay + super().settling_time()

    def path(self, duration: float | None) -> Path:
        count = len(self._layout.lead_times)
        stocks = [f"warehouse {x + 1}" for x in range(count)] if count > 1 else ["warehouse"]
        return super().path(duration)._replace(names=[*item_names(self.scenario.items), *stocks])

    def watch_depths(self, width: int) -> Floats:
        """An array that will add up each retailer's time by depth below S, for each replication."""
        times = np.zeros((len(self._clocks), self._retailers, width))
        self._streams.watch_depths(times)
        return times

    def shared_costs(self, totals: Totals) -> tuple[Floats, Floats]:
        """In each replication: the dispatches and the warehouse's orders, and its holding."""
        triggers, stocks = totals.tally("triggers"), np.s_[:, self._retailers :]
        ordering = triggers[:, : self._retailers] @ np.take(
            self._layout.dispatch_costs, self._layout.groups
        )
        ordering += self._system.warehouse.major_cost * triggers[stocks].sum(axis=1)
        ordering += totals.tally("orders")[stocks] @ self._layout.order_costs
        return ordering, totals.tally("on_hand_time")[stocks] @ self._layout.holding_costs

    def estimate(self, totals: Totals) -> Estimates:
        ratios = ratios_of(
            self.scenario, totals._replace(by_item=totals.by_item[:, : self._retailers])
        )
        (ordering, holding), time = self.shared_costs(totals), ratios["cost"][1]
        for name, extra in [
            ("ordering_cost", ordering),
            ("holding_cost", holding),
            ("cost", ordering + holding),
        ]:
            ratios[name] = (ratios[name][0] + extra, time)
        for name, tally in [
            ("warehouse_on_hand", "on_hand_time"),
            ("warehouse_order_rate", "triggers"),
        ]:
            ratios[name] = (totals.tally(tally)[:, self._retailers :].sum(axis=1), time)
        return intervals(item_names(self.scenario.items), True, ratios)
