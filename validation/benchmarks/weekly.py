"""The look-ahead rule on the weekly benchmark."""

from collections.abc import Iterator
from functools import partial

import mdp_inv as mi

from ..entries.weekly import BED
from .timing import Line, best_time, duration


def lines() -> Iterator[Line]:
    bed = mi.beds.load(BED)
    times = {
        case: best_time(partial(mi.optimize, family, "look-ahead", **bed.settings), 0)[0]
        for case, family in bed.items()
    }
    for size in ("2D", "12D", "50D"):
        slowest = max((case for case in bed if case.startswith(size)), key=times.__getitem__)
        yield Line(f"The slowest of its size, {slowest}", duration(times[slowest]))
    yield Line(f"All {len(bed)} cases", duration(sum(times.values())))
