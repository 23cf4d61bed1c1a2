"""The tensor train beside the simulator, the look-ahead rule, and the bound by groups."""

from collections.abc import Callable, Iterator
from functools import partial

import mdp_inv as mi
from mdp_inv._support.budget import Budget
from mdp_inv._support.machine import quiet_blas
from mdp_inv._systems.family.common.stocks import stocks_of
from mdp_inv._systems.family.tensor_train.chain import OrderChain
from mdp_inv._systems.family.tensor_train.stages import Stages

from ..cases import tiled, twelve_items
from ..entries.tensor_train import TWELVE
from .real_jobs import shop
from .timing import Line, against, best_time, duration


def lines() -> Iterator[Line]:
    twelve, fifty = twelve_items(), tiled(50)
    ours, result = best_time(partial(mi.evaluate, twelve, TWELVE, "tensor-train"))
    yield Line(f"Twelve items to 1e-8, at rank {result.details['rank']}", duration(ours))
    theirs, run = best_time(partial(mi.simulate, twelve, TWELVE, seed=0, precision=1e-4), 0)
    agrees = abs(run.cost - result.cost) <= 2 * run.half_width.cost
    yield against("the simulator, to 1e-4", theirs, ours, agrees)
    policy = mi.optimize(fifty, "renewal").policy
    ours, result = best_time(partial(mi.evaluate, fifty, policy, "tensor-train", tolerance=1e-7))
    yield Line(f"Fifty items to 1e-7, at rank {result.details['rank']}", duration(ours))
    for count in (24, 48, 96, 192):
        ours, rank = best_time(partial(_first_stages, count))
        yield Line(f"Three stages on {count} items, to rank {rank}", duration(ours))
    for name, family in (("twelve", twelve), ("a hundred", shop(100))):
        jobs: dict[str, Callable[[], object]] = {
            "look-ahead": partial(mi.optimize, family, "look-ahead"),
            "lower_bound": partial(mi.lower_bound, family),
        }
        for label, job in jobs.items():
            yield Line(f"{label} on {name} items", duration(best_time(job, 0)[0]))


@quiet_blas()
def _first_stages(count: int) -> int:
    family, levels = tiled(count), tuple(mi.CanOrder(*own) for own in TWELVE) * (count // 12)
    stages = Stages(OrderChain(stocks_of(family), levels, family.major_cost))
    for _ in range(3):
        stages.refine(Budget())
    return stages.solutions[-1].rank
