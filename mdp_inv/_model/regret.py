"""What `regret` returns."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mdp_inv._support import text
from mdp_inv._support.arrays import Floats
from mdp_inv._support.naming import public

from .dynamics import Rows

if TYPE_CHECKING:
    from pandas import DataFrame

WORST = 10  # states that are printed


@public
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Regret(text.Shown):
    """Where a policy loses. Each array has an entry for each of its decisions, the worst first.

    Attributes
    ----------
    total : float
        The sum of `loss`, which is `cost` less `optimum`.
    cost, optimum : float
        Of the policy and of the best one: long-run means, or totals under a discount or a horizon.
    states : ndarray
        Those in which the policy decides, before it orders. Of an `MDP`, their labels.
    orders, best_orders : ndarray
        The policy's and the optimum's. Of an `MDP`, the labels of their actions.
    visits : ndarray
        Decisions in the state for each unit of time; or, of a total, their discounted number.
    advantage : ndarray
        What one such decision costs: the optimum's Q-value of the order, less that of the best.
    loss : ndarray
        `visits` times `advantage`.
    policy
        The policy, as checked.
    notes : tuple of str

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> late = mi.regret(item, mi.SS(2, 11))
    >>> int(late.states[0]), int(late.orders[0]), int(late.best_orders[0])
    (3, 0, 8)
    """

    total: float
    cost: float
    optimum: float
    states: Rows
    orders: Rows
    best_orders: Rows
    visits: Floats
    advantage: Floats
    loss: Floats
    policy: Any
    notes: tuple[str, ...]
    _fields: tuple[str, ...]
    _choices: tuple[str, ...]
    _measure: str  # what the costs are

    def to_dict(self) -> dict[str, Any]:
        """The fields as numbers, text, lists and dicts, ready for JSON."""
        plain = text.plain(self)
        return json.loads(json.dumps(plain, default=str)) if self._labelled else plain

    def to_frame(self) -> "DataFrame":
        """A row for each decision, and a column for each field and choice. It needs pandas."""
        return text.frame(self._records())

    def _records(self) -> list[dict[str, Any]]:
        groups = (
            (self._fields, self.states),
            (self._choices, self.orders),
            ([f"best {name}" for name in self._choices], self.best_orders),
        )
        columns = [
            pair for names, x in groups for pair in zip(names, self._table(x).T, strict=True)
        ]
        columns += [(name, getattr(self, name)) for name in ("visits", "advantage", "loss")]
        rows = zip(*(column.tolist() for _, column in columns), strict=True)
        return [dict(zip((name for name, _ in columns), row, strict=True)) for row in rows]

    @property
    def _labelled(self) -> bool:
        return self.states.dtype.kind == "O"

    def _table(self, array: Rows) -> Rows:
        return array.reshape(len(self.loss), array.size // len(self.loss))

    def _blocks(self) -> Sequence[text.Block]:
        losing = int(np.count_nonzero(self.loss > 0))
        places, shown = text.decimals(self.cost, digits=7), min(losing, WORST)
        gap = f", {100 * self.total / abs(self.optimum):.3f} %" if self.optimum else ""
        lines = [
            f"Regret {self.total:.{places}f}{gap}: the {self._measure} is {self.cost:.{places}f}, "
            f"and the optimum {self.optimum:.{places}f}",
        ]
        if not self._labelled:
            lines += f"Policy {', '.join(self.policy._by_item())}", f"State: {_spelt(self._fields)}"
        lines += (f"Note: {text.printable(note)}" for note in self.notes)
        entry = (lambda x: text.printable(str(x))) if self._labelled else "{:.12g}".format
        if not losing:
            return ["\n".join(lines), "It loses in no state."]
        arrays = list(map(self._table, (self.states, self.orders, self.best_orders)))
        rows = [
            (
                *(_spelt([entry(x) for x in array[row]]) for array in arrays),
                *(f"{x[row]:#.4g}" for x in (self.visits, self.advantage, self.loss)),
                f"{100 * self.loss[row] / self.total:.1f} %",
            )
            for row in range(shown)
        ]
        choice = "action" if self._labelled else "order"
        header = ("state", choice, "best", "visits", "advantage", "loss", "share")
        rest = f"The other states lose {100 * self.loss[shown:].sum() / self.total:.1f} %."
        return ["\n".join(lines), text.Table(header, rows, 3), rest * (losing > shown)]


def _spelt(entries: Sequence[str]) -> str:
    return entries[0] if len(entries) == 1 else f"({', '.join(entries)})"
