"""Scales, ticks and text on a panel.

Labels are fitted before anything is drawn, so their sizes are estimated, in widths of a character.
"""

import re
from collections.abc import Sequence
from math import ceil, inf, isfinite
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator, FuncFormatter, Locator, LogLocator, NullFormatter

from sweep.analysis.data.captions import ERRORS, coordinate_text
from sweep.analysis.data.samples import Array

CHARACTER_INCHES = 0.58 / 72
"""About how many inches wide a character is, for each point of the font's size."""

# The room that labels take along an axis, in widths of a character.
_GAP_BETWEEN_NUMBERS = 0.8
_GAP_BETWEEN_NAMES = 0.4
_LINE_HEIGHT = 1.9
_VERTICAL_NAME = 1.3
_SLANTED_NAME = 2.2

_WORD = re.compile(r"\(?[^\s,(]+[,(]?\s*|.")
"""A word with the comma, opening bracket or spaces after it, or else any one character."""

_LONGEST_NAME = 26
_MOST_NAMES_ON_AXIS = 48
_MOST_TICKS = 12
_GAP_BEFORE_INFINITY = 0.25  # as a share of the range of the finite values
_LINEAR_DECADES = 0.6
"""On a logarithmic scale from zero, the linear part is drawn as long as this many decades."""


class _Spaced(Locator):
    """A locator that drops those ticks of another whose labels would touch at the size drawn."""

    def __init__(self, ticks: Locator) -> None:
        self._ticks = ticks

    def __call__(self) -> list[float]:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        ticks = np.array([tick for tick in self._ticks() if low <= tick <= high], float)
        start, end, *places = axis.get_transform().transform(np.r_[low, high, ticks])
        is_x_axis = axis.axis_name == "x"
        font_size = axis.majorTicks[0].label1.get_size()
        axis_inches = axis.axes.bbox.size[0 if is_x_axis else 1] / axis.figure.dpi
        kept = []
        end_of_last_label = -np.inf
        for tick, place in zip(ticks, places, strict=True):
            if is_x_axis:
                characters = len(axis.get_major_formatter()(tick)) + _GAP_BETWEEN_NUMBERS
            else:
                characters = _LINE_HEIGHT
            middle = axis_inches * (place - start) / (end - start)
            half = characters * CHARACTER_INCHES * font_size / 2
            if middle - half >= end_of_last_label:
                kept.append(tick)
                end_of_last_label = middle + half
        return kept

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        return self._ticks.nonsingular(v0, v1)


def literal(text: str) -> str:
    """Text that Matplotlib will not take for a formula."""
    return text.replace("$", r"\$")


def wrapped(text: str, width: int) -> str:
    """The text in lines of even length, broken at spaces and after commas and opening brackets."""

    def lines(width: int) -> list[str]:
        found = [""]
        for word in _WORD.findall(text):
            if found[-1] and len(found[-1] + word.rstrip()) > width:
                found.append("")
            found[-1] += word
        return [line.rstrip() for line in found]

    if len(text) <= width:
        return text
    # The lines are most even at the narrowest width that needs no more of them.
    line_count = len(lines(width))
    narrowest = next(each for each in range(width + 1) if len(lines(each)) <= line_count)
    return "\n".join(lines(narrowest))


def say_if_empty(panel: Axes, values: Array) -> None:
    """Write on the panel that it has nothing to show, if none of the values is finite."""
    if not np.isfinite(values).any():
        panel.text(0.5, 0.5, "No values to show", ha="center", transform=panel.transAxes)


def log_scale(panel: Axes, which: str, values: Array) -> None:
    """Give the axis `which`, "x" or "y", a logarithmic scale, if any of the values is positive."""
    if len(positive := _positive(values)):
        panel.set(**{f"{which}scale": "log"})
        axis = panel.xaxis if which == "x" else panel.yaxis
        ratio = positive.max() / positive.min()
        # The wider the range, the fewer ticks each decade gets.
        marks: tuple[float, ...] = (1, 1.5, 2, 3, 5, 7)
        if ratio > 50:
            marks = (1,)
        elif ratio > 4:
            marks = (1, 2, 5)
        _plain_numbers(axis, LogLocator(subs=marks, numticks=_MOST_TICKS))


def log_scale_from_zero(panel: Axes, which: str, values: Array, decades: int = 4) -> None:
    """Make an axis logarithmic over its top `decades` and linear below, so that zeros show."""
    if not len(positive := _positive(values)):
        panel.set(**{f"{which}lim": (-0.05, 1)})
        return
    top = 10 ** np.ceil(np.log10(positive.max()))
    bottom = 10 ** np.floor(np.log10(positive.min()))
    linear_below = min(top / 10, max(bottom, top / 10**decades))
    set_scale = panel.set_xscale if which == "x" else panel.set_yscale
    set_scale("symlog", linthresh=linear_below, linscale=_LINEAR_DECADES)
    limits_with_margins = -0.2 * linear_below, 1.5 * positive.max()
    panel.set(**{f"{which}lim": limits_with_margins})
    axis = panel.xaxis if which == "x" else panel.yaxis
    _plain_numbers(axis, axis.get_major_locator())


def scale_for(panel: Axes, which: str, measure: str, values: Array) -> None:
    """Give an axis the scale that suits a measure.

    Errors, the gap and times are logarithmic, and another measure only if it spans two decades.
    A negative value keeps the scale linear, except for errors.
    """
    finite = values[np.isfinite(values)]
    if (finite < 0).any() and measure not in ERRORS:
        return
    spans_two_decades = len(finite) > 0 and 0 < 100 * finite.min() < finite.max()
    if measure in (*ERRORS, "integrality_gap"):
        log_scale_from_zero(panel, which, finite, decades=3 if measure == "integrality_gap" else 4)
    elif measure.endswith("seconds") or spans_two_decades:
        log_scale(panel, which, finite)


