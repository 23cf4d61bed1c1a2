"""The best (s, S) and (R, Q) against stockpyl, and how the time grows with the demand."""

import math
from collections.abc import Iterator
from functools import partial

from stockpyl import rq, ss

import mdp_inv as mi

from ..entries.zheng_federgruen import bed_item
from .timing import Line, against, best_time, duration


def best_ss(mean: float) -> float:
    return mi.optimize(bed_item(mean), "sS", review_period=1).cost


def best_rq(rate: float) -> float:
    item = mi.Item(mi.Poisson(rate), order_cost=64, holding_cost=1, backorder_cost=9, lead_time=1)
    return mi.optimize(item, "RQ").cost


def lines() -> Iterator[Line]:
    for name, job, peer in [
        ("(s, S)", best_ss, lambda: ss.s_s_discrete_exact(1, 9, 64, True, 64)),
        ("(R, Q)", best_rq, lambda: rq.r_q_poisson_exact(1, 9, 64, 64, 1)),
    ]:
        ours, cost = best_time(partial(job, 64))
        yield Line(f"best {name} at mean 64, building the item included", duration(ours))
        theirs, answer = best_time(peer)
        yield against("stockpyl", theirs, ours, math.isclose(answer[2], cost, rel_tol=1e-9))
        for mean in (10**3, 10**4, 10**5, 10**6):
            yield Line(
                f"best {name} at mean {mean:,}", duration(best_time(partial(job, mean), 1)[0])
            )
