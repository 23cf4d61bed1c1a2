"""What `evaluate`, `optimize` and `simulate` return."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from mdp_inv._support import text
from mdp_inv._support.arrays import Floats, Ints, MaybeFloat, frozen
from mdp_inv._support.errors import InputError
from mdp_inv._support.labelled import in_order_of
from mdp_inv._support.naming import public

from .distribution import Distribution
from .dynamics import Dynamics, read_orders
from .state_arrays import read_rows
from .states import ItemLaws, State, StateSpace

COST_PARTS = ("ordering_cost", "holding_cost", "backorder_cost", "shortage_cost", "purchase_cost")
ITEM_MEASURES = (
    "fill_rate",
    "ready_rate",
    "cycle_service",
    "on_hand",
    "backorders",
    "waiting_time",
    "item_order_rate",
    "trigger_rate",
)

# A measure is a float for one item, and an array for a family; a law is one, or a tuple of them.
if TYPE_CHECKING:
    import typing_extensions

    PerItem = typing_extensions.TypeVar("PerItem", default=Any)
    Law = typing_extensions.TypeVar("Law", default=Any)
else:
    PerItem, Law = TypeVar("PerItem"), TypeVar("Law")


@public
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Measures(text.Shown, Generic[PerItem]):
    """Long-run measures. Costs and rates are per unit of time.

    From `fill_rate` on, each is a float for one item and an array for a family. A `Model` has no
    items, so its arrays are empty.

    Attributes
    ----------
    cost
        The sum of the five parts that follow, and of a `Perishable`'s ``details["waste_cost"]``.
        A `Model` has its own parts, in ``details["parts"]``.
    ordering_cost, holding_cost, backorder_cost, shortage_cost, purchase_cost
    order_rate
        Orders of the whole system.
    discounted_cost : float or None
        With a `discount_rate`, the total from the start. The other measures stay long-run means.
    total_cost : float or None
        Of a `LotSizing`, the cost of its horizon. The other measures are means over that.
    fill_rate
        The share of units served at once.
    ready_rate
        The share of time with stock on hand.
    cycle_service
        The share of the item's deliveries that find no backorders.
    on_hand, backorders
        Mean units.
    waiting_time
        The mean wait of a unit, those served at once included.
    item_order_rate
        Orders that include the item.
    trigger_rate
        Orders that the item sets off.
    """

    cost: float
    ordering_cost: float
    holding_cost: float
    backorder_cost: float
    shortage_cost: float
    purchase_cost: float
    order_rate: float
    discounted_cost: MaybeFloat = None
    total_cost: MaybeFloat = None
    fill_rate: PerItem
    ready_rate: PerItem
    cycle_service: PerItem
    on_hand: PerItem
    backorders: PerItem
    waiting_time: PerItem
    item_order_rate: PerItem
    trigger_rate: PerItem
    _names: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The fields as numbers, text, lists and dicts, ready for JSON."""
        return text.plain(self)

    def _blocks(self) -> Sequence[text.Block]:
        parts = (part for part in COST_PARTS if self._names and getattr(self, part))
        cells = {name: self._cell(name, 0) for name in ("cost", *parts)}
        cells |= {key: self._part_cell(name) for key, name in self._other_parts().items()}
        cells |= {name: self._cell(name, 0) for name in ("order_rate", *self._totals())}
        totals = [(name.replace("_", " "), cell) for name, cell in cells.items()]
        if not self._names:
            rows = [(name, self._part_cell(name)) for name in self._parts()]
            by_part = [text.Table(("part", "cost"), rows)] * (
                len(rows) > 1 or "cost" not in self._parts()
            )
            return (self._heading(), text.Table(("", ""), totals), *by_part * bool(rows))
        by_item = [
            (name, *(self._cell(measure, index) for measure in ITEM_MEASURES))
            for index, name in enumerate(self._names)
        ]
        header = ("item", *(measure.replace("_", " ") for measure in ITEM_MEASURES))
        return (self._heading(), text.Table(("", ""), totals), text.Table(header, by_item))

    def _heading(self) -> str:
        return ""

    def _totals(self) -> tuple[str, ...]:
        """The costs that are no means, where it has any."""
        return tuple(x for x in ("total_cost", "discounted_cost") if getattr(self, x) is not None)

    def _parts(self) -> Mapping[str, float]:
        """Of the cost, as a `Model` names them."""
        parts: Mapping[str, float] = getattr(self, "details", {}).get("parts", {})
        return parts

    def _other_parts(self) -> dict[str, str]:
        """Of an item's cost, those beyond the usual five, by their keys in the details."""
        keys = {f"{name}_cost": name for name in self._parts() if self._names}
        return {key: name for key, name in keys.items() if key not in COST_PARTS}

    def _part_cell(self, name: str) -> str:
        return _fixed(self._parts()[name], self._decimals("cost"))

    def _cell(self, measure: str, index: int) -> str:
        value = np.ravel(getattr(self, measure))[index]
        return _fixed(value, self._decimals(measure))

    def _decimals(self, measure: str) -> int:
        if measure in ITEM_MEASURES:
            return 4
        if measure not in ("cost", *COST_PARTS):
            return text.decimals(getattr(self, measure), digits=8)
        size = max(map(abs, [self.cost, *self._parts().values()]))  # parts may cancel
        bound = getattr(self, "error_bound", 0)
        return text.decimals(0 if size <= bound < math.inf else size, digits=8)


