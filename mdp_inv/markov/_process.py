"""A decision process as a reader of another form hands it over."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

from mdp_inv._support.arrays import Floats, Ints

from ._inputs import Matrix


class Process(NamedTuple):
    """The arguments of `MDP`, and what continuous time adds to them."""

    state: Ints
    cost: Floats
    transitions: Matrix
    time: Floats | None = None
    state_labels: Iterable[Hashable] | None = None
    action_labels: Iterable[Hashable] | None = None
    running_cost: Floats | None = None  # the part of `cost` that accrues over the sojourn
