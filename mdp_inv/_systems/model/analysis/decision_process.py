"""A model as a general decision process, with its transitions written out."""

from itertools import product

import numpy as np

from mdp_inv._support.errors import InputError
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv._systems.model.data import ModelData
from mdp_inv.markov import MDP

from .layers import size_of
from .listed import Listed, Moves
from .period import Period, order_axes

_BYTES_PER_PAIR = 200  # its label, its place along each axis, and a few transitions


def model_mdp(model: ModelData) -> MDP:
    pairs = model._count * int(np.prod([float(len(x.values)) for x in model._choices]))
    require_memory(
        _BYTES_PER_PAIR * pairs,
        f"an MDP of {count_text(pairs)} states and orders",
        "optimize and evaluate need none.",
    )
    moves = Moves(period := Period(model))
    actions = list(product(*(event.values.tolist() for event in model._choices)))
    places = np.array(list(np.ndindex(*(axis.size for axis in order_axes(period)))), np.int64)
    states, orders = np.divmod(np.arange(period.count * size_of(order_axes(period))), len(actions))
    costs = Listed(moves, states, places[orders]).costs()
    allowed = costs < np.inf
    states, orders, costs = states[allowed], orders[allowed], costs[allowed]
    for number in np.flatnonzero(np.bincount(states, minlength=period.count) == 0)[:1]:
        state = tuple(period.states_at(np.array([number]))[0].tolist())
        raise InputError(
            f"state {state} has no allowed choice: every order there costs infinitely much"
        )
    return MDP(
        states,
        costs,
        Listed(moves, states, places[orders]).matrix(),
        state_labels=list(product(*model.box)),
        action_labels=[actions[order] for order in orders.tolist()],
    )
