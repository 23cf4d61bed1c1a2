"""A curve for each item by its position: the stationary law, or the relative values."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from mdp_inv._model.results import Evaluation
from mdp_inv._support.errors import InputError
from mdp_inv.markov import Solution

from ._canvas import HEIGHT, Style, axes_for, short, styles_for, whole_ticks
from ._legend import add_legend, keep_on_page
from ._panels import height_for, into_panels, panels_of
from ._places import caveat, chosen, distinct, evaluation, fields_in, items_in, left_out
from ._scales import set_label

_MOST_CURVES = 12  # by default; more panels would be too small for a page
_MOST_OVERLAID = 3  # more cannot be told apart without colour
_MOST_POINTS, _MOST_MARKED = 400, 40  # of one curve
_UNSEEN = 1e-5  # of the highest chance; far less than the width of a line

Curve = tuple[Any, Any]  # whole numbers, and the height at each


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
        More than three get a small panel each.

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
        return _by_state(result.chain.stationary, _law, "share of time", ax, items)
    names = items_in(result) or fields_in(result)
    count = len(result._laws if items_in(result) else names)
    if not count:
        result._space.stationary()  # says why there is none
    laws = {x: _marginal(result, x) for x in chosen(items, count, _MOST_CURVES)}
    labels = _across(result), "share of time" + caveat(result)
    return _draw(ax, _law, laws, names[:count], labels)


def _marginal(result: Evaluation, place: int) -> Curve:
    if items_in(result):
        law = result._laws[place].position
        return law.first + np.arange(len(law.probabilities)), law.probabilities
    met = np.flatnonzero(result.stationary)
    values = result.states.reshape(len(result.states), -1)[met, place]
    chances = np.bincount(values - values.min(), result.stationary[met])
    return values.min() + np.arange(len(chances)), chances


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
        More than three get a small panel each.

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
        label = "value" if result.gain is None else "relative value"
        return _by_state(result.values, _steps, label, ax, items)
    names = evaluation(result)._space.leading + items_in(result) or fields_in(result)
    if not result._space.axes:
        result._space.relative_values()  # says why there are none
        raise InputError("the result has no relative values by position")
    axes = result._space.axes[: len(names)]
    values = {x: _values(result, axes, x) for x in chosen(items, len(axes), _MOST_CURVES)}
    labels = _across(result), "relative value" + caveat(result)
    return _draw(ax, _line, values, distinct(names[: len(axes)]), labels)


def _values(result: Evaluation, axes: Sequence[range], place: int) -> Curve:
    axis, home = axes[place], list(getattr(result._space, "home", [own[-1] for own in axes]))
    lowest = getattr(result._space, "lowest", axis[0] - 3) if items_in(result) else axis[0]
    positions = range(lowest, axis[-1] + 1, 1 + len(axis) // _MOST_POINTS)
    states = ([*home[:place], x, *home[place + 1 :]] for x in positions)
    return positions, [result.value(state if len(state) > 1 else state[0]) for state in states]


def _across(result: Evaluation) -> str:
    return "position" if items_in(result) else "value of the field"


def _by_state(
    values: Any, pen: Callable[..., list[Any]], label: str, ax: Any, items: Iterable[int] | None
) -> Any:
    """Of an `MDP`. Its stationary law has a row for each recurrent class."""
    rows, curves = values if np.ndim(values) > 1 else values[None], {}
    for place in chosen(items, rows.shape[0], _MOST_CURVES):
        row = rows[[place]]
        heights = np.ravel(row.toarray() if hasattr(row, "toarray") else row)
        curves[place] = np.arange(len(heights)), heights
    names = [f"class {place}" for place in range(rows.shape[0])]
    return _draw(ax, pen, curves, names, ("number of the state", label))


def _draw(
    ax: Any,
    pen: Callable[..., list[Any]],
    curves: dict[int, Curve],
    names: Sequence[str],
    labels: tuple[str, str],
) -> Any:
    """`pen` draws one curve, and returns its artists. The last stands for it in the legend."""
    apart = len(curves) > _MOST_OVERLAID
    ax = axes_for(ax, height_for(len(curves)) if apart else HEIGHT)
    apart |= bool(panels_of(ax))
    styles, before = styles_for(ax, len(curves), apart=apart), ax.dataLim.frozen()
    drawn = {
        names[place]: pen(ax, *curve, style, apart)
        for (place, curve), style in zip(curves.items(), styles, strict=True)
    }
    views = [_view(*curve, pen) for curve in curves.values()]
    ax.dataLim.set(before)
    ax.update_datalim(np.reshape(views, (-1, 2)))
    if apart:
        into_panels(ax, drawn, views)
    whole_ticks(*(own.xaxis for own in (ax, *ax.child_axes)))
    set_label(ax.xaxis, labels[0])
    set_label(ax.yaxis, labels[1])
    entries = [(own[-1], short(name)) for name, own in drawn.items()]
    named = len(names) > 1 and not apart
    add_legend(ax, entries if named else [], left_out(curves, len(names)), below=apart)
    if apart:
        keep_on_page(ax)
    return ax


def _view(values: Any, heights: Any, pen: Callable[..., list[Any]]) -> Any:
    """Two corners of what must be seen. A law's far tails cannot be, and would squeeze the rest."""
    values, heights = np.asarray(values), np.asarray(heights)
    if pen is _line:
        heights = heights[np.isfinite(heights)]
        return [(values[0], heights.min()), (values[-1], heights.max())]
    if pen is _law:
        values = values[heights >= _UNSEEN * heights.max()]
    heights = np.append(heights[np.isfinite(heights)], 0)
    return [(values[0] - 0.5, heights.min()), (values[-1] + 0.5, heights.max())]


def _law(ax: Any, values: Any, chances: Any, style: Style, small: bool) -> list[Any]:
    shade = ax.stairs(chances, _edges(values), fill=True, alpha=0.15, color=style.colour, lw=0)
    return [shade, *_steps(ax, values, chances, style, small)]


def _steps(ax: Any, values: Any, heights: Any, style: Style, small: bool) -> list[Any]:
    look = {"color": style.colour, "linestyle": style.dashes, "linewidth": 1 if small else 1.5}
    return [ax.stairs(heights, _edges(values), **look)]


def _edges(values: Any) -> Any:
    return np.append(values, values[-1] + 1) - 0.5


def _line(ax: Any, positions: Any, values: Any, style: Style, small: bool) -> list[Any]:
    marked = len(positions) == 1 or (len(positions) <= _MOST_MARKED and not small)
    look = {"color": style.colour, "linestyle": style.dashes, "linewidth": 1.2 if small else 1.5}
    return ax.plot(positions, values, marker=style.marker * marked, markersize=4, **look)
