"""Each period's demand as a law on the whole numbers, and the limit on the work with them."""

import math
from collections.abc import Sequence

import numpy as np

from mdp_inv._model.demand import CompoundPoisson, Normal, PerPeriod
from mdp_inv._model.distribution import Distribution
from mdp_inv._support.checks import LARGEST_LEVEL
from mdp_inv._support.errors import TooLargeError
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv._systems.item.analysis.demand_laws import TAIL, demand_in, likely_range, trimmed
from mdp_inv._systems.lots.data import Demand

DEVIATIONS = math.sqrt(-2 * math.log(TAIL))  # a normal law has less than TAIL beyond so many
_MOST_STOCKS = 2 * 10**8  # over all periods, which takes about a minute
_STOCKS_PER_PERIOD = 500  # what a period's fixed work is worth
_BYTES_PER_STOCK = 160  # a few tables, and their transforms
_ADVICE = "Count demand in larger units, or take fewer periods."


def require_reach(periods: int, width: float, advice: str = _ADVICE) -> None:
    """Refuse a pass over so many periods, with about `width` stocks in each."""
    job = f"a pass over {periods:,} period(s) of about {count_text(width)} stocks each"
    if periods * (width + _STOCKS_PER_PERIOD) > _MOST_STOCKS:
        raise TooLargeError(f"{job} would take too long. {advice}")
    require_memory(_BYTES_PER_STOCK * width, job, advice)


def laws_of(demands: Sequence[Demand]) -> list[Distribution]:
    ranges = {demand: _range(demand) for demand in set(demands)}
    require_reach(len(demands), sum(len(ranges[x]) for x in demands) / len(demands))
    require_memory(8 * sum(map(len, ranges.values())), "the laws of demand")
    laws = {demand: _law(demand, values) for demand, values in ranges.items()}
    return [laws[demand] for demand in demands]


def _range(demand: Demand) -> range:
    if isinstance(demand, PerPeriod):
        return range(demand.pmf.first, demand.pmf.last + 1)
    if isinstance(demand, CompoundPoisson):
        first, last = likely_range(demand, 1)
        first *= demand.sizes.last == 1  # the recursion for larger sizes starts at 0
    elif isinstance(demand, Normal):
        spread = DEVIATIONS * math.sqrt(demand.variance)
        first, last = max(math.floor(demand.mean - spread), 0), math.ceil(demand.mean + spread)
    else:
        first = last = int(demand)
    if last > LARGEST_LEVEL:
        raise TooLargeError(f"a random demand must end by {LARGEST_LEVEL:,}, got {demand}")
    require_reach(1, last - first)
    return range(first, last + 1)


def _law(demand: Demand, values: range) -> Distribution:
    if isinstance(demand, PerPeriod):
        return demand.pmf
    if isinstance(demand, CompoundPoisson):
        return demand_in(demand, 1)
    if isinstance(demand, Normal):
        from scipy.special import ndtr

        edges = np.arange(values.start, values.stop + 1) - 0.5 - demand.mean
        edges = np.append(-math.inf, edges[1:] / math.sqrt(demand.variance))
        chances = np.where(edges[1:] > 0, -np.diff(ndtr(-edges)), np.diff(ndtr(edges)))
        return trimmed(values.start, chances, 4 * TAIL)
    return Distribution(values.start, np.ones(1))
