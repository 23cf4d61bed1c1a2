"""A decision process as a reader of another form hands it over."""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple, Protocol

from mdp_inv._support.arrays import Floats, Ints

from ._inputs import Matrix
from ._problem import Rows
from ._row_labels import RowLabels


class Process(NamedTuple):
    """The arguments of `MDP`, and what continuous time adds to them."""

    state: Ints
    cost: Floats
    transitions: Matrix
    time: Floats | None = None
    state_labels: Iterable[Hashable] | None = None
    action_labels: Iterable[Hashable] | None = None
    running_cost: Floats | None = None  # the part of `cost` that accrues over the sojourn


class Stored(Protocol):
    """What the writers of other forms read of an `MDP`."""

    _rows: Rows
    _labels: RowLabels

    @property
    def state(self) -> Ints: ...
    @property
    def cost(self) -> Floats: ...
    @property
    def time(self) -> Floats: ...
    @property
    def transitions(self) -> Matrix: ...
    @property
    def state_labels(self) -> Sequence[Hashable]: ...
    @property
    def action_labels(self) -> Sequence[Hashable]: ...
    def _running_cost(self) -> Floats | None: ...
