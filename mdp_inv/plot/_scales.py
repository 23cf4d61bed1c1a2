"""The scale of an axis and its ticks. A scale is linear unless that would hide the data."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mdp_inv._support.arrays import Floats

from ._canvas import LETTER, plain, short, size_of, whole_ticks

NOTHING = 1e-5  # per cent; the solvers' tolerances leave less than this where 0 is meant
_HIDDEN = 100  # a value so many times below the largest is within a marker of zero
_GEOMETRIC = 8  # the least ratio of the last value to the first, as in 1, 2, 4, 8
_MOST_TICKED = 10  # values of a parameter that each get a tick
_LOW, _SMALLEST_LABEL = 180, 7  # points; beside lower axes a label may run off the page
_LEAST_SPAN = 0.01  # per cent, the last digit of a table


def scale_per_cent(axis: Any, groups: Iterable[Floats], finest: float) -> None:
    """Logarithmic away from zero, if some method's usual size would not be seen beside the largest.

    `finest` is a power of ten, below which sizes need not be told apart.
    """
    sizes = [own[own > NOTHING] for own in map(np.abs, groups)]
    if not (sizes := [own for own in sizes if own.size]):
        getattr(axis.axes, f"set_{axis.axis_name}lim")(-_LEAST_SPAN, _LEAST_SPAN, auto=None)
        return
    largest = max(own.max() for own in sizes)
    usual = max(min(float(np.median(own)) for own in sizes), finest)
    if largest > _HIDDEN * usual:
        first = min(math.ceil(math.log10(usual) - 1e-9), 0)
        powers = 10.0 ** np.arange(first, math.log10(largest) + 1)
        _set_scale(axis, "symlog", [*-powers[::-1], 0, *powers], linthresh=powers[0], linscale=0.9)
    axis.axes.autoscale_view()


def scale_parameter(axis: Any, values: Floats) -> None:
    """Logarithmic if that spaces the values, which are sorted and distinct, much more evenly."""
    positive = values[values > 0]
    if values[0] >= 0 and len(positive) > 2 and positive[-1] >= _GEOMETRIC * positive[0]:
        linear, log = (np.diff(x).max() / np.ptp(x) for x in (positive, np.log(positive)))
        if 1.3 * log < linear:  # of the widest gap; 1, 2, 4, 8 has a ratio of 1.7
            ticks = values if len(values) <= _MOST_TICKED else _round_values(values, positive)
            if values[0] > 0:
                _set_scale(axis, "log", ticks)
            else:
                _set_scale(axis, "symlog", ticks, linthresh=positive[0], linscale=0.5)
            return
    if (values == values.round()).all():
        whole_ticks(axis)
    if len(values) == 1:
        axis.set_ticks(values)


def _round_values(values: Floats, positive: Floats) -> Floats:
    low, high = np.log10(positive[[0, -1]])
    powers = 10.0 ** np.arange(math.floor(low), high + 1)
    ticks = powers if high - low > 3 else np.outer(powers, [1, 2, 5]).ravel()
    return np.append(values[values == 0], ticks[ticks >= 0.99 * positive[0]])


def _set_scale(axis: Any, name: str, ticks: Any, **options: float) -> None:
    from matplotlib.ticker import FixedLocator, NullLocator

    getattr(axis.axes, f"set_{axis.axis_name}scale")(name, **options)
    axis.set_major_locator(FixedLocator(ticks))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(_number)
    axis.axes.autoscale_view()  # the margins were those of a linear scale


def _number(value: float, _place: object = None) -> str:
    from matplotlib.ticker import Formatter

    return Formatter.fix_minus(f"{float(f'{value:.3g}') if abs(value) < 100 else round(value):g}")


def set_label(axis: Any, label: str) -> None:
    """With the scale, unless it is linear."""
    if (scale := axis.get_scale()) != "linear":
        note = f"({scale} scale)"
        if scale == "symlog":
            sign = "±" * bool(axis.get_data_interval()[0] < -NOTHING)
            note = f"(log scale beyond {sign}{_number(axis.get_transform().linthresh)})"
        width = LETTER * axis.label.get_size() * len(label + note)
        fits = axis.axis_name == "x" and width < size_of(axis.axes)[0]
        label += (" " if fits else "\n") + note
    axis.set_label_text(plain(label))
    if axis.axis_name == "y" and (height := size_of(axis.axes)[1]) < _LOW:
        fitting = 0.8 * height / (LETTER * max(map(len, label.split("\n"))))  # a legend takes some
        axis.label.set_size(min(max(fitting, _SMALLEST_LABEL), axis.label.get_size()))


def name_ticks(axis: Any, names: Sequence[str], letters: int) -> None:
    """The names stand at 0, 1, 2 and so on."""
    from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

    axis.set_major_locator(FixedLocator(range(len(names))))
    axis.set_minor_locator(NullLocator())
    labels = {place: plain(short(name, letters)) for place, name in enumerate(names)}
    axis.set_major_formatter(FuncFormatter(labels.get))


def font_size(axis: Any) -> float:
    return axis.get_major_ticks(1)[0].label1.get_size()


def tick_room(axis: Any, size: float) -> float:
    """About the width of the longest label of a tick, in points."""
    low, high = sorted(axis.get_view_interval())
    ticks = [x for x in axis.get_majorticklocs() if low <= x <= high]
    labels = axis.get_major_formatter().format_ticks(ticks)
    return LETTER * size * max((len(x.replace(r"$\mathdefault{", "")) for x in labels), default=1)


def fit_ticks(ax: Any, axes: Iterable[Any]) -> None:
    """Matplotlib thins its own ticks to the size of the axes, but not those that it is given."""
    from matplotlib.ticker import FixedLocator

    for axis in axes:
        if isinstance(axis.get_major_locator(), FixedLocator):
            length = size_of(ax)[axis is ax.yaxis]
            turned = axis.get_major_ticks(1)[0].label1.get_rotation()
            thin_ticks(axis, length, font_size(axis), abreast=axis is ax.xaxis and not turned)


def thin_ticks(axis: Any, length: float, size: float, *, abreast: bool) -> None:
    """To labels that do not touch. Those `abreast` need their width, and others their height."""
    from matplotlib.ticker import FixedLocator, MaxNLocator

    locator = axis.get_major_locator()
    if isinstance(locator, MaxNLocator):
        locator.set_params(nbins=4)  # so that the labels measured are like those drawn
        room = tick_room(axis, size) + 1.5 * size if abreast else 1.6 * size
        locator.set_params(nbins=min(max(int(length / room), 2), 8 if abreast else 5))
    elif isinstance(locator, FixedLocator):
        ticks = np.asarray(locator(), float)
        ends, places = map(axis.get_transform().transform, (axis.get_view_interval(), ticks))
        room = (tick_room(axis, size) + size / 2 if abreast else 1.1 * size) * np.ptp(ends) / length
        anchor = np.abs(ticks).argmin()  # zero keeps its tick
        step = next(
            step
            for step in range(1, len(ticks) + 1)
            if (np.diff(places[anchor % step :: step]) >= room).all()
        )
        axis.set_major_locator(FixedLocator(ticks[anchor % step :: step].tolist()))