def positions(panel: Axes, name: str, levels: Sequence[Any], room: int) -> tuple[Array, bool]:
    """Lay the `levels`, the sorted values of a parameter, along an x axis of `room` characters.

    Returns the x of each, and whether they are to scale. They are if all are numbers, and are
    otherwise evenly spaced. Infinity, for no limit or no penalty, stands just past the others.
    """
    if len(levels) > 2 and levels[-1] == inf and all(map(_is_number, levels[:-1])):
        return _positions_up_to_infinity(panel, name, levels[:-1], room), True
    if not all(map(_is_number, levels)):
        label_ticks(panel.xaxis, name, levels, room)
        panel.set_xlim(-0.5, max(1, len(levels)) - 0.5)
        return np.arange(len(levels), dtype=float), False
    drawn_at = places = np.array(levels, float)
    if len(places) and places[0] > 0 and places[-1] >= 10 * places[0]:
        log_scale(panel, "x", places)
        drawn_at = np.log(places)
    # Each level gets a tick of its own, unless two of them are too close.
    if len(places) < 2 or np.diff(drawn_at).min() > np.ptp(drawn_at) / _MOST_TICKS:
        _plain_numbers(panel.xaxis, FixedLocator(places.tolist()))
        panel.xaxis.set_minor_locator(FixedLocator([]))
    return places, True


def _positions_up_to_infinity(panel: Axes, name: str, finite: Sequence[Any], room: int) -> Array:
    """The x of the finite levels, to scale, and then of infinity, with a break in the axis."""
    places, _ = positions(panel, name, finite, room)
    scale = panel.xaxis.get_transform()
    first, last = scale.transform(places[[0, -1]])
    beyond = last + _GAP_BEFORE_INFINITY * (last - first)
    middle, end = scale.inverted().transform(np.array([(last + beyond) / 2, beyond]))
    places = np.append(places, end)

    def tick_text(value: float, position: object = None) -> str:
        return "∞" if value == end else _plain_number(value)

    _plain_numbers(panel.xaxis, FixedLocator(places.tolist()))
    panel.xaxis.set_major_formatter(tick_text)
    panel.xaxis.set_minor_locator(FixedLocator([]))
    on_axis: Any = {"transform": panel.get_xaxis_transform(), "ha": "center", "va": "center"}
    panel.text(middle, 0, "//", bbox={"color": "white", "pad": 0}, **on_axis)
    return places


def label_ticks(axis: Axis, name: str, levels: Sequence[Any], room: int = 1000) -> None:
    """Name the places 0, 1, … after the levels, as many of them as fit in `room` characters."""
    texts = names(name, levels)
    most_shown = min(_MOST_NAMES_ON_AXIS, room / _VERTICAL_NAME)
    stride = max(ceil(len(texts) / most_shown), 1)
    is_y_axis = axis.axis_name == "y"  # type: ignore[attr-defined]
    rotation: dict[str, Any]
    if is_y_axis or len(texts) * (_longest(texts) + _GAP_BETWEEN_NAMES) <= room:
        rotation = {}
    elif len(texts) * _SLANTED_NAME <= room * stride:
        rotation = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    else:
        rotation = {"rotation": 90, "ha": "right", "va": "center", "rotation_mode": "anchor"}
    shown = [literal(text) for text in texts[::stride]]
    axis.set_ticks(range(0, len(texts), stride), shown, **rotation)


def names(axis: str, levels: Sequence[Any]) -> list[str]:
    """Short texts for the values of an axis, which still tell them apart."""
    texts = [_rounded_text(value) for value in levels]
    if len({*texts}) < len(texts):
        texts = [coordinate_text(value) for value in levels]
    if axis == "file":
        texts = _if_distinct([text.rpartition("/")[2] for text in texts], texts)
    if _longest(texts) > _LONGEST_NAME:  # labels lose the names of their parameters
        shorter = [re.sub(r"(?<=[(,])\w+=", "", text) for text in texts]
        texts = _if_distinct(shorter, texts)
    return _if_distinct([_elided(text) for text in texts], texts)


def _is_number(value: object) -> bool:
    """Whether a value has a place on a numeric scale. NaN and infinity have none."""
    return isinstance(value, int | float) and not isinstance(value, bool) and isfinite(value)


def _rounded_text(value: Any) -> str:
    if value == inf:
        return "∞"
    return f"{value:.4g}" if isinstance(value, float) and value < 1e3 else coordinate_text(value)


def _elided(text: str) -> str:
    """The text, with an ellipsis in place of its middle if it is too long."""
    if len(text) <= _LONGEST_NAME:
        return text
    half = _LONGEST_NAME // 2
    return f"{text[: half - 1]}…{text[-half:]}"


def _if_distinct(shorter: list[str], texts: list[str]) -> list[str]:
    return shorter if len({*shorter}) == len(texts) else texts


def _longest(texts: Sequence[str]) -> int:
    return max(map(len, texts), default=0)


def _positive(values: Array) -> Array:
    return values[np.isfinite(values) & (values > 0)]


def _plain_numbers(axis: Axis, ticks: Locator) -> None:
    """Label those of the ticks that fit, as 1,000 and not as a power of ten."""
    ticks.set_axis(axis)
    axis.set_major_locator(_Spaced(ticks))
    axis.set_major_formatter(FuncFormatter(_plain_number))
    axis.set_minor_formatter(NullFormatter())


def _plain_number(value: float, position: object = None) -> str:
    return f"{value:,.9g}" if abs(value) > 99 else f"{value:.4g}"
