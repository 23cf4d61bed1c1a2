"""The joint chain with identical items lumped: only how many stand at each position matters."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mdp_inv._kernels.lumped import Multisets
from mdp_inv._model.states import State
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.budget import Budget
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.stock import Steps
from mdp_inv._systems.item.policies import FamilyLevels

from .box_sweeps import ADVICE, Groups, JointSweeps, axis_of

_SLOWER = 8  # a lumped state takes about this many times as long as a plain one
_VECTORS = 12  # the fewest that GMRES gets, which the check of memory counts


def groups_of(family: Family, levels: FamilyLevels, targets: bool = False) -> Groups:
    """The items that are alike and have the same levels. Targets count only with `targets`."""
    groups = defaultdict(list)
    for index, (item, item_levels) in enumerate(zip(family.items, levels, strict=True)):
        sort = replace(item, name=None, fill_rate=item.fill_rate if targets else None)
        groups[sort, item_levels].append(index)
    return list(groups.values())


def worth_lumping(groups: Groups, levels: FamilyLevels) -> bool:
    return _SLOWER * lumped_states(groups, levels) < math.prod(S - s for s, _, S in levels)


def lumped_states(groups: Groups, levels: FamilyLevels) -> int:
    spans = [levels[group[0]].S - levels[group[0]].s for group in groups]
    return math.prod(lumped_counts(groups, spans))


def lumped_counts(groups: Groups, extents: Sequence[int]) -> list[int]:
    pairs = zip(groups, extents, strict=True)
    return [math.comb(extent + len(group) - 1, len(group)) for group, extent in pairs]


def _strides(counts: Sequence[int]) -> list[int]:
    return [math.prod(counts[place + 1 :]) for place in range(len(counts))]


class Ranking:
    """Where a state stands in the arrays over the lumped states; see ext/lumped.pyx."""

    def __init__(self, groups: Groups, tops: State, extents: Sequence[int]) -> None:
        self._groups, self._tops = groups, tops
        self.strides = _strides(lumped_counts(groups, extents))
        self.ranks = []
        for group, extent in zip(groups, extents, strict=True):
            table = np.tile(np.arange(extent), (len(group), 1))
            for member in range(1, len(group)):
                table[member] = table[member - 1].cumsum()
            self.ranks.append(table)

    def places(self, states: Ints) -> Ints:
        places = np.zeros(len(states), np.int64)
        for group, ranks, stride in zip(self._groups, self.ranks, self.strides, strict=True):
            depths = np.sort(self._tops[group[0]] - states[:, group], axis=1)
            places += stride * ranks[np.arange(len(group)), depths].sum(axis=1)
        return places

    def copies(self, states: Ints) -> Floats:
        """How many states are lumped together with each."""
        copies = np.ones(len(states))
        for group in self._groups:
            ordered, run = np.sort(states[:, group], axis=1), np.ones(len(states))
            for member in range(1, len(group)):
                run = np.where(ordered[:, member] == ordered[:, member - 1], run + 1, 1)
                copies *= (member + 1) / run
        return copies


class LumpedSweeps(JointSweeps):
    """Arrays over all states run by their `Ranking`. A group shares one top."""

    def __init__(
        self,
        groups: Groups,
        steps: Sequence[Steps],
        levels: FamilyLevels,
        tops: State,
        budget: Budget | None,
    ) -> None:
        self._groups, firsts = groups, [group[0] for group in groups]
        extents = [tops[item] - levels[item].s for item in firsts]
        after_order = lumped_counts(groups, [tops[item] - levels[item].c for item in firsts])
        count, self.vector_size = math.prod(lumped_counts(groups, extents)), math.prod(after_order)
        job = f"the joint chain, with identical items lumped, has {count_text(count)} states and"
        require_memory(
            16 * count + 8 * _VECTORS * self.vector_size + 160 * sum(extents), job, ADVICE
        )
        self.solver_bytes = max(8 * _VECTORS * self.vector_size, 8 * count)
        self._total_rate = math.fsum(step.rate for step in steps)
        self._axes = [axis_of(steps[i], levels[i], tops[i], self._total_rate) for i in firsts]
        moves = zip(groups, self._axes, strict=True)
        terms = sum(min(len(group), axis.extent) * len(axis.sizes) for group, axis in moves)
        super().__init__(count, _SLOWER * terms, budget)
        ranking = Ranking(groups, tops, extents)
        self._kernel = Multisets(self._axes, ranking.ranks, ranking.strides, _strides(after_order))
        self._work = np.empty(count)
