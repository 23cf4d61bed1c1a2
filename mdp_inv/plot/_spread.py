"""A figure of each method over all the cases of a sweep: every point, and a box."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ._canvas import LETTER, axes_for, size_of, styles_for, zero_line
from ._legend import add_legend, keep_on_page
from ._methods import Key, Point, marks_of
from ._scales import NOTHING, fit_ticks, font_size, name_ticks, scale_per_cent, set_label

_FEWEST_BOXED = 5  # points; fewer have no quartiles to speak of
_MOST_VECTORS = 2000  # points; more go into a PDF as an image, to keep it small
_HALF_BOX, _HALF_STRIP = 0.3, 0.22  # of the distance between methods
_GOLDEN = (5**0.5 - 1) / 2  # its multiples fill a strip evenly, and the same way each time


def draw_spread(ax: Any, methods: Mapping[str, Sequence[Point]], key: Key) -> Any:
    ax = axes_for(ax, 1.3 + 0.45 * len(methods))
    (style,), groups, boxed = styles_for(ax, 1), [], False
    points = [x for own in methods.values() for x in own]
    for place, own in enumerate(methods.values()):
        _, values, hollow, _ = np.array(own).T
        groups.append(values)
        _strip(ax, place, values, hollow > 0, style.colour, len(points) > _MOST_VECTORS)
        if len(values) >= _FEWEST_BOXED and np.ptp(values) > NOTHING:
            _box(ax, place, values)
            boxed = True
    zero_line(ax, upright=True)
    scale_per_cent(ax.xaxis, groups, key.finest)
    letters = int(0.45 * size_of(ax)[0] / (LETTER * font_size(ax.yaxis)))
    name_ticks(ax.yaxis, list(methods), max(letters, 16))
    ax.set_ylim(len(methods) - 0.5, -0.5)
    ax.tick_params("y", length=0)
    set_label(ax.xaxis, key.label)
    notes = ["box: median and quartiles"] * boxed + list(key.notes)
    add_legend(ax, marks_of(points, key), notes, below=True)
    keep_on_page(ax)
    fit_ticks(ax, [ax.xaxis])
    return ax


def _strip(ax: Any, place: int, values: Any, hollow: Any, colour: Any, as_image: bool) -> None:
    """The points shrink as they grow in number, but the two extremes are always plain to see."""
    offsets = (np.arange(len(values)) * _GOLDEN + 0.5) % 1 * 2 - 1
    sizes = np.full(len(values), np.clip(1500 / len(values), 1.5, 20))
    sizes[[values.argmin(), values.argmax()]] = 20
    for own, face in ((~hollow, colour), (hollow, "none")):
        if own.any():
            look = {"facecolor": face, "edgecolor": colour, "linewidth": 0.6, "alpha": 0.65}
            heights = place + _HALF_STRIP * offsets[own]
            ax.scatter(values[own], heights, sizes[own], rasterized=as_image, zorder=2, **look)


def _box(ax: Any, place: int, values: Any) -> None:
    first, median, third = np.percentile(values, [25, 50, 75])
    low, high = place - _HALF_BOX, place + _HALF_BOX
    ax.plot([first, third, third, first, first], [low, low, high, high, low], "k-", linewidth=0.8)
    ax.plot([median, median], [low, high], "k-", linewidth=1.8, solid_capstyle="butt")
