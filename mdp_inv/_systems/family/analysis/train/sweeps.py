"""A linear system in a tensor train, solved one core at a time.

Each core is solved for in the span of the others. It is then cut to the rank that it needs, and
given a few directions in which the operator would take it, from which the rank can grow.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mdp_inv._kernels.train import Site
from mdp_inv._support.arrays import Floats

Train = list[Floats]  # a core for each item: state, left rank, right rank

_ONE = np.ones((1, 1, 1))
_KRYLOV_STEPS = 12  # more can chase a mode that only the projection has


class Operator(NamedTuple):
    """A sum over times, with these weights. With `plain`, nothing needs to trigger."""

    sites: Sequence[Site]
    weights: Floats
    plain: bool = False

    def ends(self) -> tuple[Floats, Floats]:
        """The interfaces past the first and the last site."""
        first, last = np.zeros((2, len(self.weights), 1, 2, 1))
        first[:, 0, 0, 0], last[:, 0, int(self.plain), 0] = self.weights, 1
        return first, last


def site_of(stay: Floats, lands: Floats, fires: Floats, many: bool = False) -> Site:
    """`lands` and `fires` may be the same at all times."""
    times, after, before = stay.shape
    parts = (stay, np.broadcast_to(lands, (times, after)), np.broadcast_to(fires, (times, before)))
    stay, lands, fires = map(np.ascontiguousarray, parts)
    return Site(stay, lands, fires, many)


def product_of(vectors: Sequence[Floats]) -> Operator:
    """A tensor of rank one, as an operator on the number 1."""
    return Operator(
        [site_of(x[None, :, None], 0 * x, np.zeros(1)) for x in vectors], np.ones(1), True
    )


def inner(test: Train, operator: Operator, train: Train | None = None) -> float:
    first, interface = operator.ends()
    for place in reversed(range(len(test))):
        core = _ONE if train is None else train[place]
        interface = operator.sites[place].extend(core, interface, test[place])
    return float(first[:, 0, 0, 0] @ interface[:, 0, 1, 0])


class System(NamedTuple):
    """x − operator(x) + shift (total · x) = source. The third term lifts the singularity."""

    operator: Operator
    source: Operator
    shift: Operator
    total: Operator


class Sweeper:
    """Between sweeps, every core but the last is orthonormal from the left."""

    def __init__(self, vectors: Sequence[Floats]) -> None:
        sizes = [float(np.linalg.norm(x)) for x in vectors]
        self.train = [(x / size)[:, None, None] for x, size in zip(vectors, sizes, strict=True)]
        self.train[-1] *= math.prod(sizes)
        self._random = np.random.default_rng(0)

    def widen(self, sizes: Sequence[int]) -> None:
        """Give each item more states, which start at zero."""
        for place, (core, size) in enumerate(zip(self.train, sizes, strict=True)):
            self.train[place] = np.zeros((size, *core.shape[1:]))
            self.train[place][: len(core)] = core

    def sweep(
        self,
        system: System,
        accuracy: float,
        new_ranks: int,
        most_rank: int,
        stop: Callable[[], bool],
    ) -> None:
        """There and back. Parts below `accuracy`, as a share of the whole, are dropped."""
        ends = [term.ends() for term in system]
        sites = [[term.sites[place] for term in system] for place in range(len(self.train))]
        interfaces = [[first for first, _ in ends]]
        for core, own in zip(self.train[:-1], sites, strict=False):
            interfaces.append(_extended(own, _flipped(core), interfaces[-1]))
        interfaces.append([last for _, last in ends])
        for _ in range(2):
            for place in reversed(range(len(sites))):
                if stop():
                    return
                own, (left, right) = sites[place], interfaces[place : place + 2]
                size = self._solve(place, own, left, right, accuracy)
                if place:
                    self._move_on(place, own, left, right, accuracy * size, new_ranks, most_rank)
                    interfaces[place] = _extended(own, self.train[place], right)
            self.train = [_flipped(core) for core in reversed(self.train)]
            sites.reverse()
            interfaces.reverse()

    def _solve(
        self,
        place: int,
        sites: list[Site],
        left: list[Floats],
        right: list[Floats],
        accuracy: float,
    ) -> float:
        core = self.train[place]
        source, shift, total = (sites[x].apply(_ONE, left[x], right[x]).ravel() for x in (1, 2, 3))
        size = max(float(np.linalg.norm(core)), float(np.linalg.norm(source))) or 1.0
        sites[0].solve(
            core, left[0], right[0], source, shift, total, 0.3 * accuracy * size, _KRYLOV_STEPS
        )
        return size

    def _move_on(
        self,
        place: int,
        sites: list[Site],
        left: list[Floats],
        right: list[Floats],
        cut: float,
        new_ranks: int,
        most_rank: int,
    ) -> None:
        core = self.train[place]
        states, rank, _ = core.shape
        rows = _rows(core)
        _, sizes, basis = np.linalg.svd(rows, full_matrices=False)
        basis = basis[: np.clip(np.count_nonzero(sizes > cut), 1, most_rank)]
        if (room := min(new_ranks, rows.shape[1] - len(basis))) > 0:
            # Each time, weighted at random, shows a direction that the sum over times may need.
            images = []
            for term, given in enumerate((core, _ONE)):
                mix = self._random.standard_normal((len(left[term]), 1, rank, room + 3))
                images.append(_rows(sites[term].apply(given, left[term] @ mix, right[term])))
            fresh = np.sum(images, axis=0)
            fresh -= fresh @ basis.T @ basis
            more = np.linalg.svd(fresh, full_matrices=False)[2][:room]
            basis = np.linalg.qr(np.vstack([basis, more]).T)[0].T
        self.train[place] = np.ascontiguousarray(
            basis.reshape(len(basis), states, -1).swapaxes(0, 1)
        )
        self.train[place - 1] = self.train[place - 1] @ (rows @ basis.T)


def _rows(core: Floats) -> Floats:
    return core.swapaxes(0, 1).reshape(core.shape[1], -1)


def _flipped(core: Floats) -> Floats:
    return np.ascontiguousarray(core.swapaxes(1, 2))


def _extended(sites: list[Site], core: Floats, interfaces: list[Floats]) -> list[Floats]:
    cores = (core, _ONE, _ONE, _ONE)
    return [x.extend(own, y, core) for x, own, y in zip(sites, cores, interfaces, strict=True)]
