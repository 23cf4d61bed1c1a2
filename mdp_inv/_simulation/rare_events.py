"""What a run may have missed. Student's interval knows only of events that were seen often.

An outcome, such as a shortage, is rare if some replications never met it. A demand or a lead time
is rare if its law gives the whole run only a few. Each is priced roughly, and on the high side.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mdp_inv._model.demand import CompoundPoisson, Normal, PerPeriod
from mdp_inv._model.distribution import support
from mdp_inv._model.item import ItemData
from mdp_inv._model.lead_time import RandomLeadTime, quantiles
from mdp_inv._support.arrays import Floats, frozen

from .estimates import Estimates

_UNSEEN = 3.7  # with this many events due, one run in 40 sees none
_FEW = 8  # draws, past which the replications' own spread takes over
_OFTEN = 64  # draws, at which a tail's slope is read
_LIGHT_TAIL = 16  # slopes; an exponential tail comes to 12, and needs no widening
_NEGLIGIBLE = 1 / 3  # of a half-width, which it would widen by 5 %
_LEAD_TIME_TAILS = np.geomspace(0.99, 1e-12, 200)


class _Tail(NamedTuple):
    values: Floats
    reaching: Floats  # the chance of each value or more

    def missed(self, draws: float) -> float:
        """The sum by which the largest of so many draws may fall short of what is due."""
        due = draws * self.reaching
        places = np.searchsorted(-due, [-_OFTEN * math.e**2, -_OFTEN], side="right") - 1
        slope = np.ptp(self.values[places.clip(0)]) / 2
        seldom = np.diff(self.values) @ (1.5 * due * np.exp(-due / _FEW))[1:]
        return max(float(seldom - _LIGHT_TAIL * slope), 0.0)


class Stake(NamedTuple):
    """What rare events can do to one stock point. The prices are those of an `Item`."""

    rate: float  # of units
    draws: float  # of `sizes`, per unit of time
    sizes: _Tail | None
    units: float  # that one shortage leaves short
    duration: float  # of one shortage
    holding_cost: float
    backorder_cost: float
    shortage_cost: float = 0.0
    unit_cost: float = 0.0
    batch_cost: float = 0.0  # for each unit
    trigger_cost: float = 0.0
    freight: float = 0.0  # what an order gains or loses by reaching a threshold
    discount: float = 0.0  # the same, where it counts as a cost of purchases
    lead_times: _Tail | None = None
    waits: bool = True
    can_run_out: bool = True
    can_hold: bool = True


def stake_of(
    demand: CompoundPoisson | PerPeriod | Normal,
    period: float,
    duration: float,
    holding_cost: float,
    backorder_cost: float,
) -> Stake:
    """`duration` is about the longest wait for stock: a lead time and a review period."""
    draws = 1 / period if isinstance(demand, PerPeriod) else 1.0
    rate, units = demand.mean * draws, math.sqrt(demand.variance * draws * duration)
    if isinstance(demand, Normal):
        return Stake(rate, 0, None, units, duration, holding_cost, backorder_cost)
    values, chances = support(demand.pmf if isinstance(demand, PerPeriod) else demand.sizes)
    if isinstance(demand, CompoundPoisson):
        draws = demand.rate
    units += demand.variance / demand.mean
    sizes = _Tail(values.astype(float), chances[::-1].cumsum()[::-1])
    return Stake(rate, draws, sizes, units, duration, holding_cost, backorder_cost)


def item_stake(item: ItemData, period: float, delay: float) -> Stake:
    """`delay` is what an order may wait besides its lead time."""
    leads, lead = None, item.lead_time
    if isinstance(lead, RandomLeadTime):
        leads = _Tail(quantiles(lead, 1 - _LEAD_TIME_TAILS), _LEAD_TIME_TAILS)
        lead = float(leads.values[_LEAD_TIME_TAILS > 0.01][-1])
    own = stake_of(item.demand, period, lead + delay, item.holding_cost, item.backorder_cost)
    return own._replace(
        shortage_cost=item.shortage_cost,
        unit_cost=item.unit_cost,
        lead_times=leads,
        waits=not item.lost_sales,
    )


def missed(
    stakes: Sequence[Stake], unseen: Mapping[str, Floats], time: float, lead_times: float
) -> dict[str, Any]:
    """How far each measure may be off, after this time and so many lead times in all the runs.

    `unseen` is as in `Estimates`. The result for `cycle_service` is in deliveries per unit of time.
    """
    rows = (x._replace(sizes=None, lead_times=None) for x in stakes)
    own = Stake._make(map(np.array, zip(*rows, strict=True)))  # each field by item
    large = np.array([x.sizes.missed(x.draws * time) if x.sizes else 0 for x in stakes]) / time
    late = np.array([x.lead_times.missed(lead_times) if x.lead_times else 0 for x in stakes])
    late = late * own.rate / lead_times

    def events(name: str, possible: Any) -> Any:
        return _UNSEEN / time * unseen.get(name, 0) * possible

    short = own.units * events("short", own.can_run_out)
    owed = own.units * own.duration * events("backorders", own.can_run_out) * own.waits
    held = own.units * own.duration * events("on_hand", own.can_hold)
    owed_by_draws = (large * own.duration + late) * own.waits
    short_by_draws = large + late / np.maximum(own.duration, 1 / own.rate)
    # Outcomes that no item met count once, as one stream of events. Rare draws add up.
    parts = {
        "ordering_cost": np.max(own.trigger_cost * events("trigger_rate", 1))
        + events("threshold", np.max(own.freight))
        + np.dot(own.batch_cost, large),
        "holding_cost": np.max(own.holding_cost * held),
        "backorder_cost": np.max(own.backorder_cost * owed) + own.backorder_cost @ owed_by_draws,
        "shortage_cost": np.max(own.shortage_cost * short) + own.shortage_cost @ short_by_draws,
        "purchase_cost": np.dot(own.unit_cost, large) + events("threshold", np.max(own.discount)),
    }
    empty = events("empty", own.units > 0) + events("on_hand", own.can_hold)
    return {
        "cost": sum(parts.values()),
        **parts,
        "fill_rate": (short + short_by_draws + own.units * events("on_hand", own.can_hold))
        / own.rate,
        "ready_rate": own.duration * empty,
        "cycle_service": events("late", own.can_run_out) + events("in_time", own.can_hold),
        "on_hand": held,
        "backorders": owed + owed_by_draws,
        "waiting_time": (owed + owed_by_draws) / own.rate,
        "trigger_rate": events("trigger_rate", 1),
    }


def wider(width: Any, missing: Any) -> Any:
    return np.where(missing > _NEGLIGIBLE * width, np.hypot(width, missing), width)


def widened(found: Estimates, stakes: Sequence[Stake], time: float, lead_times: float) -> Estimates:
    missing = missed(stakes, found.unseen, time, lead_times)
    deliveries = np.maximum(found.means["item_order_rate"], 1 / time)
    spanned = np.array([own.duration for own in stakes])  # one shortage may span many deliveries
    missing["cycle_service"] = missing["cycle_service"] * np.maximum(1 / deliveries, spanned)
    widths, details = dict(found.widths), dict(found.details)
    for name, amount in missing.items():
        width = wider(widths[name], amount)
        widths[name] = frozen(width) if np.ndim(widths[name]) else width.item()
    for name in details:
        if name.endswith("relevant_cost_half_width"):
            details[name] = wider(details[name], missing["cost"]).item()
    return found._replace(widths=widths, details=details)
