"""What `compare` returns."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

from mdp_inv._support import checks, text
from mdp_inv._support.arrays import Floats, MaybeFloat
from mdp_inv._support.naming import public
from mdp_inv._support.records import VERSIONS

from .bound import source_of

if TYPE_CHECKING:
    from pandas import DataFrame

BEST_KNOWN_COLUMNS = ("gap_to_best_known", "gap_to_best_known_half_width")
COMPARISON_COLUMNS = (
    "predicted_cost",
    "true_cost",
    "true_by",
    "half_width",
    "error",
    "gap",
    "gap_to_bound",
    "gap_to_cheapest",
    "meets_targets",
    *BEST_KNOWN_COLUMNS,
)
TRUNCATED = "truncated"  # a true cost of a model whose box changes it
LEFT_OUT, FAILED = "left out", "failed"  # in place of a true cost
NO_RIVAL = "no rival"  # in place of a gap to the cheapest
_VERDICTS = {True: "met", False: "MISSED", None: "too close to tell"}


@public
@dataclass(frozen=True, kw_only=True, eq=False)
class Row:
    """One method's line in a `Comparison`.

    Over a negative cost, which is a profit, the error and the gaps change their sign, so that a
    worse policy still has a gap above 0. Over a cost of 0 they are 0 or None.

    Attributes
    ----------
    method : str
    policy
    predicted_cost : float or None
        What the method itself expects; None for a bare policy.
    true_cost : float
    true_by : {"exact", "tensor-train", "simulation", "truncated"}
        "truncated" is the cost of a `Model` within a box that changes it.
    half_width : float
        Of the 95 % interval of `true_cost`; 0 unless that is simulated.
    error_estimate : float or None
        Of a `true_cost` from the tensor train.
    error : float or None
        ``predicted_cost / true_cost - 1``.
    fill_rate, fill_rate_half_width : ndarray
        The true fill rate of each item.
    fill_rate_met : tuple
        For each item True, False, or None if its target lies inside the interval.
    meets_targets : bool or None
        The same for all the items together.
    gap : float or None
        ``true_cost / optimum - 1``, or None where the optimum is not known.
    gap_to_bound : float or None
        In that case ``true_cost / lower_bound - 1``, which the gap cannot exceed.
    gap_to_cheapest : float or None
        The same over the cheapest row that does not miss a target.
    gap_to_best_known, gap_to_best_known_half_width : float or None
        For your own policy, where the optimum is not known: the same over the best known policy,
        and half its 95 % interval. Unless both costs are exact, it is from a run of the two on
        common random numbers.
    """

    method: str
    policy: Any
    predicted_cost: MaybeFloat
    true_cost: float
    true_by: str
    half_width: float
    error_estimate: MaybeFloat
    error: MaybeFloat
    fill_rate: Floats
    fill_rate_half_width: Floats
    fill_rate_met: tuple[bool | None, ...]
    meets_targets: bool | None
    gap: MaybeFloat
    gap_to_bound: MaybeFloat
    gap_to_cheapest: MaybeFloat
    gap_to_best_known: MaybeFloat = None
    gap_to_best_known_half_width: MaybeFloat = None

    def to_dict(self) -> dict[str, Any]:
        """The fields as numbers, text and lists, ready for JSON."""
        return text.plain(self)


@public
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(text.Shown):
    """Methods side by side. Iterate over it, or index it by a method's name or place.

    Attributes
    ----------
    rows : tuple of Row
    items : tuple of str
        The items' names.
    fill_rate_targets : tuple
    optimum : float or None
        The cost of the best of all policies, if known.
    lower_bound : float or None
        Otherwise, a cost that no policy which meets the targets can beat.
    lower_bound_by : {"lagrangian", "groups", "shares", "entropy", "balance", "relaxation", None}
    best_known, best_known_by, best_known_policy
        If you gave a policy and the optimum is not known: the cost of the cheapest policy of ours
        that was found, its method, and the policy. Otherwise None.
    seed, precision
        Those of any simulation.
    review_period, discount_rate : float or None
        With a discount, every cost is the total from the start.
    left_out : dict
        For each method that is not in `rows`, the reason. The printed table has a line for it.
    interrupted : bool
        Whether Ctrl-C ended it early.
    notes : tuple of str

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> family = mi.Family([item, item], major_cost=20)
    >>> round(mi.compare(family, ["RS"], progress=False)["RS"].gap, 3)
    0.099
    """

    rows: tuple[Row, ...]
    items: tuple[str, ...]
    fill_rate_targets: tuple[float | None, ...]
    optimum: MaybeFloat
    lower_bound: MaybeFloat
    lower_bound_by: str | None
    best_known: MaybeFloat = None
    best_known_by: str | None = None
    best_known_policy: Any = None
    seed: int
    precision: float
    review_period: float | None = None
    discount_rate: float | None = None
    left_out: dict[str, str]
    interrupted: bool = False
    notes: tuple[str, ...]

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, key: int | str) -> Row:
        if not isinstance(key, str):
            return self.rows[key]
        by_method = {row.method: row for row in self.rows}
        return by_method[checks.choice("method", key, by_method)]

    def to_dict(self) -> dict[str, Any]:
        """What ``mdp-inv compare --json`` prints."""
        return VERSIONS | text.plain(self)

    def to_frame(self) -> "DataFrame":
        """A pandas DataFrame, with a row for each method."""
        return text.frame(map(comparison_row, self.rows))

    def levels(self) -> "Levels":
        """Every method's policy and fill rates by item, as a table to print or to `save`.

        The comparison itself prints those of the best method.
        """
        return Levels(self, self.rows)

    def _blocks(self, all_levels: bool = False) -> Sequence[text.Block]:
        """The costs come last, so that they are on the screen however many items there are."""
        shown = self.rows if all_levels or len(self.items) < 2 else self._best()
        hint = ["For every method's levels, use levels() or --levels."] * (len(shown) < len(self))
        notes = [f"Note: {text.printable(note)}" for note in self.notes]
        legend = "\n".join(self._legend())
        return (*Levels(self, shown)._blocks(), "\n".join([*hint, *notes]), self._costs(), legend)

    def _best(self) -> list[Row]:
        """The cheapest that misses no target. If that has no levels, the best with some too."""
        ranked = sorted(self, key=lambda x: (x.meets_targets is False, float(f"{x.true_cost:.9e}")))
        with_levels = [row for row in ranked if row.policy._has_levels]
        return list(dict.fromkeys([ranked[0], *with_levels[:1]]))

    def _legend(self) -> Iterator[str]:
        if self.discount_rate:
            yield f"Costs are totals, discounted at the rate {self.discount_rate:g}."
        if estimates := [x.error_estimate / x.true_cost for x in self.rows if x.error_estimate]:
            yield f"The tensor train's estimated relative error is {max(estimates):.0e}."
        if any(x.true_by == "simulation" or x.gap_to_best_known_half_width for x in self.rows):
            yield f"± gives the 95 % interval of a simulation with seed {self.seed}."
        if self.optimum is None and self.lower_bound is None and not self._has_only_a_rival():
            yield "The gap is only to the cheapest row, which may be far from the best."
        if self.lower_bound is not None and self.lower_bound_by is not None:
            source = source_of(self.lower_bound_by)
            yield f"The gap is to a lower bound, {self.lower_bound:.6g}, {source}."
        if self.optimum is not None:
            yield f"The gap is to the best of all policies, {self.optimum:.6g}."
        if self.best_known is not None:
            source = f"{text.printable(str(self.best_known_by))}, at {self.best_known:.6g}"
            common = any(row.gap_to_best_known_half_width for row in self.rows)
            how = " The gap to it is simulated on common random numbers." * common
            yield f"The best known policy is that of {source}.{how}"

    def _has_only_a_rival(self) -> bool:
        """A lone row is the cheapest, and that gap of 0 would flatter it."""
        return self.best_known is not None and self.lower_bound is None and len(self) == 1

    def _costs(self) -> text.Table:
        gap = "gap_to_cheapest" if self.lower_bound is None else "gap_to_bound"
        gap = gap if self.optimum is None else "gap"
        gaps = [gap] * (not self._has_only_a_rival())
        has_rival = self.best_known is not None
        has_targets = any(self.fill_rate_targets)
        decimals = text.decimals(min((abs(x.true_cost) for x in self if x.true_cost), default=0), 6)
        lines = []
        for row in self.rows:
            width = f" ±{row.half_width:.{decimals}f}" if row.true_by == "simulation" else ""
            predicted = "" if row.predicted_cost is None else f"{row.predicted_cost:.{decimals}f}"
            costs = (predicted, f"{row.true_cost:.{decimals}f}{width}")
            shares = (_per_cent(row.error, "+"), *(_per_cent(getattr(row, x)) for x in gaps))
            verdict = [_VERDICTS[row.meets_targets]] * has_targets
            to_rival = [_per_cent(row.gap_to_best_known, "", row.gap_to_best_known_half_width)]
            lines.append(
                [row.method, *costs, row.true_by, *shares, *to_rival * has_rival, *verdict]
            )
        header = ["method", "predicted", "true cost", "by", "error"]
        header += [x.replace("_", " ") for x in gaps]
        header += ["to best known"] * has_rival
        header += ["fill targets"] * has_targets
        lines += [[name, "", LEFT_OUT, *[""] * (len(header) - 3)] for name in self.left_out]
        return text.Table(header, lines)


class Levels(text.Shown):
    """The policies of some rows of a comparison."""

    def __init__(self, whole: Comparison, rows: Sequence[Row]) -> None:
        self._items, self._targets, self._rows = whole.items, whole.fill_rate_targets, rows

    def to_dict(self) -> dict[str, Any]:
        return VERSIONS | {"rows": self._records()}

    def _by_item(self) -> Iterator[tuple[Row, int, str, str]]:
        for row in self._rows:
            pairs = zip_longest(self._items, row.policy._by_item(), fillvalue="")
            yield from ((row, index, *pair) for index, pair in enumerate(pairs))

    def _records(self) -> list[dict[str, Any]]:
        if not self._items:
            return [
                {"method": x.method, "policy": "; ".join(x.policy._by_item())} for x in self._rows
            ]
        return [
            {"method": row.method, "item": name, "policy": policy}
            | {x: float(getattr(row, x)[index]) for x in ("fill_rate", "fill_rate_half_width")}
            for row, index, name, policy in self._by_item()
        ]

    def _blocks(self) -> Sequence[text.Block]:
        if not self._items:
            policies = [list(record.values()) for record in self._records()]
            return [text.Table(("method", "policy"), policies, text_columns=2)]
        lines = []
        for row, index, name, policy in self._by_item():
            fill = f"{row.fill_rate[index]:.4f}"
            if row.true_by == "simulation":
                fill += f" ±{row.fill_rate_half_width[index]:.4f}"
            line = ["" if index else row.method, name, policy, fill]
            if target := self._targets[index]:
                line += [f"{target:g}", _VERDICTS[row.fill_rate_met[index]]]
            lines.append(line)
        header = [
            "method",
            "item",
            "policy",
            "true fill rate",
            *["target", ""] * any(self._targets),
        ]
        return [text.Table(header, lines, text_columns=3)]


def _per_cent(share: float | None, sign: str = "", half_width: float | None = None) -> str:
    width = f" ±{math.ceil(1e4 * half_width) / 100:.2f}" if half_width else ""
    return "" if share is None else f"{round(100 * share, 2) + 0.0:{sign}.2f}{width} %"


def comparison_row(row: Row) -> dict[str, Any]:
    return {
        "method": row.method,
        **{key: text.plain(getattr(row, key)) for key in COMPARISON_COLUMNS},
        "lowest_fill_rate": float(row.fill_rate.min()) if row.fill_rate.size else None,
        "policy": "; ".join(row.policy._by_item()),
    }
