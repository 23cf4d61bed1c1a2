"""The long-run law under a table of orders, carried on period by period with no matrix."""

from collections.abc import Iterator

import numpy as np

from mdp_inv._kernels import lost_sales
from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats, Targets
from mdp_inv._systems.lost_sales.policies import PipelineTable

from .box import Box
from .chain import Chain
from .period import Period
from .results import Visits

_UNDAMPED_STEPS, _MOST_STEPS = 100, 2000
_SETTLED = 2e-14  # the mass that a step may still move


def law_under(period: Period, box: Box, units: Targets) -> Floats:
    """From the state of zeros. Where it settles slowly, the matrix is built after all."""
    levels, (law, after) = np.arange(box.top + 1), (np.zeros(box.count) for _ in range(2))
    falls = np.append(period.stock.steps.whole_law(), 0).take(levels[::-1], mode="clip")
    law[0], tails = 1, period.tails(levels)
    for count in range(_MOST_STEPS if period.lead > 1 else 0):
        share = 1 if count < _UNDAMPED_STEPS and not period.item.order_cost else 0.75
        moved = lost_sales.carry(
            box.starts, box.sizes, law, after, units, falls, tails, share, box.threads
        )
        progress.report(f"the long-run law, to within {moved:.0e}")
        law, after = after, law
        if moved < _SETTLED:
            law /= law.sum()
            return law
    chain = Chain(period, PipelineTable(period.length, box.table(units)))
    law[:] = 0
    law[box.places(chain.states())] = chain.stationary()
    return law


def visits_under(period: Period, box: Box, units: Targets, law: Floats) -> Iterator[Visits]:
    for piece in box.pieces():
        places = piece.start + np.flatnonzero(law[piece])
        stock, coming, position = box.describe(places)
        ordered = units[places].astype(np.int64)
        yield Visits(law[places], stock, coming if period.lead > 1 else ordered, position, ordered)
