"""The discounted cost from a start, as the mean of independent runs."""

import math

import numpy as np

from mdp_inv._model.discounting import Discounting, Total
from mdp_inv._model.lead_time import overtakes
from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import InputError

from .estimates import ratio_interval, ratios_of, unseen_shares
from .rare_events import missed, wider
from .replications import Replications
from .run import PATIENCE, require_events, warn_of_rare_events
from .scenario import Scenario
from .totals import REPLICATIONS, Totals

_LEFT_OUT = 0.005  # what lies past the horizon, as a share of the half-width
_PILOT_EVENTS = 2e6
_MOST_PILOT_BATCHES = 16
_BATCH_EVENTS = 2000  # what starting a batch costs
_MARGIN = 1.2


def _horizon(rate: float, precision: float) -> float:
    """The interval can come out far narrower than was asked for, so this is never short."""
    return math.log(1 / (_LEFT_OUT * min(precision, 1e-3))) / rate


def one_batch(scenario: Scenario, discounting: Discounting, precision: float, seed: int) -> Floats:
    """A total from each run."""
    rate, start = discounting
    runs = Replications(scenario, seed, start)
    return runs.discounted_costs(rate, start, _horizon(rate, precision))[0]


def simulate_total(
    scenario: Scenario, discounting: Discounting, seed: int, precision: float
) -> Total:
    if any(overtakes(item.lead_time) for item in scenario.items):
        raise InputError("lead times with overtaking=True take no discount_rate")
    if any(item.lost_sales for item in scenario.items):
        raise InputError("lost_sales takes no discount_rate")
    rate, start = discounting
    runs = Replications(scenario, seed, start)
    horizon = _horizon(rate, precision)
    events = REPLICATIONS * max(horizon, scenario.period) * runs.event_rate
    batches = int(np.clip(_PILOT_EVENTS / events, 1, _MOST_PILOT_BATCHES))
    totals: list[Floats] = []
    counted: Totals | None = None
    while True:
        require_events(batches * (events + _BATCH_EVENTS), f"to discount at a rate of {rate:g}")
        while len(totals) < batches:
            progress.report("simulating the discounted cost", len(totals) / batches)
            costs, later = runs.discounted_costs(rate, start, horizon)
            totals.append(costs)
            counted = counted.plus(later) if counted else later
        mean, width = map(float, ratio_interval(np.ravel(totals), np.ones(1)))
        count = np.size(totals)
        if width > precision * mean:
            batches = math.ceil(_MARGIN * batches * (width / (precision * mean)) ** 2)
            continue
        assert counted
        # Only about this much of each run carries weight, so events count as seen in proportion.
        weighty = max(1 / rate, scenario.period)
        unseen = {
            name: share ** min(2 * weighty / horizon, 1)
            for name, share in unseen_shares(ratios_of(scenario, counted)).items()
        }
        missing = weighty * missed(runs.stakes, unseen, count * weighty, count)["cost"]
        if (width := float(wider(width, missing))) > precision * mean:
            if 2 * batches * (events + _BATCH_EVENTS) <= PATIENCE:
                batches *= 2
                continue
            warn_of_rare_events(precision)
        return Total(mean, half_width=width)
