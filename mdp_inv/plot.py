"""Pictures of results. They need the extra `plot`.

Each function draws on `ax`, or on a new figure, and returns the Matplotlib axes.
"""

from collections.abc import Iterable, Mapping
from itertools import cycle, product
from typing import Any

import numpy as np

from mdp_inv._model.item import item_names, items_of
from mdp_inv._model.regret import Regret
from mdp_inv._model.results import Evaluation
from mdp_inv._simulation.run import read_seed
from mdp_inv._support.errors import InputError, InputTypeError, missing_extra
from mdp_inv._systems.family.common.at_reviews import Periodic
from mdp_inv._systems.item.policies import read_can_order
from mdp_inv._verbs.simulate import path_of
from mdp_inv._workbench.sweeps.table import Sweep
from mdp_inv.markov import Solution

from ._support import checks as _checks

__all__ = ["gaps", "order_region", "path", "regret", "relative_values", "stationary"]

_MOST_CURVES, _MOST_PATHS = 12, 3  # more cannot be told apart
_MOST_CELLS, _DRAWN = 40, 0.999  # along a side, so that marks fit; the share of the loss in view
_FAULTS = {  # by the sign of the units less the best: a label, a mark, a shade and a hatch
    1: ("orders too much", "^", "0.25", ""),
    -1: ("orders too little", "v", "1", "////"),
    0: ("orders the same total", "s", "0.7", ""),
}
_REGION_COLOURS = ("#ffffff", "#9ecae1", "#fdd0a2", "#b8ddb0")


def stationary(
    result: Evaluation | Solution, ax: Any = None, *, items: Iterable[int] | None = None
) -> Any:
    """The stationary law of each item's position, or of each field of a `Model`.

    Parameters
    ----------
    result : Evaluation or Solution
        An `MDP` is drawn by the number of the state.
    ax : matplotlib.axes.Axes, optional
        By default a new figure's.
    items : sequence of int, optional
        The places of the items to draw. By default it is up to 12, evenly spread.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> mi.plot.stationary(mi.evaluate(item, mi.SS(3, 11))).get_ylabel()
    'share of time'
    """
    if isinstance(result, Solution):
        return _by_state(result.chain.stationary, "share of time", ax, items)
    names = _items(result) or _fields(result)
    count = len(result._laws if _items(result) else names)
    if not count:
        result._space.stationary()  # says why there is none
    places = _chosen(items, count, _MOST_CURVES)
    laws, ax = [_marginal(result, x) for x in places], _axes(ax)
    steps = []
    for (first, chances), colour in zip(laws, _colours(len(laws)), strict=False):
        edges = first + np.arange(len(chances) + 1) - 0.5
        ax.stairs(chances, edges, fill=True, alpha=0.3 / max(len(laws), 2), color=colour)
        steps.append(ax.stairs(chances, edges, color=colour, linewidth=1.5))
    ax.set(xlabel=_across(result), ylabel="share of time" + _caveat(result))
    return _finished(ax, steps, [names[x] for x in places], count)


def _by_state(values: Any, label: str, ax: Any, items: Iterable[int] | None) -> Any:
    """Of an `MDP`. Its stationary law has a row for each recurrent class."""
    rows = values if np.ndim(values) > 1 else values[None]
    places, ax = _chosen(items, rows.shape[0], _MOST_CURVES), _axes(ax)
    edges, steps = np.arange(rows.shape[1] + 1) - 0.5, []
    for place in places:
        row = rows[[place]]
        steps.append(ax.stairs(np.ravel(row.toarray() if hasattr(row, "toarray") else row), edges))
    ax.set(xlabel="number of the state", ylabel=label)
    ax.xaxis.get_major_locator().set_params(integer=True)
    return _finished(ax, steps, [f"class {place}" for place in places])


def _items(result: Evaluation) -> tuple[str, ...]:
    """There are none to draw where a state is the fields of a `Model`."""
    return () if "parts" in _evaluation(result).details else result._names