def _fixed(value: float, decimals: int) -> str:
    """What rounds to 0 has no sign."""
    digits = f"{value:.{decimals}f}"
    return digits if float(digits) else digits.lstrip("-")


@public
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Evaluation(Measures[PerItem], Generic[PerItem, Law]):
    """The analysis of one policy: its `Measures`, its stationary law and its relative values.

    Attributes
    ----------
    policy
        The policy, as checked.
    method : str
        The name of the method that gave the figures.
    exact : bool
        True only if the model solved is the system itself.
    error_bound : float
        The true cost lies within this distance of `cost`. Infinite for an approximation.
    error_estimate : float or None
        Where a method converges to the truth, about how far `cost` is from it. It is no bound.
    tail_mass : float
        At most this much probability was cut from the tails of any demand law.
    details : dict
        Further figures of the method; its page in the manual lists them.
    notes : tuple of str
        What a reader of the figures should know.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> result = mi.evaluate(item, mi.SS(3, 11))
    >>> result.exact, round(result.fill_rate, 4), round(result.value(5), 4)
    (True, 0.8317, 4.2774)
    """

    policy: Any
    method: str
    exact: bool
    error_bound: float
    error_estimate: MaybeFloat = None
    tail_mass: float
    details: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    _space: StateSpace
    _laws: tuple[ItemLaws, ...]
    # How to make them, or why there are none.
    _dynamics: Callable[[], Dynamics] | str = "give its policy to evaluate"

    @cached_property
    def states(self) -> Ints:
        """The states between orders: an array of positions, or a row of positions a state."""
        listing = self._space.states()
        return frozen(listing if self._is_family or listing.shape[1] > 1 else listing[:, 0])

    @cached_property
    def stationary(self) -> Floats:
        """The long-run share of time in each of `states`."""
        return frozen(self._space.stationary())

    @cached_property
    def relative_values(self) -> Floats:
        """The extra total cost of starting in each of `states` rather than at the top."""
        return frozen(self._space.relative_values())

    @cached_property
    def bias(self) -> Floats:
        """The relative values, shifted to mean zero under the stationary law."""
        self._space.require_room(8)
        return frozen(self.relative_values - self.stationary @ self.relative_values)

    @cached_property
    def position(self) -> Law:
        """The law of the inventory position; for a family, one for each item."""
        return self._by_item([laws.position for laws in self._laws])

    @cached_property
    def stock_level(self) -> Law:
        """The law of stock on hand less backorders; for a family, one for each item."""
        return self._by_item([laws.stock_level() for laws in self._laws])

    @cached_property
    def order_size(self) -> Law:
        """The law of the units in an order; for a family, one for each item."""
        return self._by_item([laws.order_size() for laws in self._laws])

    @cached_property
    def by_item(self) -> tuple["Evaluation", ...]:
        """Of a decomposition: each item's own evaluation, in the model that the method gives it."""
        return tuple(self._space.by_item())

    def probability(self, state: Any) -> Any:
        """The stationary probability of a position, or of a tuple of positions.

        Like `value` and `order`, it also takes an array with a row for each state, such as
        `states`, and then gives an array.
        """
        return self._numbers(state, self._space.probability, self._space.probabilities_at)

    def value(self, state: Any) -> Any:
        """The relative value of any position or tuple of positions, before the decision.

        With a `discount_rate`, it is the total discounted cost from there.
        """
        return self._numbers(state, self._space.value, self._space.values_at)

    def order(self, state: Any) -> Any:
        """The units to order at a position, or a tuple of them at a tuple of positions.

        For an array of states, it gives an array with a number or a row for each.
        """
        if (states := self._rows(state)) is None:
            positions = self._read(state)
            if (units := self._space.order(positions)) is None:
                units = self.policy._order(positions)
            return units if self._is_family or len(units) > 1 else units[0]
        if not len(states):
            return self.order([self._space.usual_state()])[:0]
        orders = self._orders_at(states)
        return orders if self._is_family or orders.shape[1] > 1 else orders[:, 0]

    def q_values(self, states: Any, orders: Any) -> Floats:
        """The value of placing each order in each state, and of following the policy after that.

        Of an optimum, the least entry of a row is `value`, if the best order is among those given.

        Parameters
        ----------
        states, orders : array_like
            A row for each. Where a row is one number, a flat array will do.

        Returns
        -------
        ndarray
            A row for each state and a column for each order. A forbidden order is infinite.

        Examples
        --------
        >>> import mdp_inv as mi
        >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5)
        >>> mi.optimize(item, "sS").q_values([-2, -1, 0], range(12)).argmin(axis=1).tolist()
        [7, 6, 0]
        """
        if isinstance(self._dynamics, str):
            raise InputError(f"the result has no Q-values: {self._dynamics}")
        if self._names and not self.exact:  # a Model's values are those of its box, however narrow
            raise InputError(
                "the result has no Q-values, as it is an approximation or a bound under fill-rate "
                "targets. evaluate(system, result.policy) has those of its policy"
            )
        if (dynamics := self._dynamics()).has_memory:
            raise InputError("the policy has no Q-values: it keeps a count or a calendar too")
        rows = self._rows(states)
        rows = np.array([self._read(states)]) if rows is None else rows
        choices = read_orders(orders, dynamics, self._names)
        return dynamics.q_values(rows, choices, self._space.values_at, self.cost)

    def _orders_at(self, states: Ints) -> Ints:
        orders = self._space.orders_at(states)
        return self.policy._decide(states) if orders is None else orders

    def _numbers(
        self, given: Any, of_one: Callable[[State], float], of_many: Callable[[Ints], Floats]
    ) -> Any:
        if (states := self._rows(given)) is None:
            return of_one(self._read(given))
        return np.asarray(of_many(states), float) if len(states) else np.empty(0)

    def _rows(self, given: Any) -> Ints | None:
        if "states" in vars(self) and given is self.states:  # even if it lists one number
            given = given.reshape(len(given), -1)
        return read_rows(given, self._space.fields, self._space.read, self._names)

    def _read(self, state: Any) -> State:
        return self._space.read(in_order_of(self._names, state))

    @property
    def _is_family(self) -> bool:
        return isinstance(self.fill_rate, np.ndarray)

    def _by_item(self, laws: list[Distribution]) -> Any:
        if not self._names:
            raise InputError("a Model has no items; `states` and `stationary` give its law")
        return tuple(laws) if self._is_family else laws[0]

    def _heading(self) -> str:
        quality = f"exact to ±{self.error_bound:.1e}" if self.exact else "an approximation"
        if self.error_estimate is not None:
            quality = f"with an estimated error of {self.error_estimate:.1e}"
        lines = [
            f"Method {self.method!r}, {quality}",
            f"Policy {', '.join(self.policy._by_item())}",
        ]
        lines += [
            f"{name.replace('_', ' ').capitalize()} {value:.6g}"
            for name, value in self.details.items()
            if isinstance(value, float | int)
            and not isinstance(value, bool)
            and name not in ("discounted_cost", *self._other_parts())
        ]
        if not self._names and "bounds" in self.details:
            low, high = self.details["bounds"]
            least = "cost" if self.discounted_cost is None else "discounted cost"
            lines.append(
                f"The least {least} within the box lies between {float(low)} and {float(high)}"
            )
        return "\n".join([*lines, *(f"Note: {text.printable(note)}" for note in self.notes)])


