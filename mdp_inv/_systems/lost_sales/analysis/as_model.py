"""An item with lost sales as a `Model` or an `MDP`, on a box that holds its optimum."""

import numpy as np

from mdp_inv._model.item import ItemData, subject
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError
from mdp_inv._systems.model.conversions import (
    PAST_SOLVING,
    read_period,
    read_sides,
    require_from_zero,
    with_room,
)
from mdp_inv._systems.model.system import Model
from mdp_inv.markov import MDP

from .events import model_of, model_on
from .optimum import box_of_optimum
from .period import Period

_ROOMY = 200_000  # states, up to which a box may as well hold any order of any usual policy


def lost_sales_model(item: ItemData, review_period: object, box: object) -> Model:
    length = read_period([item], review_period)
    with checks.about(subject(item)):
        period = Period(item, length)
        if box is not None:
            require_from_zero(sides := read_sides(box, period.width))
            return model_of(period, sides, sides[-1][-1])
        top, largest = box_of_optimum(period)
    if (top + 1) * (largest + 1) ** (period.width - 1) > PAST_SOLVING:
        return model_on(period, 4 * top, 4 * top)
    if (wider := with_room(top)) ** period.width <= _ROOMY:
        return model_on(period, wider, wider)
    return model_on(period, top, largest)


def free_lost_sales(item: ItemData, length: float, reach: int | None) -> Model:
    """One order may fill an empty system."""
    with checks.about(subject(item)):
        period = Period(item, read_period([item], length))
        top = reach or with_room(box_of_optimum(period)[0])
    return model_on(period, top, top)


def lost_sales_mdp(item: ItemData, review_period: object, lowest: object, highest: object) -> MDP:
    if review_period is None:
        raise InputError("with lost_sales, to_mdp needs a review_period")
    length = read_period([item], review_period)
    with checks.about(subject(item)):
        period = Period(item, length)
        if lowest not in (None, 0):
            raise InputError(f"with lost_sales the lowest stock is 0, got lowest={lowest}")
        if highest is None:
            top, largest = box_of_optimum(period)
        else:
            top = largest = checks.whole("highest", highest, least=1)
        own = model_on(period, top, largest).to_mdp()
    times, labels = np.full(len(own.cost), length), (own.state_labels, own.action_labels)
    return MDP(
        own.state, own.cost, own.transitions, times, state_labels=labels[0], action_labels=labels[1]
    )
