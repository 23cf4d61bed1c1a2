"""Run a plan until the cost is known to the precision asked for."""

from .._model.errors import TooLargeError
from .._model.machine import count_text
from .._model.results import Measures, Simulation
from .estimates import estimate
from .plan import Plan
from .replications import COUNT, Replications

_PILOT_CYCLES = 32
_MARGIN = 1.25  # aiming past the target makes a stop on a lucky small variance rare
_MOST_EVENTS = 1e12


def run(plan: Plan, seed: int, precision: float, start: list[int] | None) -> Simulation:
    replications = Replications(plan, seed, start)
    pilot = _PILOT_CYCLES * plan.slowest_cycle()
    _require_time(plan, replications.settling_time() + pilot, "to cover the slowest item's cycles")
    replications.warm_up(replications.settling_time())
    totals = replications.record(pilot)
    while True:
        means, widths = estimate(plan, totals)
        if widths["cost"] <= precision * means["cost"]:
            return Simulation(
                **means,
                policy=plan.policy,
                half_width=Measures(**widths),
                seed=seed,
                precision=precision,
                demands=replications.demands,
            )
        needed = _MARGIN * totals.time * (widths["cost"] / (precision * means["cost"])) ** 2
        _require_time(plan, needed, f"to reach precision={precision:g}")
        if needed > 8 * totals.time:
            # The warm-up grows with the run, so what is left of the start falls below the noise.
            replications.warm_up(max(needed / 32 - totals.time, 0))
            totals = replications.record(needed)
        else:
            totals = totals.plus(replications.record(needed - totals.time))


def _require_time(plan: Plan, time: float, purpose: str) -> None:
    events = COUNT * time * plan.event_rate()
    if events > _MOST_EVENTS:
        raise TooLargeError(
            f"the simulation would need about {count_text(events)} events {purpose}; "
            f"the limit is {count_text(_MOST_EVENTS)}"
        )
