"""What a pair of trains gives: the cost, each item's law, and the figures of single states."""

from functools import cached_property

import numpy as np

from mdp_inv._support.arrays import Floats, Ints, convolved

from .chain import Moves, OrderChain, Quadrature
from .operators import ONE, Train, contracted, cycle_factor, moves_factor, overlaps_by_demand


class Solution:
    """The law π and the values v. The error of the gain is the product of their errors:

    g = π · (b + Kv − v) / π · τ.

    Under a discount, g over 1 − γ is what v lacks to be the total cost, and `discounted_gain` is
    1 − γ times the total from the chain's start.
    """

    def __init__(self, chain: OrderChain, full: Quadrature, law: Train, values: Train) -> None:
        self.chain, self.full, self.law, self.values = chain, full, law, values
        cycle = [
            cycle_factor(x.waits, x.costs, y) for x, y in zip(full.moves, law.bases, strict=True)
        ]
        K = [
            moves_factor(
                x, laws, functions, overlaps_by_demand(laws, functions, x.item.c), chain.at_reviews
            )
            for x, laws, functions in zip(full.moves, law.bases, values.bases, strict=True)
        ]
        self._length, cost = contracted(law.cores, cycle, full.weights).tolist()
        after = contracted(law.cores, K, full.weights, values.cores)[1]
        self.gain = float(cost + after - _inner(law, values)) / self._length
        ones = Train([np.ones((1, item.depths)) for item in chain.items], [ONE] * len(K))
        self.cycle = self._length / _inner(law, ones)  # the mean of τ
        start = np.array([[item.start for item in chain.items]])
        self.discounted_gain = self.gain + chain.interest * float(self.held_values(start)[0])

    @property
    def rank(self) -> int:
        return max(core.shape[1] for core in (*self.law.cores, *self.values.cores))

    @cached_property
    def times_by_depth(self) -> list[Floats]:
        """For each item, the time that it spends at each depth in a cycle."""
        members = list(zip(self.full.moves, *self.law, strict=True))
        waiting = [
            np.tensordot(moves.waits[:, : moves.item.depths] @ laws.T, core, 1)
            for moves, laws, core in members
        ]
        left = self.full.weights[:, None, None]
        rights = [np.ones_like(left)]
        for matrices in waiting[:0:-1]:
            rights.append(matrices @ rights[-1])
        times = []
        for (moves, laws, core), matrices in zip(members, waiting, strict=True):
            others_wait = np.einsum(
                "ta,mab,tb->mt", left[:, 0], core, rights.pop()[:, :, 0], optimize=True
            )
            by_depth = convolved(others_wait @ moves.demand, laws, moves.item.s).sum(axis=0)
            times.append(np.maximum(by_depth, 0))
            left = left @ matrices
        return times

    def shares(self, item: int) -> Floats:
        """The item's long-run law of depths."""
        times = self.times_by_depth[item]
        return times / times.sum()

    def probability(self, depths: Ints) -> float:
        """The share of time in a state."""
        chances = self.full.weights[:, None, None]
        for moves, laws, core, depth in zip(self.full.moves, *self.law, depths, strict=True):
            reaching = moves.demand[:, depth::-1][:, : moves.item.depths]
            chances = chances @ np.tensordot(reaching @ laws[:, : reaching.shape[1]].T, core, 1)
        return max(float(chances.sum()) / self._length, 0.0)

    def held_values(self, states: Ints) -> Floats:
        """v as the train has it, at states just after an order."""
        product = np.ones((len(states), 1))
        for functions, core, depths in zip(*self.values, states.T, strict=True):
            product = np.einsum(
                "mx,xmb->xb", functions[:, depths], np.tensordot(product, core, (1, 1))
            )
        return product[:, 0]

    def stepped_values(self, states: Ints, quadrature: Quadrature | None = None) -> Floats:
        """b − gτ + Kv, over each item's whole span. It is v again, if the train is right."""
        quadrature = quadrature or self.full
        length, cost, _ = self.chain.cycle(quadrature, states)
        product = np.zeros((len(quadrature.weights), len(states), 2, 1))  # none triggers, or one
        product[:, :, 0, 0] = quadrature.weights[:, None]
        for member in zip(quadrature.moves, *self.values, states.T, strict=True):
            product = self._through_item(product, *member)
        return (cost - self.gain * length + product[:, :, 1, 0]).sum(axis=0)

    def _through_item(
        self, product: Floats, moves: Moves, functions: Floats, core: Floats, depths: Ints
    ) -> Floats:
        times, at_S = len(product), functions[:, moves.item.S]
        result = np.empty((*product.shape[:3], core.shape[2]))
        for depth in np.unique(depths):
            ahead, here = functions[:, depth : moves.item.c].T, depths == depth
            means = moves.demand[:, : len(ahead)] @ ahead + moves.joins[:, depth, None] * at_S
            matrices = (means @ core.reshape(len(core), -1)).reshape(times, *core.shape[1:])
            moved = product[:, here].reshape(times, -1, core.shape[1]) @ matrices
            result[:, here] = moved.reshape(times, -1, 2, core.shape[2])
        may_trigger = product[:, :, 0] + self.chain.at_reviews * product[:, :, 1]
        result[:, :, 1] += moves.triggers[:, depths, None] * (
            may_trigger @ np.tensordot(at_S, core, 1)
        )
        return result


def _inner(law: Train, values: Train) -> float:
    product = np.ones((1, 1))
    for laws, left, functions, right in zip(*law, *values, strict=True):
        paired = np.tensordot(laws @ functions.T, product @ right, 1)
        product = np.tensordot(left, paired, ((0, 1), (0, 1)))
    return float(product[0, 0])
