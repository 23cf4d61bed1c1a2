"""One train, solved a core at a time: the alternating scheme of Dolgov and Savostyanov (2014).

The equations of π and of v both read x − Kx + u x₀ = source, where x₀ is the train's part along
the constant and the third term removes the singularity. At each item the sweep

1. fits the item's basis to the core, and adds directions in which the residual lies;
2. solves for the core, in the span of all the others;
3. cuts the rank towards the next item, and adds directions in which K would take the core.

Like a basis, every rank keeps the constant as its first direction.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mdp_inv._support.arrays import EPSILON, Floats
from mdp_inv.markov._krylov import gmres_cycle

from .bases import Basis, LawBasis, leading_directions, with_directions
from .chain import Moves, Quadrature
from .operators import ONE, Factor, end_interface, tested, with_a_trigger, with_no_trigger

_MOST_RANK = 128  # a core's image then takes about a second
_ENOUGH = 0.05  # of a core's residual; the other cores are no better yet
_KRYLOV_STEPS = 60  # for one core; few are used unless the chain mixes slowly
_LEAST_SIZE = 0.01  # of the scale, for a train that is nearly constant
_FLOPS_PER_WORK = 10  # dense products are that much quicker than the sweeps that a budget counts
_WORK_PER_CORE = 1e6  # of Python's own, at any size


class Effort(NamedTuple):
    """Parts below `accuracy` are cut. `boost` multiplies the directions added, and the care."""

    accuracy: float
    boost: int = 1


@dataclass
class Progress:
    """What a sweep found. The first two are relative to the train's size."""

    change: float = 0.0  # the largest of a core; for π, of an item's own law
    residual: float = 0.0  # the largest that a core started from
    amplification: float = 1.0  # of a residual into a change: about the orders needed to mix
    work: float = 0.0


class _Interface(NamedTuple):
    K: Floats
    source: Floats


class _Site(NamedTuple):
    """The equations at one item. The left interfaces face the right ones."""

    K_left: Floats
    source_left: Floats
    u_left: Floats
    right: _Interface


