"""What all figures share: panels, scales, the legend, and the note of what is left out."""

import textwrap
from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from sweep.analysis.cells import Array, Cells
from sweep.analysis.measures import coordinate_text
from sweep.analysis.omissions import omissions

WIDTH = 9.0  # inches
MAX_DOTS = 10_000
MAX_TICKS = 12


def panels(
    count: int, columns: int, height: float = 3.2, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """A figure that pyplot does not know of: it needs no screen, and is freed like any object."""
    columns = max(1, min(columns, count))
    rows = max(1, ceil(count / columns))
    figure = Figure(
        (WIDTH, rows * height + 0.6), layout=ConstrainedLayoutEngine(w_pad=0.08, h_pad=0.06)
    )
    grid = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in grid[max(1, count) :]:
        spare.remove()
    for panel in figure.axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(color="0.92")
        panel.set_axisbelow(True)
    return figure, grid[: max(1, count)]


def finish(figure: Figure, cells: Cells, note: str = "", *, runs: bool = True) -> Figure:
    """Adds one legend for all panels, and the count of cells that have no value."""
    entries: dict[str, Artist] = {}
    for panel in figure.axes:
        entries |= {
            label: line for line, label in zip(*panel.get_legend_handles_labels(), strict=True)
        }
    if entries:
        rows = ceil(sum(9 + len(label) for label in entries) / 112)
        columns = ceil(len(entries) / rows)
        figure.legend(
            list(entries.values()),
            list(entries),
            loc="outside upper center",
            ncols=columns,
            frameon=False,
        )
    text = textwrap.fill(f"{omissions(cells, runs)} {note.strip()}", 135)
    figure.supxlabel(literal(text), x=0.01, ha="left", fontsize=9, color="0.3")
    return figure


def pooling(cells: Cells, kept: Sequence[str]) -> str:
    """Says which axes a figure pools, and warns where joined grids make that unfair."""
    pooled = [axis for axis in cells.varying if axis not in kept]
    if not pooled:
        return ""
    both, shown, hidden = (len(cells.groups(axes)[1]) for axes in ([*kept, *pooled], kept, pooled))
    warning = "" if both == shown * hidden else ", whose mix differs from point to point"
    return f" Pooled over {', '.join(pooled)}{warning}."


def sampling(dots: int) -> str:
    return f" An even sample of {MAX_DOTS:,} is drawn." if dots > MAX_DOTS else ""


def say_if_empty(panel: Axes, values: Array) -> None:
    if not np.isfinite(values).any():
        panel.text(0.5, 0.5, "No values to show", ha="center", transform=panel.transAxes)


def literal(text: str) -> str:
    """Text that Matplotlib will not take for a formula."""
    return text.replace("$", r"\$")


def log_scale(panel: Axes, which: str, values: Array) -> None:
    """A logarithmic scale with plain numbers, if any of the values can stand on one."""
    positive = values[np.isfinite(values) & (values > 0)]
    if len(positive):
        panel.set(**{f"{which}scale": "log"})
        axis = panel.xaxis if which == "x" else panel.yaxis
        spread = positive.max() / positive.min()
        marks = (1,) if spread > 100 else (1, 2, 5) if spread > 5 else range(1, 10)
        axis.set_major_locator(LogLocator(subs=tuple(marks)))
        _plain_numbers(axis)


def log_scale_from_zero(panel: Axes, which: str, values: Array, decades: int = 4) -> None:
    """Logarithmic over the top decades, and linear below, so that exact zeros show."""
    positive = values[np.isfinite(values) & (values > 0)]
    if not len(positive):
        panel.set(**{f"{which}lim": (-0.05, 1)})
        return
    top = 10 ** np.ceil(np.log10(positive.max()))
    linear = min(top / 10, max(10 ** np.floor(np.log10(positive.min())), top / 10**decades))
    scale = panel.set_xscale if which == "x" else panel.set_yscale
    scale("symlog", linthresh=linear, linscale=0.6)
    panel.set(**{f"{which}lim": (-0.2 * linear, 1.5 * positive.max())})
    _plain_numbers(panel.xaxis if which == "x" else panel.yaxis)


def positions(panel: Axes, levels: Sequence[Any]) -> tuple[Array, bool]:
    """Lays an axis's values along x. Returns their places, and whether they are on a scale."""
    numeric = all(isinstance(v, int | float) and not isinstance(v, bool) and v == v for v in levels)
    places = np.array(levels, float) if numeric else np.arange(len(levels), dtype=float)
    spread = places
    if numeric and len(places) and places[0] > 0 and places[-1] >= 10 * places[0]:
        log_scale(panel, "x", places)
        spread = np.log(places)
    if not numeric:
        label_ticks(panel.xaxis, levels)
        panel.set_xlim(-0.5, max(1, len(levels)) - 0.5)
    elif len(places) < 2 or np.diff(spread).min() > np.ptp(spread) / MAX_TICKS:
        panel.set_xticks(
            places, [f"{place:,.7g}" if place > 99 else f"{place:.3g}" for place in places]
        )
    return places, numeric


def label_ticks(axis: Axis, levels: Sequence[Any]) -> None:
    """Names the places 0, 1, … after the levels, as many of them as there is room for."""
    every = ceil(len(levels) / (2 * MAX_TICKS)) or 1
    texts = [f"{v:.4g}" if isinstance(v, float) and v < 1e3 else coordinate_text(v) for v in levels]
    if len(set(names := [text.rpartition("/")[2] for text in texts])) == len(texts):
        texts = names  # of files, whose folders add nothing
    texts = [literal(text if len(text) <= 24 else "…" + text[-23:]) for text in texts[::every]]
    slanted = axis.axis_name == "x" and sum(len(text) + 2 for text in texts) > 44  # type: ignore[attr-defined]
    style: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    axis.set_ticks(range(0, len(levels), every), texts, **(style if slanted else {}))


def _plain_numbers(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda v, _: f"{v:,.0f}" if v >= 1000 else f"{v:g}"))
    axis.set_minor_formatter(NullFormatter())
