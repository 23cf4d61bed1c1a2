"""How near each hot kernel runs to what the machine can do, on one core.

A kernel's work is counted by formula: the multiplications and additions that it needs, or the bytes
that it must move. The limits are measured here, by a dense product and by a large dot product.
"""

from collections.abc import Callable, Iterator
from functools import partial
from unittest import mock

import numpy as np

import mdp_inv as mi
from mdp_inv._kernels import look_ahead, tensor_train, total_demand
from mdp_inv._support.machine import quiet_blas
from mdp_inv._systems.family.can_order.box_sweeps import Sweeps
from mdp_inv._systems.family.common.stocks import stocks_of
from mdp_inv._systems.family.common.time_grid import FULL
from mdp_inv._systems.family.decompositions.renewal_grid import RenewalGrid
from mdp_inv._systems.family.optimum.box import Box
from mdp_inv._systems.family.optimum.lattice import Lattice
from mdp_inv._systems.item.analysis.cycle import Setting
from mdp_inv.markov._problem import Problem

from ..cases import four_items, twelve_items
from .engine import random_mdp
from .timing import Line, best_time

Count = tuple[str, Callable[[], object], float]


def lines() -> Iterator[Line]:
    threads = "mdp_inv._support.machine._thread_limits"
    with quiet_blas(), mock.patch(threads, return_value=(1, 1)):
        square, long = np.ones((600, 600)), np.ones((2, 2 * 10**7))
        flops = 2 * 600**3 / best_time(lambda: square @ square, 1)[0]
        bandwidth = long.nbytes / best_time(lambda: long[0] @ long[1], 1)[0]
        yield Line("The limits", f"{flops / 1e9:.1f} Gflop/s; {bandwidth / 1e9:.1f} GB/s")
        for counts, limit, unit in (
            (_moving(), bandwidth, "GB/s"),
            (_computing(), flops, "Gflop/s"),
        ):
            for name, job, amount in counts:
                rate = amount / best_time(job, 0.5)[0]
                yield Line(name, f"{rate / 1e9:.1f} {unit}, {rate / limit:.0%} of the limit")


def _moving() -> Iterator[Count]:
    problem = Problem(random_mdp(100_000)._rows, 0.99)
    job = partial(problem.improve, np.zeros(100_000), problem.first_policy())
    yield "bellman: a pass over all rows", job, 12 * 2e6 + 16 * 4e5 + 64 * 1e5
    lattice = _lattice(None, 70)
    yield "lattice: values", partial(lattice.backward, np.zeros(1)), 28 * lattice.count
    yield "lattice: a law", partial(lattice.forward, np.ones(1)), 56 * lattice.count


def _lattice(period: float | None, width: int) -> Lattice:
    lattice = Lattice(stocks_of(four_items(25), period), Box((0,) * 4, (width - 1,) * 4), period)
    choices = np.zeros((width,) * 4, np.int32)
    choices[1:, 1:, 1:, 1:] = -1
    lattice.adopt(choices.ravel(), np.array([lattice.count - 1]))
    return lattice


def _computing() -> Iterator[Count]:
    lattice = _lattice(0.3, 40)
    yield (
        "lattice: values at reviews",
        partial(lattice.backward, np.zeros(1)),
        2 * lattice.count * 4 * 19,
    )
    steps, levels = [x.steps for x in stocks_of(four_items(25))], (mi.CanOrder(0, 40, 50),) * 4
    sweeps = Sweeps(steps, levels, (50,) * 4, None)
    yield "joint", partial(sweeps.forward, np.ones(sweeps.vector_size)), 8 * sweeps.count
    random = np.random.default_rng(0)
    stay, ends = random.random((30, 12, 12)), random.random((30, 12))
    site, core, side = (
        tensor_train.Factor(stay, ends, ends, False),
        random.random((12, 30, 30)),
        random.random((30, 30, 2, 30)),
    )
    yield "train, at rank 30", partial(site.apply, core, side, side), 4 * 30 * 12 * 900 * (60 + 12)
    tables = RenewalGrid(stocks_of(twelve_items()), [100] * 12, FULL)
    tables.solve((mi.CanOrder(0, 60, 100),) * 12, 1e-6)
    yield "renewal", tables.kernel.laws, 2 * 12 * (100 * len(tables.grid.times) + 4000)
    sizes, chances, ring = np.arange(1, 5), np.full(4, 0.125), np.empty((5, 400))
    job: Callable[[], object] = partial(
        total_demand.visits_by_share,
        sizes,
        chances,
        chances,
        np.array([4000]),
        ring,
        np.empty((1, 400)),
    )
    yield "total_demand", job, 17 * 3800 * 400
    costs, sizes = np.ones(300), np.arange(60)
    job = partial(
        look_ahead.values_until_order,
        costs,
        costs,
        np.ones((40, 10)),
        sizes,
        np.full(60, 1 / 60),
        1,
    )
    yield "look_ahead: an item's values", job, 2 * 400 * 60 * 300
    item = mi.Item(mi.CompoundPoisson(1, [0] + [0.005] * 200), holding_cost=1)
    setting = Setting(stocks_of(mi.Family([item], major_cost=0))[0])
    yield "cycle and level_search", partial(setting.times, mi.CanOrder(0, 0, 20_000)), 400 * 20_000