def _fields(result: Evaluation) -> tuple[str, ...]:
    return tuple(f"field {number}" for number in range(len(result._space.axes)))


def _across(result: Evaluation) -> str:
    return "position" if _items(result) else "value of the field"


def _marginal(result: Evaluation, place: int) -> tuple[int, Any]:
    """The first value, and the chances from there on."""
    if _items(result):
        law = result._laws[place].position
        return law.first, law.probabilities
    met = np.flatnonzero(result.stationary)
    values = result.states.reshape(len(result.states), -1)[met, place]
    return int(values.min()), np.bincount(values - values.min(), result.stationary[met])


def relative_values(
    result: Evaluation | Solution, ax: Any = None, *, items: Iterable[int] | None = None
) -> Any:
    """Each item's relative values by position, with the other items where the value is zero.

    For a `Model` they are by each field, with the others at the start.

    Parameters
    ----------
    result : Evaluation or Solution
        An `MDP` is drawn by the number of the state.
    ax : matplotlib.axes.Axes, optional
        By default a new figure's.
    items : sequence of int, optional
        The places of the items to draw. By default it is up to 12, evenly spread.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> mi.plot.relative_values(mi.evaluate(item, mi.SS(3, 11))).get_ylabel()
    'relative value'
    """
    if isinstance(result, Solution):
        return _by_state(
            result.values, "value" if result.gain is None else "relative value", ax, items
        )
    names = _evaluation(result)._space.leading + _items(result) or _fields(result)
    if not result._space.axes:
        result._space.relative_values()  # says why there are none
        raise InputError("the result has no relative values by position")
    axes, ax = result._space.axes[: len(names)], _axes(ax)
    home = list(getattr(result._space, "home", [axis[-1] for axis in axes]))
    lines, places = [], _chosen(items, len(axes), _MOST_CURVES)
    for index, colour in zip(places, _colours(len(places)), strict=False):
        axis = axes[index]
        lowest = getattr(result._space, "lowest", axis[0] - 3) if _items(result) else axis[0]
        positions = range(lowest, axis[-1] + 1, 1 + len(axis) // 400)
        states = ([*home[:index], x, *home[index + 1 :]] for x in positions)
        values = [result.value(state if len(state) > 1 else state[0]) for state in states]
        lines += ax.plot(
            positions, values, color=colour, marker="." * (len(positions) * len(places) < 160)
        )
    ax.set(xlabel=_across(result), ylabel="relative value" + _caveat(result))
    return _finished(ax, lines, [names[x] for x in places], len(axes))


def order_region(
    optimal: Evaluation,
    can_order: Any = None,
    ax: Any = None,
    *,
    items: Iterable[int] = (0, 1),
    choice: int = 0,
) -> Any:
    """What an optimal, look-ahead or can-order policy orders of two items, under other levels.

    `can_order` is a policy, or a result that has one. `items` are the places of the two, and any
    others stand at their mean positions.

    For any result of one item, or of a `Model`, it is the value of one choice over two fields,
    which `items` names, with the others as in the likeliest state. One field gets a curve.
    A `LotSizing` is drawn by period and stock.

    Parameters
    ----------
    optimal : Optimization
    can_order : policy or result, optional
    ax : matplotlib.axes.Axes, optional
        By default a new figure's.
    items : pair of int
    choice : int
        The place of a `Choose` among those of a `Model`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> family = mi.Family([item, item], major_cost=20)
    >>> mi.plot.order_region(mi.optimize(family, "optimal")).get_xlabel()
    'position of 1'
    """
    if isinstance(optimal, Solution):
        raise InputTypeError("an MDP has no stock or orders to draw; its actions are in policy")
    given, count = _evaluation(optimal).policy, len(_items(optimal))
    if count < 2:
        if can_order is not None:
            raise InputError(
                "the result has no pair of items, so no can_order policy can be laid over it"
            )
        return _choices(optimal, ax, items, choice)
    policy: Any = given.policy if isinstance(given, Periodic) else given
    if not hasattr(policy, "_sides"):
        raise InputError(
            "for two items or more, order_region draws only a Family's 'optimal', 'look-ahead' and "
            "can-order policies"
        )
    pair = _pair(items, count)
    ax, (one, two) = _axes(ax), (optimal._names[index] for index in pair)
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    lows, highs = policy._sides()
    lines = [range(lows[x], highs[x] + 1, 1 + (highs[x] - lows[x]) // 200) for x in pair]
    state, units = np.array([round(own.position.mean) for own in optimal._laws]), []
    for state[pair] in product(*lines):
        units.append(np.take(policy._order(tuple(state.tolist())), pair))
    ordered = np.reshape(units, (*map(len, lines), 2)) > 0
    edges = [np.append(line, line[-1] + line.step) - 0.5 for line in lines]
    colours = ListedColormap(_REGION_COLOURS)
    ax.pcolormesh(*edges, (ordered @ [1, 2]).T, cmap=colours, vmin=0, vmax=3)
    labels = [
        f"{optimal.method}: " + ("wait" if count == 2 else "neither"),
        f"order {one}",
        f"order {two}",
        "order both",
        "both go up to",
    ]
    handles = [Patch(facecolor=colour, edgecolor="0.6") for colour in _REGION_COLOURS]
    handles += ax.plot(*(np.take(lows, pair) + units[0]), "*", color="#2b7a1f", markersize=13)
    if can_order is not None:
        handles += _lay_over(ax, getattr(can_order, "policy", can_order), count, pair, edges)
        labels += ["can-order: s", "can-order: c", "can-order: S"]
    ax.set(xlabel=_plain(f"position of {one}"), ylabel=_plain(f"position of {two}"))
    ax.yaxis.get_major_locator().set_params(integer=True)
    return _finished(ax, handles, labels)


def _pair(items: Iterable[int], count: int) -> list[int]:
    pair = [_checks.whole("items", x, 0, count - 1) for x in _checks.wholes("items", items, 0, 2)]
    if pair[0] == pair[1]:
        raise InputError(f"items must be two different places, got {pair}")
    return pair


def _choices(result: Evaluation, ax: Any, items: Iterable[int], choice: int) -> Any:
    if horizon := result.total_cost is not None:
        state, box = np.zeros(2, int), result._space.sides()  # type: ignore[attr-defined]
    else:
        state, box = (
            np.array(result.states[result.stationary.argmax()], ndmin=1),
            result._space.axes,
        )
    fields = ("period", "stock") if horizon else _fields(result)
    if lone := len(box) == 1 and bool(_items(result)):  # it lists the positions after ordering
        box = (range(getattr(result._space, "lowest", box[0].start - 3), box[0].stop),)
    if not (count := np.size(result.order(state))):
        raise InputError("the Model has no Choose, so there is no order to draw")
    choice = _checks.whole("choice", choice, 0, count - 1)
    places, orders = _pair(items, len(box)) if len(box) > 1 else [0], []
    lines = [box[x][:: 1 + len(box[x]) // 200] for x in places]
    for state[places] in product(*lines):
        orders.append(np.ravel(result.order(state))[choice])
    ax, label = _axes(ax), ("order" if count == 1 else f"choice {choice}") + _caveat(result)
    if len(places) == 1:
        ax.step(lines[0], orders, where="mid")
    else:
        edges = [np.append(line, line[-1] + line.step) - 0.5 for line in lines]
        mesh = ax.pcolormesh(*edges, np.reshape(orders, list(map(len, lines))).T, cmap="Blues")
        ax.figure.colorbar(mesh, ax=ax, label=label)
        label = fields[places[1]]
    ax.set(xlabel="position" if lone else fields[places[0]], ylabel=label)
    for axis in (ax.xaxis, ax.yaxis):
        axis.get_major_locator().set_params(integer=True)
    return ax


def _lay_over(ax: Any, policy: Any, count: int, pair: list[int], edges: list[Any]) -> list[Any]:
    levels = [read_can_order(own) for own in _checks.listed("can_order", policy, "(s, c, S)")]
    _checks.whole("the length of can_order", len(levels), count, count)
    levels = [levels[index] for index in pair]
    (s, c, S), (left, right), (bottom, top) = np.transpose(levels), *(x[[0, -1]] for x in edges)
    s, c = s + 0.5, c + 0.5
    return [
        *ax.plot([s[0], s[0], right], [top, s[1], s[1]], "k-"),
        *ax.plot([left, s[0], np.nan, c[0], c[0]], [c[1], c[1], np.nan, bottom, s[1]], "k--"),
        *ax.plot(*S, "ko", fillstyle="none", markersize=12),
    ]


def regret(result: Regret, ax: Any = None, *, items: Iterable[int] | None = None) -> Any:
    """A policy's loss by state, marked by whether it orders too much there or too little.

    One field gets bars, and two get a map. The loss is summed over any other fields.

    Parameters
    ----------
    result : Regret
    ax : matplotlib.axes.Axes, optional
        By default a new figure's.
    items : sequence of int, optional
        The places of one or two fields. By default they are the first two, or under known demands
        the period.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> mi.plot.regret(mi.regret(item, mi.SS(2, 11))).get_ylabel()
    'loss'
    """
    if not isinstance(result, Regret):
        raise InputTypeError(f"a result of regret is needed, got {type(result).__name__}")
    if result._labelled:
        raise InputTypeError(
            "an MDP has actions with no size, so none is too much or too little; use to_frame()"
        )
    count, loss = len(result._fields), np.maximum(result.loss, 0)
    usual_count = min(count, 2) if result.states.dtype.kind == "i" else 1  # one stock in a period
    places = _chosen(range(usual_count) if items is None else items, count, 2)
    if not 0 < len(set(places)) == len(places) <= 2:
        raise InputError(f"items must be one place or two different ones, got {places}")
    states, ax = result._table(result.states)[:, places], _axes(ax)
    signs = np.sign(result._table(result.orders - result.best_orders).sum(axis=1))
    usual = result.visits > (1 - _DRAWN) * result.visits.max()
    edges = list(map(_cells, states[usual | (loss.cumsum() - loss < _DRAWN * loss.sum())].T))
    by_sign = {x: np.histogramdd(states, edges, weights=loss * (signs == x))[0] for x in _FAULTS}
    label = "loss" if len(places) == count else "loss, summed over the other fields"
    if len(places) == 1:
        _loss_bars(ax, edges[0], by_sign)
    else:
        met = np.histogramdd(states[usual], edges)[0] > 0
        ax.figure.colorbar(_loss_map(ax, edges, by_sign, met), ax=ax, label=label)
    names = [_plain(result._fields[x]) for x in places]
    ax.set(xlabel=names[0], ylabel=[*names, label][1])
    for axis in (ax.xaxis, ax.yaxis)[: len(places)]:
        axis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)
    if not loss.any():
        ax.set_title("The policy loses in no state", loc="right")
    return ax


def _cells(values: Any) -> Any:
    """Their edges. Each holds as many whole numbers as the next."""
    low, high = np.round([values.min(), values.max()])
    step = np.ceil((high - low + 1) / _MOST_CELLS)
    return np.arange(low, high + step + 1, step) - 0.5


def _loss_bars(ax: Any, edges: Any, by_sign: Mapping[int, Any]) -> None:
    below, width = 0, edges[1] - edges[0]
    for sign, (label, _, shade, hatch) in _FAULTS.items():
        if by_sign[sign].any():
            style = {"color": shade, "hatch": hatch, "edgecolor": "k", "linewidth": 0.6}
            ax.bar(edges[1:] - width / 2, by_sign[sign], 0.8 * width, below, label=label, **style)
            below = below + by_sign[sign]
    ax.set(xlim=edges[[0, -1]], ylim=(0, 1.05 * np.max(below) or 1))


def _loss_map(ax: Any, edges: list[Any], by_sign: Mapping[int, Any], met: Any) -> Any:
    """A cell's mark is that of its largest fault."""
    layers = np.array([by_sign[sign] for sign in _FAULTS])
    loss, size = layers.sum(axis=0), min(150 / max(met.shape), 8) ** 2
    mesh = ax.pcolormesh(*edges, loss.T, cmap="Greys", vmin=0, vmax=loss.max() or 1)
    across, up = np.meshgrid(*((x[1:] + x[:-1]) / 2 for x in edges), indexing="ij")
    losing = loss > (1 - _DRAWN) * loss.max()
    for number, (label, mark, *_) in enumerate(_FAULTS.values()):
        if (own := losing & (layers.argmax(axis=0) == number)).any():
            style = {"facecolor": "k" if number else "w", "edgecolor": "w" if number else "k"}
            ax.scatter(across[own], up[own], size, marker=mark, label=label, lw=0.6, **style)
    if (own := met & ~losing).any():
        ax.scatter(across[own], up[own], 3, "0.55", label="loses little or nothing")
    return mesh


def gaps(sweep: Sweep, ax: Any = None, *, against: str = "major_cost") -> Any:
    """Each method's gap against a parameter of a sweep; the mean, if others vary too.

    Gaps to a lower bound, where the optimum is not known, have hollow markers and a dashed line of
    their own. With neither, gaps are to the cheapest method. A cross is a policy that misses a
    fill-rate target.

    Parameters
    ----------
    sweep : Sweep
    ax : matplotlib.axes.Axes, optional
        By default a new figure's.
    against : str
        A parameter of its grid.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> family = mi.Family([item, item], major_cost=20)
    >>> rows = mi.sweep(family, {"major_cost": [5, 80]}, ["QS"], workers=1, progress=False)
    >>> mi.plot.gaps(rows).get_xlabel()
    'major cost'
    """
    if not isinstance(sweep, Sweep):
        raise InputTypeError(f"gaps takes the result of sweep, got {_checks.show(sweep)}")
    if not sweep.grid:
        raise InputError(
            "gaps draws against a parameter, and this sweep has no grid. Give sweep one, such as "
            "{'major_cost': [5, 20, 80]}, or read the gaps in its table"
        )
    _checks.choice("against", against, sweep.grid)
    kinds = [("gap", "-", "full"), ("gap_to_bound", "--", "none")]
    if unknown := all(row[key] is None for row in sweep for key, *_ in kinds):
        kinds = [("gap_to_cheapest", "-", "full")]
    points: dict[str, dict[float, list[Mapping[str, Any]]]] = {}
    for row in sweep:
        if row["method"] != "optimal" and any(row[key] is not None for key, *_ in kinds):
            points.setdefault(row["method"], {}).setdefault(row[against], []).append(row)
    if not points:
        raise InputError("no row of this sweep has a gap")
    ax, lines, bounded = _axes(ax), [], False
    for by_value, colour in zip(points.values(), _colours(len(points)), strict=False):
        drawn, values = [], sorted(by_value)
        for key, style, fill in kinds:
            groups = [[row for row in by_value[x] if row[key] is not None] for x in values]
            heights = [100 * np.mean([row[key] for row in own] or np.nan) for own in groups]
            for value, height, rows in zip(values, heights, groups, strict=True):
                if rows:
                    marker = "x" if any(row["meets_targets"] is False for row in rows) else "o"
                    ax.plot(value, height, marker, color=colour, fillstyle=fill)
            if any(groups):
                drawn += ax.plot(values, heights, style, color=colour)
                bounded |= key == "gap_to_bound"
        lines.append(drawn[0])
    ax.set_yscale("symlog", linthresh=1, linscale=0.6)
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.get_major_locator().set_params(subs=[1, 2, 5])
    ax.set_ylim(bottom=min(ax.dataLim.y0, 0))
    label = f"gap to the {'cheapest method' if unknown else 'optimum'}, %"
    ax.set(
        xlabel=_plain(against.replace("_", " ")),
        ylabel="gap, % (dashed and hollow: to a bound)" if bounded else label,
    )
    return _finished(ax, lines, list(points))


def path(
    system: object,
    policy: object,
    ax: Any = None,
    *,
    duration: float | None = None,
    seed: int = 0,
    items: Iterable[int] | None = None,
) -> Any:
    """A simulated path of each item's position, and of its stock on hand less backorders.

    It is seen at 2,000 moments, by default over about five of the slowest item's order cycles.
    A system that goes period by period is seen in 100 of them, and a `LotSizing` over its
    horizon. Stages and warehouses count as items. A `Model` shows its fields, and an `MDP` the
    number of its state. A `ConstantDemand` follows its schedule, whatever the seed.

    Parameters
    ----------
    system, policy
        As for `simulate`.
    ax : matplotlib.axes.Axes, optional
        By default a new figure's.
    duration : float, optional
    seed : int
    items : sequence of int, optional
        The places of the items to draw. By default it is up to 3, evenly spread.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> mi.plot.path(item, mi.SS(3, 11)).get_xlabel()
    'time'
    """
    span = None if duration is None else _checks.positive("duration", duration)
    times, curves, names = path_of(system, policy, read_seed(seed), span)
    names, stocked = names or item_names(items_of(system)) or ("1",), curves.shape[1] > 1
    places = _chosen(items, len(names), _MOST_PATHS)
    ax, lines, labels = _axes(ax), [], []
    for place, colour in zip(places, _colours(len(places)), strict=False):
        (first, *stocks), name = curves[:, :, place].T, names[place]
        lines += ax.step(times, first, where="post", color=colour)
        for stock in stocks:
            lines += ax.step(times, stock, where="post", color=colour, linewidth=0.8, alpha=0.5)
        labels += [f"{name}: position", f"{name}: stock"] if stocked else [name]
    ax.axhline(0, color="0.5", linewidth=0.6)
    ax.set(xlabel="time", ylabel="units" if stocked else names[0] if len(names) == 1 else "value")
    return _finished(ax, lines, labels, curves[0].size)


def _evaluation(result: Any) -> Evaluation:
    if not isinstance(result, Evaluation):
        raise InputTypeError(
            f"a result of evaluate or optimize is needed, got {type(result).__name__}"
        )
    return result


def _caveat(result: Evaluation) -> str:
    return "" if result.exact else " (approximate)"


def _axes(given: Any) -> Any:
    try:
        from matplotlib import pyplot
    except ImportError:
        raise missing_extra("a plot", "plot") from None
    return pyplot.subplots(figsize=(7.5, 4.2), layout="constrained")[1] if given is None else given


def _chosen(items: Iterable[int] | None, count: int, most: int) -> list[int]:
    if items is None:
        return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()
    return [_checks.whole("items", x, 0, count - 1) for x in _checks.wholes("items", items, 0)]


def _colours(count: int) -> Any:
    from matplotlib import colormaps, rcParams

    usual, paired = rcParams["axes.prop_cycle"].by_key().get("color", ["k"]), colormaps["tab20"]
    return cycle(
        usual if count <= len(usual) else paired([*range(0, 20, 2), *range(1, 20, 2)]).tolist()
    )


def _plain(label: str) -> str:
    """A name must not be read as mathematics."""
    return label.replace("$", r"\$")


def _finished(ax: Any, handles: list[Any], labels: Any, possible: int = 0) -> Any:
    if len(handles) > 1:
        names = [
            " " + _plain(x if len(x) < 40 else f"{x[:20]}…{x[-12:]}") for x in labels
        ]  # a leading _ would hide the entry
        title = "only some items" if len(handles) < possible else None
        ax.legend(
            handles,
            names,
            loc="upper left",
            bbox_to_anchor=(1, 1),
            frameon=False,
            title=title,
            ncols=1 + (len(handles) - 1) // 16,
        )
    return ax
