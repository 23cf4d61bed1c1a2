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


def section(name: str) -> str:
    bed = mi.beds.load(name)
    bed = bed.select("2D*") if name == "ata-van-eekelen-zhong" else bed
    settings = "".join(f" `{key}` is {value:.6g}." for key, value in bed.settings.items())
    body = _lost_sales(bed) if name == "temizoz-lost-sales" else _optima(name, bed)
    return "\n\n".join([f"## {name}", f"{bed.source}{settings}", *body]) + "\n"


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
    yield "The bounds hold for all policies. The seconds are those of all cores added up."
    yield _table(["Case", "At least", "At most", *_PUBLISHED, "Seconds", "GiB"], solved)
    yield (
        "The other cases do not fit in 16 GiB. Each costs at least the optimum at a shorter lead "
        "time, since an order can always be held back. It costs at most the exact cost of the best "
        "policy whose orders take only a few sizes."
    )
    yield _table(["Case", "At least", "From L", "At most", "With orders of", *_PUBLISHED], bounded)


def _bounds(lower: float, upper: float) -> tuple[str, str]:
    return outwards(lower, upper, _DIGITS - len(str(int(abs(upper)))))


def _published(bed: mi.beds.Bed, case: str) -> tuple[str, str]:
    figures = {x: cost for x, cost in bed.published.get(case, {}).items() if "." not in x}
    best = figures.pop("optimal", None)
    other = min(figures, key=figures.__getitem__, default=None)
    return _NONE if best is None else f"{best:g}", f"{figures[other]:g}, {other}" if other else ""


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))
