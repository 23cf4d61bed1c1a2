"""Quadratures with few times, on which the trains are solved. Only the gain needs the full one."""

import numpy as np

from mdp_inv._support.arrays import Floats, Ints

from .chain import OrderChain, Quadrature

_WORTH_IT = 0.75  # with more than this share of the times, all are taken
_MOST_COMPONENTS = 450  # spans of 1,000 need some 200; short review periods have far more times
_ROUNDING = 1e-15


class FewTimes:
    """Picks times from the full quadrature, to suit the integrands from a sample of states.

    Any k functions are integrated exactly by k of the times, with weights that are not negative
    (Carathéodory). The functions are the first k principal components of the integrands.
    """

    def __init__(self, chain: OrderChain, full: Quadrature, states: Ints) -> None:
        integrands = _integrands(chain, full, states)
        count, times = integrands.shape
        if times > _MOST_COMPONENTS:  # random mixtures of them have the same first components
            mixing = np.random.default_rng(0).standard_normal((_MOST_COMPONENTS, count))
            integrands = mixing @ integrands / np.sqrt(_MOST_COMPONENTS)
        else:
            # The triangle of a QR factorisation saves the SVD its long factor.
            integrands = np.asarray(np.linalg.qr(integrands, mode="r"))
        _, sizes, self._components = np.linalg.svd(integrands, full_matrices=False)
        self._full, self._sizes = full, sizes / np.sqrt(count)

    def within(self, accuracy: float, least: int) -> Quadrature:
        """A quadrature that is this accurate on the sample, and exact on `least` components."""
        count = max(int(np.count_nonzero(self._sizes > accuracy)), least)
        while count <= _WORTH_IT * len(self._sizes) and self._sizes[count] > _ROUNDING:
            factors = self._factors(count)
            if np.linalg.norm(self._sizes * (self._components @ (factors - 1))) <= accuracy:
                few = self._full.at(np.flatnonzero(factors))
                return few._replace(weights=few.weights * factors[factors > 0])
            count += 1 + count // 16
        return self._full

    def _factors(self, count: int) -> Floats:
        """For each time, its weight over that in the full quadrature."""
        from scipy.optimize import nnls

        first = self._components[:count]
        try:
            return nnls(first, first.sum(axis=1), maxiter=100 * count)[0]
        except (RuntimeError, np.linalg.LinAlgError):
            return np.ones(first.shape[1])


def _integrands(chain: OrderChain, full: Quadrature, states: Ints) -> Floats:
    """From each state: τ, b, the row sum of K, and the chance of some item's demand in a cycle."""
    random = np.random.default_rng(0)
    length, cost, order = chain.cycle(full, states)
    with_demand = order.copy()
    for state, time in enumerate(_drawn(order, random)):
        demand = full.moves[state % len(full.moves)].demand
        with_demand[:, state] *= demand[:, _drawn(demand[time, :, None], random)[0]]
    with_demand /= np.sqrt(np.maximum(with_demand.sum(axis=0), 1e-30))  # as in a sum of squares
    scaled = [x / (np.abs(x).sum(axis=0).mean() or 1) for x in (length, cost)]
    return np.hstack([*scaled, order, with_demand]).T


def _drawn(weights: Floats, random: np.random.Generator) -> Ints:
    """A row for each column, with chances in proportion to the weights."""
    sums = np.maximum(weights, 0).cumsum(axis=0)
    return np.count_nonzero(sums[:-1] < random.random(weights.shape[1]) * sums[-1], axis=0)
