"""Where a policy loses."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mdp_inv._model.regret import Regret
from mdp_inv._support.errors import InputError, InputTypeError

from ._canvas import axes_for, short, size_of, whole_ticks
from ._legend import add_legend
from ._places import chosen
from ._scales import set_label

_MOST_CELLS, _DRAWN = 40, 0.999  # along a side, so that marks fit; the share of the loss in view
_FAULTS = {  # by the sign of the units less the best: a label, a mark, a shade and a hatch
    1: ("orders too much", "^", "0.25", ""),
    -1: ("orders too little", "v", "1", "////"),
    0: ("orders the same total", "s", "0.7", ""),
}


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
    places = chosen(range(usual_count) if items is None else items, count, 2)
    if not 0 < len(set(places)) == len(places) <= 2:
        raise InputError(f"items must be one place or two different ones, got {places}")
    states, ax = result._table(result.states)[:, places], axes_for(ax)
    signs = np.sign(result._table(result.orders - result.best_orders).sum(axis=1))
    usual = result.visits > (1 - _DRAWN) * result.visits.max()
    edges = list(map(_cells, states[usual | (loss.cumsum() - loss < _DRAWN * loss.sum())].T))
    by_sign = {x: np.histogramdd(states, edges, weights=loss * (signs == x))[0] for x in _FAULTS}
    label = "loss" if len(places) == count else "loss, summed over the other fields"
    if len(places) == 1:
        _loss_bars(ax, edges[0], by_sign)
    else:
        met = np.histogramdd(states[usual], edges)[0] > 0
        mesh = _loss_map(ax, edges, by_sign, met)
        ax.figure.colorbar(mesh, ax=ax, label=label)
    names = [short(result._fields[x]) for x in places]
    set_label(ax.xaxis, names[0])
    set_label(ax.yaxis, [*names, label][1])
    whole_ticks(*(ax.xaxis, ax.yaxis)[: len(places)])
    add_legend(ax, list(zip(*ax.get_legend_handles_labels(), strict=True)), below=True)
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
    loss, size = layers.sum(axis=0), min(0.7 * min(np.divide(size_of(ax), met.shape)), 7) ** 2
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
