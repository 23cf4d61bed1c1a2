"""A family taken as single items, each in a setting of its own."""

import math
from collections.abc import Sequence
from typing import Protocol, cast

import numpy as np

from mdp_inv._model.item import item_names
from mdp_inv._model.results import Evaluation, Figures
from mdp_inv._model.states import State
from mdp_inv._support.arrays import Floats, combine
from mdp_inv._systems.family.common.results import assemble_family
from mdp_inv._systems.family.common.space import CanOrderSpace
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.cycle import Cycle, Setting
from mdp_inv._systems.item.analysis.marginals import (
    Marginal,
    assemble_alone,
)
from mdp_inv._systems.item.analysis.opportunity import (
    NEVER_TRIGGERS,
    evaluate_cycle,
    never_triggers,
)
from mdp_inv._systems.item.policies import CanOrder, FamilyLevels
from mdp_inv._systems.item.system import Item


class SeparateItem(Protocol):
    """An item of a decomposition."""

    levels: CanOrder

    @property
    def marginal(self) -> Marginal: ...

    def position_values(self, top: int) -> Floats: ...

    def value(self, state: State) -> float: ...


class SeparateItems(CanOrderSpace):
    """Items taken as independent: probabilities multiply, and relative values add."""

    def __init__(self, family: Family, items: Sequence[SeparateItem]) -> None:
        super().__init__(family, tuple(item.levels for item in items))
        self._items = tuple(items)

    def by_item(self) -> list[Evaluation]:
        return list(map(self._alone, self._items))

    def _alone(self, item: SeparateItem) -> Evaluation:
        if isinstance(item, Cycle):
            return evaluate_cycle(item)
        major_cost, only = self.family.major_cost, cast(Item, item.marginal.stock.item)
        space = SeparateItems(Family([only], major_cost=major_cost), [item])
        return assemble_alone(item.marginal, space, item.levels, major_cost, method="renewal")

    def stationary(self) -> Floats:
        self.require_room(16)
        return combine(np.multiply, [item.marginal.position.probabilities for item in self._items])

    def relative_values(self) -> Floats:
        self.require_room(16)
        return combine(np.add, [item.position_values(item.levels.S) for item in self._items])

    def probability(self, state: State) -> float:
        pairs = zip(self._items, state, strict=True)
        return math.prod(item.marginal.position.probability(x) for item, x in pairs)

    def waiting_value(self, state: State) -> float:
        return math.fsum(item.value((x,)) for item, x in zip(self._items, state, strict=True))


def evaluate_separately(
    family: Family,
    settings: Sequence[Setting],
    levels: FamilyLevels,
    method: str,
    *,
    exact: bool = False,
    figures: Figures | None = None,
) -> Evaluation:
    """The family's measures as the sum of its items', each in its own setting."""
    cycles = list(map(Cycle, settings, levels))
    marginals = [cycle.marginal for cycle in cycles]
    passive = [
        name
        for name, marginal in zip(item_names(family.items), marginals, strict=True)
        if never_triggers(marginal)
    ]
    return assemble_family(
        family,
        marginals,
        SeparateItems(family, cycles),
        method,
        0.0 if exact else math.inf,
        figures,
        (f"{NEVER_TRIGGERS} Items: {', '.join(passive)}.",) if passive else (),
    )
