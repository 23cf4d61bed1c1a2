"""What a policy orders in each state."""

from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np

from mdp_inv._model.results import Evaluation
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError, InputTypeError
from mdp_inv._systems.family.common.at_reviews import Periodic
from mdp_inv._systems.item.policies import read_can_order
from mdp_inv.markov import Solution

from ._canvas import axes_for, short, whole_ticks
from ._legend import add_legend
from ._places import caveat, evaluation, fields_in, items_in
from ._scales import set_label

# A colour and a hatch for neither item, the first, the second and both, from light to dark.
_REGIONS = (("#ffffff", ""), ("#d3e6f5", "///"), ("#fdd0a2", "..."), ("#7fb77e", ""))
_HATCH = "0.5"
# Without edges, a PDF shows hairlines between the cells.
_SEAMLESS = {"edgecolors": "face", "linewidth": 0.5, "antialiased": True}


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
    given, count = evaluation(optimal).policy, len(items_in(optimal))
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
    one, two = (short(optimal._names[index]) for index in pair)
    lows, highs = policy._sides()
    lines = [range(lows[x], highs[x] + 1, 1 + (highs[x] - lows[x]) // 200) for x in pair]
    state, units = np.array([round(own.position.mean) for own in optimal._laws]), []
    for state[pair] in product(*lines):
        units.append(np.take(policy._order(tuple(state.tolist())), pair))
    ordered = np.reshape(units, (*map(len, lines), 2)) > 0
    edges = _edges(lines)
    ax = axes_for(ax)
    handles = _regions(ax, edges, ordered @ [1, 2])
    labels = [
        f"{optimal.method}: " + ("wait" if count == 2 else "neither"),
        f"order {one}",
        f"order {two}",
        "order both",
        "both go up to",
    ]
    handles += ax.plot(*(np.take(lows, pair) + units[0]), "*", color="k", markersize=10)
    if can_order is not None:
        handles += _lay_over(ax, getattr(can_order, "policy", can_order), count, pair, edges)
        labels += ["can-order: s", "can-order: c", "can-order: S"]
    set_label(ax.xaxis, f"position of {one}")
    set_label(ax.yaxis, f"position of {two}")
    whole_ticks(ax.xaxis, ax.yaxis)
    add_legend(ax, list(zip(handles, labels, strict=True)))
    return ax


def _edges(lines: Iterable[range]) -> list[Any]:
    return [np.append(line, line[-1] + line.step) - 0.5 for line in lines]


def _regions(ax: Any, edges: list[Any], kinds: Any) -> list[Any]:
    """Shade and hatch each cell by its place in `_REGIONS`. It returns a sample of each."""
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch, PathPatch
    from matplotlib.path import Path

    colours = ListedColormap([colour for colour, _ in _REGIONS])
    ax.pcolormesh(*edges, kinds.T, cmap=colours, vmin=0, vmax=len(_REGIONS) - 1, **_SEAMLESS)
    for kind, (_, hatch) in enumerate(_REGIONS):
        if hatch and (kinds == kind).any():  # a mesh takes no hatch, so its runs of cells get one
            column, end = np.nonzero(np.diff(kinds == kind, prepend=False, append=False))
            left, right = (edges[0][column[::2] + x] for x in (0, 1))
            low, high = (edges[1][end[x::2]] for x in (0, 1))
            corners = np.transpose([[left, right, right, left], [low, low, high, high]])
            runs = Path.make_compound_path_from_polys(corners)
            ax.add_patch(PathPatch(runs, fill=False, hatch=hatch, edgecolor=_HATCH, linewidth=0))
    return [Patch(facecolor=x, hatch=hatch, edgecolor=_HATCH, lw=0.6) for x, hatch in _REGIONS]


def _pair(items: Iterable[int], count: int) -> list[int]:
    pair = [checks.whole("items", x, 0, count - 1) for x in checks.wholes("items", items, 0, 2)]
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
    fields = ("period", "stock") if horizon else fields_in(result)
    if lone := len(box) == 1 and bool(items_in(result)):  # it lists the positions after ordering
        box = (range(getattr(result._space, "lowest", box[0].start - 3), box[0].stop),)
    if not (count := np.size(result.order(state))):
        raise InputError("the Model has no Choose, so there is no order to draw")
    choice = checks.whole("choice", choice, 0, count - 1)
    places, orders = _pair(items, len(box)) if len(box) > 1 else [0], []
    lines = [box[x][:: 1 + len(box[x]) // 200] for x in places]
    for state[places] in product(*lines):
        orders.append(np.ravel(result.order(state))[choice])
    ax, label = axes_for(ax), ("order" if count == 1 else f"choice {choice}") + caveat(result)
    if len(places) == 1:
        ax.step(lines[0], orders, where="mid")
    else:
        edges = _edges(lines)
        mesh = ax.pcolormesh(
            *edges, np.reshape(orders, list(map(len, lines))).T, cmap="Blues", **_SEAMLESS
        )
        whole_ticks(ax.figure.colorbar(mesh, ax=ax, label=label).ax.yaxis)
        label = fields[places[1]]
    set_label(ax.xaxis, "position" if lone else fields[places[0]])
    set_label(ax.yaxis, label)
    whole_ticks(ax.xaxis, ax.yaxis)
    return ax


def _lay_over(ax: Any, policy: Any, count: int, pair: list[int], edges: list[Any]) -> list[Any]:
    levels = [read_can_order(own) for own in checks.listed("can_order", policy, "(s, c, S)")]
    checks.whole("the length of can_order", len(levels), count, count)
    levels = [levels[index] for index in pair]
    (s, c, S), (left, right), (bottom, top) = np.transpose(levels), *(x[[0, -1]] for x in edges)
    s, c = s + 0.5, c + 0.5
    return [
        *ax.plot([s[0], s[0], right], [top, s[1], s[1]], "k-"),
        *ax.plot([left, s[0], np.nan, c[0], c[0]], [c[1], c[1], np.nan, bottom, s[1]], "k--"),
        *ax.plot(*S, "ko", fillstyle="none", markersize=13),
    ]
