"""Run any simulator until the cost is known to the precision asked for."""

import math
import re
import secrets
from numbers import Integral
from typing import Protocol

from mdp_inv._model.policy import Policy
from mdp_inv._model.results import Measures, Simulation
from mdp_inv._support import checks
from mdp_inv._support.errors import ConvergenceError, InputError, TooLargeError
from mdp_inv._support.machine import count_text, thread_count
from mdp_inv._support.time_limit import LOG, warn_if_long

from .estimates import Estimates
from .path import Path
from .totals import REPLICATIONS, Totals

WARM_UP_CYCLES = 16
_PILOT_CYCLES = 32
_FEWEST_PILOT_CYCLES = 2
_FINE = 1e-3  # the precision that those cycles suit
_MARGIN = 1.25  # aiming past the target makes a stop on a lucky small variance rare
_MOST_EVENTS = 1e12
_EVENTS_PER_SECOND = 3e7  # on one core
_LONG_RUN, _PROBE = 1e9, 2e7  # events: a run of half a minute is worth a second's trial first
PATIENCE = 1e8  # events, a few seconds, that a run may take for the sake of what it has not seen
_LASTING = 0.8  # a correlation six standard errors from none


class Simulator(Protocol):
    """Independent replications of one system under one policy."""

    cycle: float  # about the longest mean time between two orders of one item
    event_rate: float
    demands: int = 0  # so far
    runs_each: int = 1  # that a replication is the mean of
    warm_up_cycles: float = WARM_UP_CYCLES

    def settling_time(self) -> float:
        """The least time to run before counting."""
        return self.warm_up_cycles * self.cycle

    def hasten(self, share: float) -> None:
        """For a rough result: cut the warm-up to this share, if that is known to be safe."""
        return

    def warm_up(self, time: float) -> None:
        self.record(time)

    def follow(self, leader: "Simulator", time: float) -> None:
        """Warm up as the leader has just done, so that both count over the same demands."""
        self.warm_up(time)

    def path(self, duration: float | None) -> Path:
        """Of one run, for a picture. The simulator is not used again."""
        raise InputError("this system's simulator keeps no path")

    def record(self, time: float) -> Totals: ...

    def estimate(self, totals: Totals) -> Estimates: ...

    def widen(self, found: Estimates, time: float) -> Estimates:
        """Make room in the intervals for the rare events that a run of this time may miss."""


def read_seed(seed: object) -> int:
    if seed is None:
        return secrets.randbelow(10**11)  # a spreadsheet would round a longer one
    if isinstance(seed, str) and re.fullmatch(r"'?[0-9]{1,40}", seed):  # as a CSV file holds it
        seed = int(seed.lstrip("'"))
    return checks.whole("seed", seed, least=0, most=2**128 if isinstance(seed, Integral) else 2**53)


def read_precision(precision: object) -> float:
    return checks.fraction("precision", checks.positive("precision", precision))


def pilot_time(simulator: Simulator, policy: Policy, precision: float) -> float:
    """A user's function can be slow, so its warm-up and pilot shrink for a rough precision."""
    if not policy._is_function:
        return _PILOT_CYCLES * simulator.cycle
    share = min(_FINE / precision, 1)
    simulator.hasten(math.sqrt(share))
    return max(share * _PILOT_CYCLES / simulator.runs_each, _FEWEST_PILOT_CYCLES) * simulator.cycle


def run(simulator: Simulator, policy: Policy, seed: int, precision: float) -> Simulation:
    pilot = pilot_time(simulator, policy, precision)
    _require_time(
        simulator, simulator.settling_time() + pilot, "to cover the slowest item's cycles"
    )
    simulator.warm_up(simulator.settling_time())
    totals = simulator.record(pilot)
    while True:
        means, widths, *_ = found = simulator.estimate(totals)
        target = precision * getattr(simulator, "scale", abs)(means["cost"])  # it may be near 0
        if widths["cost"] <= target:
            _, widths, details, *_ = simulator.widen(found, totals.time)
            if widths["cost"] > target:
                # What is unseen shrinks in proportion to the time, until it is seen.
                growth = min(max(_MARGIN * widths["cost"] / target, 2), 8) if target else 8
                longer = min(growth * totals.time, PATIENCE / _events(simulator, 1))
                if longer > _MARGIN * totals.time:
                    totals = totals.plus(simulator.record(longer - totals.time))
                    continue
                warn_of_rare_events(precision)
            return Simulation(
                **means,
                policy=policy,
                half_width=Measures(**widths),
                seed=seed,
                precision=precision,
                demands=simulator.demands,
                details=details,
            )
        needed = _MARGIN * totals.time * (widths["cost"] / target) ** 2
        if needed > 8 * totals.time and _LONG_RUN < _events(simulator, needed) <= _MOST_EVENTS:
            _require_mixing(simulator, max(totals.time, _PROBE / _events(simulator, 1)))
        _require_time(simulator, needed, f"to reach precision={precision:g}")
        if needed > 8 * totals.time:
            # The warm-up grows with the run, so what is left of the start falls below the noise.
            simulator.warm_up(max(needed / 32 - totals.time, 0))
            totals = simulator.record(needed)
        else:
            totals = totals.plus(simulator.record(needed - totals.time))


def warn_of_rare_events(precision: float) -> None:
    LOG.warning(
        "Events too rare to simulate may carry much of the cost. Its interval allows for them, "
        "and is wider than precision=%g",
        precision,
    )


def _require_mixing(simulator: Simulator, time: float) -> None:
    """Refuse if two stretches of this time rank the replications alike: they do not even out."""
    first, second = simulator.record(time), simulator.record(time)
    one, other, both = (
        simulator.estimate(own).widths["cost"] for own in (first, second, first.plus(second))
    )
    if 4 * both**2 - one**2 - other**2 > 2 * _LASTING * one * other > 0:
        raise ConvergenceError(
            f"the replications keep their different costs for over {time:.3g} units of time, so "
            "the cost depends on the start or on early chance. Give a start, or use evaluate"
        )


def _events(simulator: Simulator, time: float) -> float:
    return REPLICATIONS * time * simulator.event_rate


def _require_time(simulator: Simulator, time: float, purpose: str) -> None:
    require_events(_events(simulator, time), purpose)


def require_events(events: float, purpose: str) -> None:
    if events <= _MOST_EVENTS:
        warn_if_long(events / _EVENTS_PER_SECOND / thread_count(), "The simulation")
    else:
        raise TooLargeError(
            f"the simulation would need {count_text(events)} events {purpose}; "
            f"the limit is {count_text(_MOST_EVENTS)}"
        )
