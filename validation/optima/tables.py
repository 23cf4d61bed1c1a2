"""A bed's section of the page."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import mdp_inv as mi

from .long_lead_times import lower_bound, upper_bound
from .solving import kept, optimum, outwards

_DIGITS = 8  # significant, which the bounds of every bed reach or come near
_LARGE = ("temizoz-perishables", "hendrix")  # which are solved to no more digits than are shown
_PUBLISHED = ("Published optimum", "Best other published")
_NONE = "†"
_SETTINGS = {
    "review_period": "review period",
    "discount": "discount factor",
    "discount_rate": "discount rate",
}


def section(name: str) -> str:
    bed = mi.beds.load(name)
    bed = bed.select("2D*") if name == "ata-van-eekelen-zhong" else bed
    settings = " and ".join(f"a {_SETTINGS[key]} of {x:.6g}" for key, x in bed.settings.items())
    opening = f"Source: {bed.source}" + (f" The bed has {settings}." if settings else "")
    body = _lost_sales(bed) if name == "temizoz-lost-sales" else _optima(name, bed)
    return "\n\n".join([f"## {name}", opening, *body]) + "\n"


def _optima(name: str, bed: mi.beds.Bed) -> Iterator[str]:
    rows, scopes = [], []
    options = bed.settings | ({"tolerance": 10**-_DIGITS} if name in _LARGE else {})
    for case, system in bed.items():
        found = kept(f"{name},{case}", partial(optimum, system, **options))
        rows.append([case, *_bounds(*found["bounds"]), *_published(bed, case)])
        scopes.append(found["bounds_hold_for"])
    header = ["Case", "At least", "At most", *_PUBLISHED]
    if len(set(scopes)) == 1:
        yield f"The bounds hold for {scopes[0]}."
        yield _table(header, rows)
    else:
        yield _table([*header, "Bounds hold for"], map(lambda row, x: [*row, x], rows, scopes))


def _lost_sales(bed: mi.beds.Bed) -> Iterator[str]:
    solved, bounded = [], []
    for case, item in bed.items():
        name, lead = case.rpartition(",L=")[0], round(item.lead_time)
        reached, found = lower_bound(name, item, lead)
        if reached == lead:
            effort = f"{found['seconds']:.0f}", f"{found['peak']:.1f}"
            solved.append([case, *_bounds(*found["bounds"]), *_published(bed, case), *effort])
            continue
        rule = upper_bound(name, item, lead)
        lower, upper = outwards(found["bounds"][0], rule["cost"], 4)
        sizes = ", ".join(map(str, rule["sizes"]))
        bounded.append([case, lower, str(reached), upper, sizes, *_published(bed, case)])
    yield (
        "The bounds hold for all policies. The last two columns give the processor time and the "
        "memory that solving the case takes."
    )
    yield _table(["Case", "At least", "At most", *_PUBLISHED, "Seconds", "GiB"], solved)
    yield (
        "The other cases cannot be solved in 16 GiB, so their bounds are wider. The lower bound is "
        "the optimum at a shorter lead time, which cannot cost more, since an order can always be "
        "held back. The upper bound is the exact cost of the best policy whose orders take only "
        "the sizes shown."
    )
    header = ["Case", "At least", "Shorter lead time", "At most", "Order sizes", *_PUBLISHED]
    yield _table(header, bounded)


def _bounds(lower: float, upper: float) -> tuple[str, str]:
    return outwards(lower, upper, _DIGITS - len(str(int(abs(upper)))))


def _published(bed: mi.beds.Bed, case: str) -> tuple[str, str]:
    figures = {x: cost for x, cost in bed.published.get(case, {}).items() if "." not in x}
    best = figures.pop("optimal", None)
    other = min(figures, key=figures.__getitem__, default=None)
    return _NONE if best is None else f"{best:g}", f"{figures[other]:g}, {other}" if other else ""


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))