class Figures(Protocol):
    """A method's own figures, as a named tuple. A result's `details` is the mapping view of it."""

    def _asdict(self) -> dict[str, Any]: ...


def details_of(figures: Figures | None) -> dict[str, Any]:
    """A figure that is None does not apply."""
    named = {} if figures is None else figures._asdict()
    return {name: value for name, value in named.items() if value is not None}


def evaluation_of(
    policy: object,
    names: tuple[str, ...],
    space: StateSpace,
    method: str,
    error_bound: float = math.inf,
    laws: tuple[ItemLaws, ...] = (),
    **fields: Any,
) -> Evaluation:
    """With no `error_bound` it is an approximation.

    A part of the cost that is left out is 0, and by default each order is the item's own.
    """
    parts = {part: fields.get(part, 0.0) for part in COST_PARTS}
    orders = fields.get("item_order_rate", fields["order_rate"])
    usual = {"cost": sum(parts.values()), "item_order_rate": orders, "trigger_rate": orders}
    return Evaluation(
        **{**parts, **usual, "tail_mass": 0.0, **fields},
        policy=policy,
        method=method,
        exact=math.isfinite(error_bound),
        error_bound=error_bound,
        _names=names,
        _space=space,
        _laws=laws,
    )


@public
class Step(NamedTuple):
    """One iteration of a method: its policy, and the cost that it predicted."""

    policy: Any
    cost: float


