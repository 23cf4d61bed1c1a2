"""One item's model as a general decision process, with every order-up-to level as an action."""

import numpy as np
from scipy import sparse

from mdp_inv._kernels import state_space
from mdp_inv._model.item import ItemData, read_review_period, subject
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv.markov import MDP

from .best_levels import best_levels
from .cycle import Setting
from .demand_laws import period_demand
from .stock import Steps, Stock


def opportunity_mdp(setting: Setting, lowest: int | None, highest: int | None) -> MDP:
    events = [(phase, "demand") for phase in range(setting.phases)]
    if setting.rate > 0:
        events += [(0, "opportunity"), *((phase, "phase") for phase in range(1, setting.phases))]
    return _build(setting, setting.stock.steps, *_bounds(setting, lowest, highest), events)


def item_mdp(
    item: ItemData, review_period: float | None, lowest: int | None, highest: int | None
) -> MDP:
    with checks.about(subject(item)):
        period = read_review_period(review_period)
        setting = Setting(Stock(item, period))
        steps = setting.stock.steps
        if period is not None:  # a step for every period, those without demand too
            steps = Steps(1 / period, period_demand(item.demand, period))
        return _build(setting, steps, *_bounds(setting, lowest, highest), [])


def _bounds(setting: Setting, lowest: int | None, highest: int | None) -> tuple[int, int]:
    if lowest is None or highest is None:
        s, _, S = best_levels(setting)[-1].policy
        margin = (S - s) // 2 + 5
        lowest = s - margin if lowest is None else lowest
        highest = S + margin if highest is None else highest
    lowest, highest = checks.whole("lowest", lowest), checks.whole("highest", highest)
    if lowest >= highest:
        raise InputError(f"lowest must be below highest, got {lowest} and {highest}")
    return lowest, highest


def _build(
    setting: Setting, steps: Steps, lowest: int, highest: int, events: list[tuple[int, str]]
) -> MDP:
    """`events` label the states of one position; with none, the position is the label."""
    bottom, slots = lowest + 1 - steps.law.last, len(events) or 1
    free, count = highest - lowest, highest - bottom + 1
    most_rows = slots * (free * (free + 1) // 2 + free * (count - free))
    width = len(steps.sizes) + (setting.rate > 0)
    require_memory(
        most_rows * (200 + 56 * width),
        f"an MDP with {count_text(most_rows)} rows",
        "Narrow it with `lowest` and `highest`.",
    )
    rows = np.empty((4, most_rows), np.int64)
    used = state_space.actions(count - free, count, setting.phases, slots, rows)
    states, levels, phases, kinds = rows[:, :used]
    starts = np.empty(used + 1, np.int64)
    targets, chances = np.empty(used * width, np.int32), np.empty(used * width)
    state_space.transitions(
        steps, setting.rate, setting.phases, slots, levels, phases, starts, targets, chances
    )

    item, positions = setting.stock.item, np.arange(bottom, highest + 1)
    sojourn = 1 / (steps.rate + setting.rate * setting.phases)
    cost = np.array([0, item.order_cost, item.order_cost + setting.major_cost])[kinds]
    cost += item.unit_cost * (levels - states // slots)
    cost += sojourn * setting.stock.cost_rates(positions)[levels]
    return MDP(
        states,
        cost,
        sparse.csr_array((chances, targets, starts), (used, count * slots)),
        np.full(used, sojourn),
        state_labels=[(x, *event) for x in positions.tolist() for event in events] or positions,
        action_labels=positions[levels],
    )
