"""One simulated path."""

from collections.abc import Iterable
from typing import Any

from mdp_inv._model.item import item_names, items_of
from mdp_inv._simulation.run import read_seed
from mdp_inv._support import checks
from mdp_inv._verbs.simulate import path_of

from ._canvas import Style, axes_for, short, styles_for, whole_ticks, zero_line
from ._legend import add_legend
from ._panels import height_for, into_panels, panels_of
from ._places import chosen, distinct, left_out
from ._scales import set_label

_MOST_PATHS = 3  # by default, so that each has height enough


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
        Two or more get a panel each, one above another.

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
    span = None if duration is None else checks.positive("duration", duration)
    times, curves, names = path_of(system, policy, read_seed(seed), span)
    names = distinct(names or item_names(items_of(system)) or ("1",))
    stocked = curves.shape[1] > 1
    places = list(dict.fromkeys(chosen(items, len(names), _MOST_PATHS)))
    ax = axes_for(ax, height_for(len(places), stacked=True))
    (style,) = styles_for(ax, 1)
    drawn = {names[x]: _steps(ax, times, curves[:, :, x].T, style) for x in places}
    if len(drawn) > 1 or panels_of(ax):
        lows, highs = curves.min(axis=(0, 1), initial=0), curves.max(axis=(0, 1), initial=0)
        views = [[(times[0], lows[x]), (times[-1], highs[x])] for x in places]
        into_panels(ax, drawn, views, stacked=True)
    zero_line(ax)
    if (curves == curves.round()).all():
        whole_ticks(*(own.yaxis for own in (ax, *ax.child_axes)))
    set_label(ax.xaxis, "time")
    set_label(ax.yaxis, "units" if stocked else names[places[0]] if len(drawn) == 1 else "value")
    name, (position, *stock) = next(iter(drawn.items()))
    whose = f"{short(name)}: " * (len(names) > len(drawn) == 1)
    entries = [(position, f"{whose}position"), (tuple(stock[::-1]), f"{whose}stock")]
    add_legend(ax, entries if stocked else [], left_out(places, len(names)), below=True)
    return ax


def _steps(ax: Any, times: Any, curves: Any, style: Style) -> list[Any]:
    """The position is a line, and any stock is shaded from zero."""
    look = {"where": "post", "color": style.colour, "linestyle": style.dashes}
    drawn = ax.step(times, curves[0], linewidth=1.4, zorder=2.1, **look)
    for stock in curves[1:]:
        drawn += ax.step(times, stock, linewidth=0.5, alpha=0.7, **look)
        drawn.append(ax.fill_between(times, stock, step="post", fc=style.colour, alpha=0.2, lw=0))
    return drawn
