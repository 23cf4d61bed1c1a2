"""Small panels within one axes, a panel for each curve.

The curves stay the artists of the axes that the user holds, and only their coordinates and their
clipping become a panel's. So `ax.lines` and `ax.patches` do not depend on the layout.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._canvas import HEIGHT, LETTER, plain, short, size_of
from ._scales import thin_ticks, tick_room

_ASPECT = 1.4  # of a panel that looks best
_SHARED = 0.25  # of a common axis; a curve that spans less would be hard to read on it
_SMALLEST_FONT = 5.0  # points; journals take nothing smaller
_MOST_STACKED = 6


@dataclass(frozen=True)
class _Cell:
    """Places a panel whenever it is drawn, since the gaps are in points and the axes may move."""

    host: Any
    place: int
    rows: int
    columns: int
    between: float
    below: float
    title: float

    def __call__(self, _panel: Any, _renderer: Any) -> Any:
        from matplotlib.transforms import Bbox

        row, column = divmod(self.place, self.columns)
        across, up = size_of(self.host)
        between = min(self.between / across, 0.5 / self.columns)
        title, below = (min(x / up, 0.3 / self.rows) for x in (self.title, self.below))
        step, drop = (1 + between) / self.columns, (1 + below) / self.rows
        bottom = (self.rows - 1 - row) * drop
        box = Bbox.from_bounds(column * step, bottom, step - between, drop - below - title)
        return box.transformed(self.host.transAxes - self.host.figure.transSubfigure)


def height_for(count: int, *, stacked: bool = False) -> float:
    """Of a new figure with so many panels, in inches."""
    rows = min(count, _MOST_STACKED) if stacked else math.ceil(math.sqrt(count * 0.75))
    return max(HEIGHT, 0.7 + 1.3 * rows)


def panels_of(ax: Any) -> dict[str, Any]:
    """Those of an earlier plot on the same axes, by name."""
    return {x.get_label(): x for x in ax.child_axes if isinstance(x.get_axes_locator(), _Cell)}


def into_panels(
    ax: Any, curves: Mapping[str, Sequence[Any]], views: Any = None, *, stacked: bool = False
) -> None:
    """Move the artists of each name from `ax` to the panel of that name.

    `views` has two corners of what each panel must show. Panels share a scale with `ax` where all
    can be read on it, and always if there are no views.
    """
    panels, shared = panels_of(ax), [True, True]
    if views is not None:
        shared = list(np.ptp(views, axis=1).min(axis=0) >= _SHARED * np.ptp(views, axis=(0, 1)))
    if panels:
        first = next(iter(panels.values()))
        shared = [x.joined(ax, first) for x in (ax.get_shared_x_axes(), ax.get_shared_y_axes())]
    for place, (name, artists) in enumerate(curves.items()):
        if name not in panels:
            panels[name] = _panel(ax, name, shared)
        panel = panels[name]
        for artist in artists:
            artist.set(transform=panel.transData, clip_path=panel.patch, in_layout=False)
            panel.patch.sticky_edges.y.extend(artist.sticky_edges.y)
        if views is not None:
            panel.update_datalim(views[place])
            panel.autoscale_view()
    ax.set_frame_on(False)
    ax.grid(False)
    ax.tick_params(which="both", length=0, labelbottom=False, labelleft=False)
    _arrange(ax, panels, shared, stacked)


def _panel(ax: Any, name: str, shared: Sequence[bool]) -> Any:
    from matplotlib.ticker import MaxNLocator

    sharex, sharey = (ax if x else None for x in shared)
    # It is drawn before the curves, which need its place.
    panel = ax.inset_axes((0, 0, 1, 1), label=name, zorder=0, sharex=sharex, sharey=sharey)
    panel.spines[["top", "right"]].set_visible(False)
    for own, same in zip((panel.xaxis, panel.yaxis), shared, strict=True):
        if not same:
            own.set_major_locator(MaxNLocator(steps=[1, 2, 5, 10]))
    return panel


def _arrange(ax: Any, panels: Mapping[str, Any], shared: Sequence[bool], stacked: bool) -> None:
    from matplotlib import rcParams

    count, (across, up) = len(panels), size_of(ax)
    columns = math.ceil(count / _MOST_STACKED) if stacked else _columns(count, across, up)
    rows = math.ceil(count / columns)
    width, height = across / columns, up / rows
    size = max(min(0.85 * rcParams["font.size"], width / 9, height / 5), _SMALLEST_FONT)
    turn = ax.xaxis.get_major_ticks(1)[0].label1.get_rotation()
    for place, panel in enumerate(panels.values()):
        panel.tick_params(labelsize=size, length=size / 3, pad=size / 4, top=False, right=False)
        panel.tick_params(
            labelleft=not (shared[1] and place % columns),
            labelbottom=not (shared[0] and place + columns < count),
        )
        panel.tick_params("x", labelrotation=turn)
        thin_ticks(panel.yaxis, height - 2 * size, size, abreast=False)
        thin_ticks(panel.xaxis, width - size, size, abreast=not turn)
    left = max(tick_room(x.yaxis, size) for x in panels.values()) + size
    low = size + (max(tick_room(x.xaxis, size) for x in panels.values()) if turn else size)
    between, below = size * 1.4 + left * (not shared[1]), size + low * (not shared[0])
    letters = max(int((width - between / 2) / (0.9 * LETTER * size)), 5)
    for place, (name, panel) in enumerate(panels.items()):
        panel.set_axes_locator(_Cell(ax, place, rows, columns, between, below, 1.5 * size))
        title = f"item {name}" if name.isdecimal() else name  # a bare number looks like a tick
        panel.set_title(plain(short(title, letters)), fontsize=size, y=1, pad=size / 3)
    ax.xaxis.labelpad, ax.yaxis.labelpad = (rcParams["axes.labelpad"] + x for x in (low, left))


def _columns(count: int, across: float, up: float) -> int:
    """The number that makes the panels largest, and leaves few cells empty."""

    def merit(columns: int) -> float:
        rows = math.ceil(count / columns)
        return min(across / columns / _ASPECT, up / rows) * count / (rows * columns)

    return max(range(1, count + 1), key=merit)