@public
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Optimization(Evaluation[PerItem, Law]):
    """The policy that a method chose, with all that an `Evaluation` has.

    `cost` is what the method itself predicts. `exact` speaks of that cost, and does not say
    that no better policy exists.

    Attributes
    ----------
    converged : bool
    iterations : int
    history : tuple
        A ``(policy, cost)`` named tuple for each iteration.
    options : dict
        Those that were given.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> mi.optimize(item, "sS").policy
    SS(s=3, S=11, review_period=None)
    """

    converged: bool
    iterations: int
    history: tuple[Step, ...]
    options: Mapping[str, Any] = field(default_factory=dict)


def chosen(
    evaluation: Evaluation,
    method: str,
    history: list[Step] | None = None,
    *,
    converged: bool = True,
    notes: tuple[str, ...] = (),
    figures: Figures | None = None,
) -> Optimization:
    """Turn the evaluation of a method's policy into its result. By default it took one step."""
    if history is None:
        history = [Step(evaluation.policy, evaluation.cost)]
    # The fields are taken over as they are. Building anew would cost more than a small analysis.
    result = object.__new__(Optimization)
    vars(result).update(
        vars(evaluation),
        method=method,
        notes=evaluation.notes + notes,
        details={**evaluation.details, **details_of(figures)},
        converged=converged,
        iterations=len(history),
        history=tuple(history),
        options={},
    )
    return result


@public
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Simulation(Measures[PerItem]):
    """The `Measures` of a policy as a simulation estimates them, with their intervals.

    Attributes
    ----------
    policy
        The policy, as checked.
    half_width : Measures
        Half the width of the 95 % interval of each measure, under the same names.
    seed : int
        Give this to `simulate` to repeat the run.
    precision : float
        The one that was asked for.
    demands : int
        Customers simulated, or the periods of a `Model`, warm-up included.
    details : dict
        Further figures of the system, each with its own `..._half_width`.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> run = mi.simulate(item, mi.SS(3, 11), seed=1, precision=0.01)
    >>> run.half_width.cost <= 0.01 * run.cost
    True
    """

    policy: Any
    half_width: Measures[PerItem]
    seed: int
    precision: float
    demands: int
    details: Mapping[str, Any] = field(default_factory=dict)

    def _heading(self) -> str:
        counted = "demands" if self._names else "periods"
        return (
            f"Simulated, with 95 % intervals: {self.demands:,} {counted}, seed {self.seed}\n"
            f"Policy {', '.join(self.policy._by_item())}"
        ) + "".join(
            f"\n{name.replace('_', ' ').capitalize()} {value:.6g} "
            f"±{self.details[f'{name}_half_width']:.2g}"
            for name, value in self.details.items()
            if f"{name}_half_width" in self.details and name not in self._other_parts()
        )

    def _part_cell(self, name: str) -> str:
        width = self.details["parts_half_widths"][name]
        return f"{super()._part_cell(name)} ±{width:.{self._decimals('cost')}f}"

    def _cell(self, measure: str, index: int) -> str:
        width = np.ravel(getattr(self.half_width, measure))[index]
        return f"{super()._cell(measure, index)} ±{width:.{self._decimals(measure)}f}"
