"""Pictures of results. They need the extra `plot`.

Each function draws on `ax`, or on a new figure, and returns the Matplotlib axes.
"""

from collections.abc import Iterable, Mapping
from itertools import cycle, product
from typing import Any

import numpy as np

from mdp_inv._model.item import item_names
from mdp_inv._model.results import Evaluation
from mdp_inv._simulation.path import path_of
from mdp_inv._simulation.run import read_seed
from mdp_inv._support.errors import InputError, InputTypeError, missing_extra
from mdp_inv._systems.family.look_ahead import LookAhead
from mdp_inv._systems.family.order_table import OrderTable
from mdp_inv._systems.item.policies import read_can_order
from mdp_inv._verbs.simulate import scenario_of
from mdp_inv._workbench.sweeps.table import Sweep

from ._support import checks as _checks

__all__ = ["gaps", "order_region", "path", "relative_values", "stationary"]

_REGION_COLOURS = ("#ffffff", "#9ecae1", "#fdd0a2", "#b8ddb0")


def stationary(result: Evaluation, ax: Any = None) -> Any:
    """The stationary law of each item's position."""
    laws, ax = [own.position for own in _evaluation(result)._laws], _axes(ax)
    steps = []
    for law, colour in zip(laws, _colours(), strict=False):
        edges = np.arange(law.first, law.last + 2) - 0.5
        ax.stairs(law.probabilities, edges, fill=True, alpha=0.15, color=colour)
        steps.append(ax.stairs(law.probabilities, edges, color=colour, linewidth=1.5))
    ax.set(xlabel="position", ylabel="share of time" + _caveat(result))
    return _finished(ax, steps, result._names)


def relative_values(result: Evaluation, ax: Any = None) -> Any:
    """Each item's relative values by position, with the other items where the value is zero."""
    names = _evaluation(result)._space.leading + result._names
    axes, ax = result._space.axes[: len(names)], _axes(ax)
    home = list(getattr(result._space, "home", [axis[-1] for axis in axes]))
    lines = []
    for index, axis in enumerate(axes):
        positions = range(
            getattr(result._space, "lowest", axis[0] - 3), axis[-1] + 1, 1 + len(axis) // 400
        )
        states = ([*home[:index], x, *home[index + 1 :]] for x in positions)
        values = [result.value(state if len(state) > 1 else state[0]) for state in states]
        lines += ax.plot(positions, values, marker="." if len(positions) < 80 else "")
    ax.set(xlabel="position", ylabel="relative value" + _caveat(result))
    return _finished(ax, lines, names)


def order_region(
    optimal: Evaluation, can_order: Any = None, ax: Any = None, *, items: Iterable[int] = (0, 1)
) -> Any:
    """What the optimal or look-ahead policy orders of two items, with a can-order policy over it.

    `can_order` is a policy, or a result that has one. `items` are the places of the two, and any
    others stand at their mean positions.
    """
    policy, count = _evaluation(optimal).policy, len(optimal._names)
    if not isinstance(policy, OrderTable | LookAhead) or count < 2:
        raise InputError(
            "order_region takes the result of 'optimal' or 'look-ahead', for two items or more"
        )
    pair = [_checks.whole("items", x, 0, count - 1) for x in _checks.wholes("items", items, 0, 2)]
    if pair[0] == pair[1]:
        raise InputError(f"items must be two different places, got {pair}")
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


def gaps(sweep: Sweep, ax: Any = None, *, against: str = "major_cost") -> Any:
    """Each method's gap against a parameter of a sweep; the mean, if others vary too.

    A hollow marker is a gap to a lower bound, where the optimum is not known. A cross is a policy
    that misses a fill-rate target.
    """
    if not isinstance(sweep, Sweep):
        raise InputTypeError(f"gaps takes the result of sweep, got {_checks.show(sweep)}")
    _checks.choice("against", against, sweep.grid)
    points: dict[str, dict[float, list[Mapping[str, Any]]]] = {}
    for row in sweep:
        if row["method"] != "optimal" and (row["gap"], row["gap_to_bound"]) != (None, None):
            points.setdefault(row["method"], {}).setdefault(row[against], []).append(row)
    if not points:
        raise InputError("no row of this sweep has a gap")
    ax, lines, bounded = _axes(ax), [], False
    for by_value, colour in zip(points.values(), _colours(), strict=False):
        heights = []
        for value, rows in sorted(by_value.items()):
            exact = all(row["gap"] is not None for row in rows)
            heights.append(100 * np.mean([row["gap_to_bound"] or row["gap"] or 0 for row in rows]))
            marker = "x" if any(row["meets_targets"] is False for row in rows) else "o"
            ax.plot(value, heights[-1], marker, color=colour, fillstyle="full" if exact else "none")
            bounded |= not exact
        lines += ax.plot(sorted(by_value), heights, color=colour)
    ax.set_yscale("symlog", linthresh=1, linscale=0.6)
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.get_major_locator().set_params(subs=[1, 2, 5])
    ax.set_ylim(bottom=min(ax.dataLim.y0, 0))
    ax.set(
        xlabel=_plain(against.replace("_", " ")),
        ylabel="gap, %" + " (hollow: to a bound)" * bounded,
    )
    return _finished(ax, lines, list(points))


def path(
    system: object, policy: object, ax: Any = None, *, duration: float | None = None, seed: int = 0
) -> Any:
    """A simulated path of each item's position, and of its stock on hand less backorders.

    It is seen at 2,000 moments, by default over about five of the slowest item's order cycles.
    """
    scenario = scenario_of(system, policy)
    span = None if duration is None else _checks.positive("duration", duration)
    times, positions, levels = path_of(scenario, read_seed(seed), span)
    ax, lines, labels = _axes(ax), [], []
    for name, position, level, colour in zip(
        item_names(scenario.items), positions.T, levels.T, _colours(), strict=False
    ):
        lines += ax.step(times, position, where="post", color=colour)
        lines += ax.step(times, level, where="post", color=colour, linewidth=0.8, alpha=0.5)
        labels += [f"{name}: position", f"{name}: stock"]
    ax.axhline(0, color="0.5", linewidth=0.6)
    ax.set(xlabel="time", ylabel="units")
    return _finished(ax, lines, labels)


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


def _colours() -> Any:
    from matplotlib import rcParams

    return cycle(rcParams["axes.prop_cycle"].by_key().get("color", ["k"]))


def _plain(label: str) -> str:
    """A name must not be read as mathematics."""
    return label.replace("$", r"\$")


def _finished(ax: Any, handles: list[Any], labels: Any) -> Any:
    if len(handles) > 1:
        names = [" " + _plain(label) for label in labels]  # a leading _ would hide the entry
        ax.legend(handles, names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax
