"""A figure of each method against a parameter of a sweep: its mean, and its range."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import InputError
from mdp_inv._workbench.sweeps.table import Sweep

from ._canvas import HEIGHT, LETTER, Style, axes_for, short, size_of, styles_for, zero_line
from ._legend import Entry, add_legend, keep_on_page
from ._panels import height_for, into_panels, panels_of
from ._scales import fit_ticks, font_size, name_ticks, scale_parameter, scale_per_cent, set_label

_MOST_OVERLAID = 6  # as many as there are markers that cannot be mistaken
_MOST_MARKED = 25  # values of the parameter; with more, markers would hide the line
_NUDGE, _CLUSTER = 5.0, 0.4  # between methods in points; the most of a gap that they may fill
_CROSS: dict[str, Any] = {"marker": "x", "color": "k", "linestyle": "", "markersize": 9}


class Point(NamedTuple):
    """One row's figure."""

    row: int  # its place in the sweep
    per_cent: float
    hollow: bool = False
    crossed: bool = False


class Key(NamedTuple):
    """What a plot's labels say."""

    label: str
    finest: float  # the smallest power of ten that is of interest, in per cent
    hollow: str = ""  # the meaning of a hollow marker, unless `label` gives it
    crossed: str = ""
    notes: Sequence[str] = ()
    signed: bool = False
    hollow_apart: bool = False  # hollow points are another figure, and get a line of their own


@dataclass(frozen=True)
class Parameter:
    """Where each row of a sweep stands along the axis."""

    name: str
    places: list[Any]  # None where the row's case has no value
    categories: list[str]  # empty if the values are numbers


def parameter_of(sweep: Sweep, name: str) -> Parameter:
    values = sweep._parameter(name)
    if name != "case" and not any(isinstance(x, str) for x in values):
        return Parameter(name, values, [])
    categories = [x for x in dict.fromkeys(values) if x is not None]
    order: dict[object, int] = {x: place for place, x in enumerate(categories)}
    return Parameter(name, [order.get(x) for x in values], list(map(str, categories)))


def draw_against(
    ax: Any, parameter: Parameter, methods: Mapping[str, Sequence[Point]], key: Key
) -> Any:
    placed = {
        name: kept
        for name, own in methods.items()
        if (kept := [x for x in own if parameter.places[x.row] is not None])
    }
    if not placed:
        raise InputError(f"no row that can be drawn has a value of {parameter.name!r}")
    apart = len(placed) > _MOST_OVERLAID
    ax = axes_for(ax, height_for(len(placed)) if apart else HEIGHT)
    apart |= bool(panels_of(ax))
    points = [x for own in placed.values() for x in own]
    values = np.unique([x for x in parameter.places if x is not None]).astype(float)
    dashed = key.hollow_apart and any(x.hollow for x in points)
    drawn, samples, collections = {}, [], len(ax.collections)
    for (name, own), style in zip(
        placed.items(), styles_for(ax, len(placed), apart=apart), strict=True
    ):
        style = style._replace(
            dashes="" if parameter.categories else "-" if dashed else style.dashes
        )
        drawn[name] = _series(ax, parameter, values, own, style, key, small=apart)
        samples.append((_sample(style.colour, style.dashes, style.marker), name))
    ax.update_datalim([(values[0], 0), (values[-1], 0)])
    ax.margins(0.08)  # markers at the ends need more than the usual room
    _scale_across(ax, parameter, values, 4 if apart else 1)
    heights = [np.array([x.per_cent for x in own]) for own in placed.values()]
    scale_per_cent(ax.yaxis, heights, key.finest)
    ranged = len(ax.collections) > collections
    if apart:
        into_panels(ax, drawn)
    elif ranged or parameter.categories:
        _nudge(ax, values, list(drawn.values()))
    if key.signed:
        zero_line(ax)
    set_label(ax.xaxis, short(parameter.name.replace("_", " ")))
    set_label(ax.yaxis, key.label)
    notes = ["mean and range"] * ranged + list(key.notes)
    if lacking := sum(map(len, methods.values())) - len(points):
        notes.append(f"left out: {rows(lacking)} with no {short(parameter.name)}")
    add_legend(ax, samples * (not apart) + marks_of(points, key), notes, below=apart)
    keep_on_page(ax)
    if not apart:
        fit_ticks(ax, [ax.xaxis, ax.yaxis])
    return ax


def rows(count: int, kind: str = "") -> str:
    return f"{count:,} {kind}row{'s' * (count != 1)}"


def marks_of(points: Sequence[Point], key: Key) -> list[Entry]:
    """The legend's entries for the marks that are in use."""
    from matplotlib.lines import Line2D

    entries: list[Entry] = []
    if key.hollow and any(x.hollow for x in points):
        entries.append((_sample("k", "", "o", markerfacecolor="w"), key.hollow))
    if any(x.crossed for x in points):
        entries.append((Line2D([], [], **_CROSS), key.crossed))
    return entries


def _sample(colour: Any, dashes: Any, marker: str, **look: Any) -> Any:
    from matplotlib.lines import Line2D

    return Line2D([], [], color=colour, linestyle=dashes, marker=marker, markersize=5, **look)


def _series(
    ax: Any,
    parameter: Parameter,
    values: Floats,
    points: Sequence[Point],
    style: Style,
    key: Key,
    *,
    small: bool,
) -> list[Any]:
    """The artists of one method. Its line breaks at a value where it has no figure."""
    at = np.searchsorted(values, [parameter.places[x.row] for x in points])
    _, heights, hollow, crossed = np.array(points).T
    look = {"color": style.colour, "marker": style.marker, "markersize": 3.5 if small else 5}
    drawn, parts = [], [(hollow >= 0, style.dashes)]
    if key.hollow_apart:
        parts = [(hollow == 0, style.dashes), (hollow == 1, style.dashes and "--")]
    for part, dashes in parts:
        if not part.any():
            continue
        counts, sums, hollows, crosses = (
            np.bincount(at[part], x, len(values))
            for x in (None, heights[part], hollow[part], crossed[part])
        )
        means = np.divide(sums, counts, out=np.full(len(values), np.nan), where=counts > 0)
        low, high = means.copy(), means.copy()
        np.minimum.at(low, at[part], heights[part])
        np.maximum.at(high, at[part], heights[part])
        if (many := counts > 1).any():
            bars = values[many], low[many], high[many]
            drawn.append(ax.vlines(*bars, color=style.colour, linewidth=0.8))
        marked = _marked(counts > 0, every=not dashes)
        if (own := marked & (hollows > 0)).any():
            drawn += ax.plot(values[own], means[own], ls="", mfc="w", zorder=2.2, **look)
        if (own := crosses > 0).any():
            drawn += ax.plot(values[own], means[own], zorder=2.3, **_CROSS)
        full = marked & (hollows == 0)
        drawn += ax.plot(values, means, ls=dashes, lw=1.3, markevery=full.tolist(), **look)
    return drawn


def _marked(known: Any, *, every: bool) -> Any:
    """Some of a long line's points, and each that no line reaches."""
    step = 1 if every or len(known) <= _MOST_MARKED else 2 * len(known) // _MOST_MARKED
    around = np.pad(known, 1)
    return known & ((np.arange(len(known)) % step == 0) | ~(around[:-2] | around[2:]))


def _scale_across(ax: Any, parameter: Parameter, values: Floats, columns: int) -> None:
    if not (names := parameter.categories):
        scale_parameter(ax.xaxis, values)
        return
    (across, up), letter = size_of(ax), LETTER * font_size(ax.xaxis)
    letters = int(across / columns / len(names) / letter)
    if max(map(len, names)) >= letters:
        ax.tick_params("x", labelrotation=90)
        letters = max(int(0.55 * up / letter), 8)
    name_ticks(ax.xaxis, names, letters)
    ax.set_xlim(-0.5, len(names) - 0.5)


def _nudge(ax: Any, values: Floats, drawn: Sequence[Sequence[Any]]) -> None:
    """Set the methods side by side, so that no bar hides another. Their data stay as they are."""
    from matplotlib.transforms import ScaledTranslation

    ends, places = map(ax.xaxis.get_transform().transform, (np.array(ax.get_xlim()), values))
    gap = size_of(ax)[0] * min(np.diff(places).min(initial=np.inf) / np.ptp(ends), 0.2)
    step = min(_NUDGE, _CLUSTER * gap / len(drawn))
    for place, artists in enumerate(drawn):
        inches = step * (place - (len(drawn) - 1) / 2) / 72
        for artist in artists:
            artist.set_transform(
                ax.transData + ScaledTranslation(inches, 0, ax.figure.dpi_scale_trans)
            )