class Sweeper:
    """`scale` is about the size of x₀, and `u_factor` brings u to about 1."""

    def __init__(self, bases: Sequence[Basis], ties: bool, scale: float, u_factor: float) -> None:
        self.bases, self.cores = list(bases), [ONE.copy() for _ in bases]
        self.cores[-1] *= scale
        self._ties, self._scale, self._u_factor = ties, scale, u_factor
        self._is_law = isinstance(bases[0], LawBasis)
        self._random = np.random.default_rng(0)

    @property
    def rank(self) -> int:
        return max(core.shape[1] for core in self.cores)

    @property
    def spread(self) -> float:
        """The norm of the train without its constant, over `scale`."""
        return float(np.linalg.norm(self.cores[-1].ravel()[1:])) / self._scale

    def sweep(self, quadrature: Quadrature, effort: Effort, stop: Callable[[], bool]) -> Progress:
        """There and back. Between sweeps, every core but the last is orthonormal from the left."""
        self._effort, self._progress = effort, Progress()
        self._new = 2 * effort.boost + self.rank // 10  # directions added at each step
        moves = list(quadrature.moves)
        factors = [basis.factors(tables) for basis, tables in zip(self.bases, moves, strict=True)]
        interfaces = self._interfaces(factors, quadrature.weights)
        for _ in range(2):
            for item in reversed(range(len(moves))):
                if stop():
                    return self._progress
                site = self._site(*interfaces[item : item + 2])
                if self._refit_basis(item, moves[item], site):
                    factors[item] = self.bases[item].factors(moves[item])
                self._solve_core(item, factors[item], site)
                if item:
                    self._move_left(item, factors[item], site)
                    interfaces[item] = _extended(factors[item], self.cores[item], site.right)
            self.cores = [_flipped(core) for core in reversed(self.cores)]
            self.bases, moves, factors = self.bases[::-1], moves[::-1], factors[::-1]
            interfaces.reverse()
        return self._progress

    def _interfaces(
        self, factors: list[tuple[Factor, Factor]], weights: Floats
    ) -> list[_Interface]:
        """To the left of each core, and past the last."""
        both = weights, np.ones(1) if self._is_law else weights
        interfaces = [_Interface(*map(end_interface, both))]
        for core, pair in zip(self.cores[:-1], factors, strict=False):
            interfaces.append(_extended(pair, _flipped(core), interfaces[-1]))
        return [*interfaces, _Interface(*(end_interface(np.ones_like(x)) for x in both))]

    def _site(self, left: _Interface, right: _Interface) -> _Site:
        return _Site(
            with_a_trigger(left.K, self._ties),
            with_a_trigger(left.source, False),
            self._u_factor * with_no_trigger(left.source),
            right,
        )

    def _size(self, core: Floats) -> float:
        """A slow item's values can dwarf a cycle's cost, and must not hide the other items'."""
        spread = float(np.linalg.norm(core.ravel()[1:]))
        rounding = 16 * EPSILON * (spread + self._scale) / self._effort.accuracy
        return max(min(spread, self._scale), _LEAST_SIZE * self._scale, rounding)

    def _refit_basis(self, item: int, moves: Moves, site: _Site) -> bool:
        basis, core = self.bases[item], self.cores[item]
        cut = self._effort.accuracy * self._size(core) / 2
        kept = leading_directions(core.reshape(len(core), -1).T, cut)
        if len(core) == moves.item.depths <= len(kept) + self._new + 2:
            return False  # it is complete, and would be so again
        residuals, by_M, by_F = self._residuals(basis, core, moves, site)
        rows = with_directions(
            kept @ basis.rows, basis.own_corrections(moves.item, residuals[0]), 2
        )
        rows = with_directions(rows, residuals, self._new)
        if self._effort.boost > 1:  # single times hold the slow modes, which their sum hides
            mixing = self._random.standard_normal((*by_M.shape[:2], 1))
            rows = with_directions(
                rows, basis.image(moves, mixing * by_M, mixing * by_F), self._new
            )
        self.cores[item] = np.tensordot(rows @ basis.rows.T, core, 1)
        basis.replace(rows)
        return True

    def _residuals(
        self, basis: Basis, core: Floats, moves: Moves, site: _Site
    ) -> tuple[Floats, Floats, Floats]:
        """Over all the item's depths, tested at random on the others; the first on the constant."""
        left, right = (self._random.standard_normal((x, self._new + 2)) for x in core.shape[1:])
        left[:, 0], right[:, 0] = np.eye(1, len(left)), np.eye(1, len(right))
        by_M, by_F = tested(core, site.K_left @ left, site.right.K @ right, self._ties)
        source_left = site.source_left - core[0, 0, 0] * site.u_left
        source = tested(ONE, source_left @ left, site.right.source @ right, False)
        residuals = basis.image(moves, by_M, by_F) + basis.source_image(moves, *source)
        return residuals - ((core @ right) * left).sum(axis=1).T @ basis.vectors, by_M, by_F

    def _solve_core(self, item: int, factors: tuple[Factor, Factor], site: _Site) -> None:
        """By GMRES, with the item's own chain solved directly."""
        (K, cycle), core, progress = factors, self.cores[item], self._progress
        source = cycle.apply(ONE, site.source_left, site.right.source)
        u = cycle.apply(ONE, site.u_left, site.right.source)
        own_inverse = np.linalg.inv(_own_chain(K, u, site))

        def left_side(x: Floats) -> Floats:
            return x - K.apply(x, site.K_left, site.right.K) + x[0, 0, 0] * u

        def with_own_chain(x: Floats) -> Floats:
            x = x.copy()
            x[:, 0, 0] = own_inverse @ x[:, 0, 0]
            return x

        # The constants of the other items test the equations of π, and make up v.
        unchanged: Callable[[Floats], Floats] = np.asarray
        first, last = (unchanged, with_own_chain) if self._is_law else (with_own_chain, unchanged)
        residual = last(source - left_side(core)).ravel()
        start, size, boost = float(np.linalg.norm(residual)), self._size(core), self._effort.boost
        if not start:
            return
        step, products, _ = gmres_cycle(
            lambda x: last(left_side(first(x.reshape(core.shape)))).ravel(),
            residual,
            start,
            max(_ENOUGH * start, 0.1 * self._effort.accuracy * size) / boost,
            min(_KRYLOV_STEPS * min(boost, 4), core.size),
        )
        change = first(step.reshape(core.shape))
        self.cores[item] = core + change
        seen = change[:, 0, 0] if self._is_law else change
        progress.change = max(progress.change, float(np.linalg.norm(seen)) / size)
        progress.residual = max(progress.residual, start / size)
        progress.amplification = max(progress.amplification, float(np.linalg.norm(step)) / start)
        flops = (products + 4) * len(K.M) * core.size * 4 * sum(core.shape)
        progress.work += _WORK_PER_CORE + flops / _FLOPS_PER_WORK

    def _move_left(self, item: int, factors: tuple[Factor, Factor], site: _Site) -> None:
        core, (K, cycle) = self.cores[item], factors
        rows = _by_left_rank(core)
        kept = leading_directions(rows, self._effort.accuracy * self._size(core))[:_MOST_RANK]
        if len(kept) < rows.shape[1]:
            source_left = site.source_left - core[0, 0, 0] * site.u_left
            image = K.apply(core, self._mixed(site.K_left), site.right.K)
            image += cycle.apply(ONE, self._mixed(source_left), site.right.source)
            kept = with_directions(kept, _by_left_rank(image), self._new)
        by_basis = kept.reshape(len(kept), len(core), -1).swapaxes(0, 1)
        self.cores[item] = np.ascontiguousarray(by_basis)
        self.cores[item - 1] = self.cores[item - 1] @ (rows @ kept.T)

    def _mixed(self, left: Floats) -> Floats:
        """Each time, weighted at random, shows a direction that the sum over times may need."""
        return left @ self._random.standard_normal((len(left), 1, left.shape[3], self._new + 3))


def _own_chain(K: Factor, u: Floats, site: _Site) -> Floats:
    """The left side of the equations, with the other items held to the constant."""
    by_M, by_F = tested(ONE, site.K_left[:, :1, :, :1], site.right.K[:, :1, :, :1], K.ties)
    matrix = -np.tensordot(by_M.ravel(), K.M, 1) - (by_F[:, 0] * K.column).T @ K.row
    matrix[:, 0] += u[:, 0, 0]
    return matrix + (1 + 4 * EPSILON) * np.eye(len(matrix))  # never quite singular


def _by_left_rank(core: Floats) -> Floats:
    return core.swapaxes(0, 1).reshape(core.shape[1], -1)


def _flipped(core: Floats) -> Floats:
    return np.ascontiguousarray(core.swapaxes(1, 2))


def _extended(factors: tuple[Factor, Factor], core: Floats, beyond: _Interface) -> _Interface:
    K, cycle = factors
    return _Interface(K.extend(core, beyond.K, core), cycle.extend(ONE, beyond.source, core))
