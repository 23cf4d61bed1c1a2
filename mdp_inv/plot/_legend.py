"""A legend that covers no data, and stays on the page."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from mdp_inv._support.text import without_controls

from ._canvas import LETTER, plain, size_of

Entry = tuple[Any, str]  # what is drawn, and its name

_LINE = 30  # letters, so that a legend fits one column of a journal
_BESIDE = 0.45  # the most of the axes' width that a legend may take at their side
_NARROW = 290  # points, or 4 inches; axes any narrower are for one column of a journal
_MARGIN = 3  # points, at the edge of the figure
_MOST_GIVEN = 0.6  # of the axes' width or height in one step, or no plot would be left


def add_legend(
    ax: Any, entries: Sequence[Entry], notes: Sequence[str] = (), *, below: bool = False
) -> None:
    """It goes beside the axes if they are wide enough, and else below. `notes` are its title."""
    from matplotlib.transforms import ScaledTranslation

    if not entries and not notes:
        return
    dots = ax.figure.dpi / 72
    box = _legend(ax, entries, notes, _LINE, loc="upper left", bbox_to_anchor=(1.01, 1))
    width, height = box.size / dots
    across, up = size_of(ax)
    if not (below or across < _NARROW or width > _BESIDE * across or height > up):
        keep_on_page(ax)
        return
    widest = max((x.get_window_extent().width / dots for x in ax.get_legend().texts), default=0)
    size = ax.get_legend().prop.get_size_in_points()
    drop = (ax.bbox.y0 - ax.xaxis.get_tightbbox().y0) / ax.figure.dpi
    _legend(
        ax,
        entries,
        ["; ".join(notes)] * bool(notes),
        max(int(across / (LETTER * size)), _LINE),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + ScaledTranslation(0, -drop, ax.figure.dpi_scale_trans),
        ncols=max(int((across + 2 * size) / (widest + 4.5 * size)), 1),
        alignment="center",
    )
    keep_on_page(ax)


def _legend(
    ax: Any, entries: Sequence[Entry], notes: Sequence[str], line: int, **place: Any
) -> Any:
    """Its extent on the figure."""
    from matplotlib import rcParams

    size = rcParams["legend.fontsize"]
    if size == "medium":  # Matplotlib's default, and not the user's choice
        size = "small"
    legend = ax.legend(
        [handle for handle, _ in entries],
        ["name"] * len(entries),  # a leading _ in the real one would hide its entry
        title=plain("\n".join(_wrapped(note, line) for note in notes)) or None,
        frameon=False,
        fontsize=size,
        title_fontsize=size,
        handlelength=2.6,
        columnspacing=1.2,
        borderaxespad=0.2,
        **{"alignment": "left"} | place,
    )
    for text, (_, name) in zip(legend.texts, entries, strict=True):
        text.set_text(plain(_wrapped(name, _LINE)))
    return legend.get_window_extent()


def _wrapped(text: str, line: int) -> str:
    return textwrap.fill(without_controls(text), line, break_on_hyphens=False)


def keep_on_page(ax: Any) -> None:
    """Widen the figure's margins until nothing is cut off, unless a layout engine sees to that."""
    figure = ax.figure
    if figure.figure.get_layout_engine() is not None:  # of the whole, if this is a subfigure
        return
    room = figure.bbox.padded(-_MARGIN * figure.dpi / 72)
    for _ in range(2):  # what is centred on the axes moves only half as far as their edge
        outer = ax.get_tightbbox(for_layout_only=True)
        over = np.maximum([room.min - outer.min, outer.max - room.max], 0)
        if not over.any():
            return
        over *= np.minimum(_MOST_GIVEN * ax.bbox.size / np.maximum(over.sum(axis=0), 1), 1)
        moves = (over / figure.bbox.size * [[1], [-1]]).ravel()
        if ax.get_subplotspec() is not None and ax.get_in_layout():
            now = figure.subplotpars
            figure.subplots_adjust(*np.add([now.left, now.bottom, now.right, now.top], moves))
        else:
            left, bottom, right, top = ax.get_position().extents + moves
            ax.set_position([left, bottom, right - left, top - bottom])
