"""A legend that covers no data, and stays on the page."""

import textwrap
from collections.abc import Sequence
from typing import Any

from mdp_inv._support.text import without_controls

from ._canvas import LETTER, NARROW, plain, size_of

Entry = tuple[Any, str]  # what is drawn, and its name

_LINE = 30  # letters, so that a legend fits one column of a journal
_BESIDE = 0.45  # the most of the axes' width that a legend may take at their side
_MARGIN = 3  # points, at the edge of the figure


def add_legend(
    ax: Any, entries: Sequence[Entry], notes: Sequence[str] = (), *, below: bool = False
) -> None:
    """It goes beside the axes if they are wide enough, and else below. `notes` are its title."""
    from matplotlib.transforms import ScaledTranslation

    if not entries and not notes:
        return
    first, dots = ax.get_legend() is None, ax.figure.dpi / 72
    box = _legend(ax, entries, notes, _LINE, loc="upper left", bbox_to_anchor=(1.01, 1))
    width, height = box.size / dots
    across, up = size_of(ax)
    if not (below or across < NARROW or width > _BESIDE * across or height > up):
        if first:
            keep_on_page(ax, right=width)
        return
    widest = max((x.get_window_extent().width / dots for x in ax.get_legend().texts), default=0)
    size = ax.get_legend().prop.get_size_in_points()
    drop = (ax.bbox.y0 - ax.xaxis.get_tightbbox().y0) / ax.figure.dpi
    box = _legend(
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
    if first:
        keep_on_page(ax, bottom=box.height / dots)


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


def keep_on_page(ax: Any, right: float = 0, bottom: float = 0) -> None:
    """Without a layout engine, the axes give up so many points, and more if a label is cut."""
    figure = ax.figure.figure  # the whole, if `ax` is in a subfigure
    if figure.get_layout_engine() is not None:
        return
    page, inner, outer = figure.bbox, ax.bbox, ax.get_tightbbox(for_layout_only=True)
    dots = figure.dpi / 72
    edge = _MARGIN * dots
    x0 = inner.x0 + max(page.x0 + edge - outer.x0, 0)
    y0 = inner.y0 + max(page.y0 + edge - outer.y0, bottom * dots)
    x1 = inner.x1 - max(outer.x1 + edge - page.x1, right * dots)
    x0, y0 = min(x0, inner.x0 + inner.width / 2), min(y0, inner.y1 - inner.height / 5)
    x1 = max(x1, x0 + inner.width / 4)  # or no plot would be left
    corners = ax.figure.transSubfigure.inverted().transform([(x0, y0), (x1, inner.y1)])
    ax.set_position([*corners[0], *(corners[1] - corners[0])])
    ax.set_in_layout(True)  # as it was, for a later tight_layout
