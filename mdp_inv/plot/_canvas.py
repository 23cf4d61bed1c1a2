"""What every plot shares: its axes, its text, and styles that differ in more than colour."""

import math
from itertools import count, islice
from typing import Any, NamedTuple

from mdp_inv._support.errors import InputTypeError, missing_extra
from mdp_inv._support.text import without_controls

WIDTH, HEIGHT = 7.5, 4.2  # of a new figure, in inches
LETTER = 0.62  # the width of a digit over the size of the font, which few letters exceed
_DASHES = ("-", (0, (5, 2)), (0, (1, 1.4)), (0, (6, 1.5, 1, 1.5)), (0, (2.5, 2.5)))
_MARKERS = "os^DvP"  # their number shares no factor with that of the dashes
_TEX = str.maketrans(
    {x: "\\" + x for x in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "<": "$<$", ">": "$>$", "|": "$|$"}
)


class Style(NamedTuple):
    colour: Any
    dashes: Any
    marker: str


def axes_for(given: Any, height: float = HEIGHT) -> Any:
    try:
        from matplotlib.axes import Axes
    except ImportError:
        raise missing_extra("a plot", "plot") from None
    if given is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=(WIDTH, height), layout="constrained")[1]
    if not isinstance(given, Axes):
        raise InputTypeError(f"ax must be one Matplotlib Axes, got {type(given).__name__}")
    return given


def size_of(ax: Any) -> tuple[float, float]:
    """In points."""
    width, height = ax.bbox.size * 72 / ax.figure.dpi
    return width, height


def styles_for(ax: Any, number: int, *, apart: bool = False) -> list[Style]:
    """They pass over those that are on `ax` already. Curves in panels `apart` all get the first."""
    from matplotlib import rcParams
    from matplotlib.colors import to_hex

    colours = rcParams["axes.prop_cycle"].by_key().get("color", ["k"])
    taken = {to_hex(x.get_color()) for x in ax.lines} | {to_hex(x.get_ec()) for x in ax.patches}
    free = (x for x in count() if x >= len(colours) or to_hex(colours[x]) not in taken)
    places = [next(free)] * number if apart else islice(free, number)
    return [
        Style(colours[x % len(colours)], _DASHES[x % len(_DASHES)], _MARKERS[x % len(_MARKERS)])
        for x in places
    ]


def zero_line(ax: Any, *, upright: bool = False) -> None:
    """On `ax`, or in each of its panels."""
    for own in (ax, *ax.child_axes):
        draw = own.axvline if upright else own.axhline
        draw(0, color="0.45", linewidth=0.6, zorder=1.5, visible=not own.child_axes)


def whole_ticks(*axes: Any) -> None:
    from matplotlib.ticker import MaxNLocator

    for axis in axes:
        if isinstance(locator := axis.get_major_locator(), MaxNLocator):
            low, high = sorted(axis.get_view_interval())
            fewest = 2 if math.floor(high) > math.ceil(low) else 1
            locator.set_params(integer=True, min_n_ticks=fewest, steps=[1, 2, 5, 10])


def short(name: str, most: int = 40) -> str:
    """A user's name on one line. Both ends are kept, since names often differ only in the last."""
    name = without_controls(name)
    head = (most - 1) * 3 // 5
    return name if len(name) <= most else f"{name[:head]}…{name[head + 1 - most :]}"


def plain(text: str) -> str:
    """It must be read neither as mathematics nor as TeX."""
    from matplotlib import rcParams

    if rcParams["text.usetex"]:
        return text.translate(_TEX)
    return text.replace("$", r"\$") if rcParams["text.parse_math"] else text
