"""The answers for a range of limits, as a figure."""

import math
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from sweep.cli.answer.curve import Curve
from sweep.cli.answer.map import BLUE, VERMILION
from sweep.cli.answer.text import amount


def draw_curve(curve: Curve) -> Figure:
    """The cost or the share covered against the limit, with the bound where a gap is left."""
    solved = curve._replace(rows=[row for row in curve.rows if "cost" in row.figures])
    limits = solved.column("max_open")
    figure = Figure(figsize=(7, 4.5))
    axes = figure.subplots()
    bounds: list[Any]
    if curve.is_about_coverage:
        values, bound_label = solved.column("covered_share"), "Proven upper bound"
        bounds = [_share_bound(row.figures) for row in solved.rows]
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        radius = solved.rows[0].figures.get("radius")
        within = "" if radius is None else f" within {amount(radius)}"
        axes.set(ylabel=f"Demand covered{within}", ylim=(0, 1.04))
    else:
        values, bound_label = solved.column("cost"), "Proven lower bound"
        bounds = solved.column("lower_bound")
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.12g}"))
        axes.set(ylabel="Cost", ylim=(0, 1.06 * max(values) or 1))

    is_proven = {*solved.column("status")} == {"optimal"}
    size = 6 * min(1, math.sqrt(30 / len(limits)))
    axes.plot(limits, values, "o-", color=BLUE, ms=size, clip_on=False, label="Best found")
    if not is_proven and None not in bounds:
        axes.plot(limits, bounds, "_--", color=VERMILION, lw=1, label=bound_label)
        axes.legend(frameon=False)
    first, last = curve.rows[0].figures["max_open"], curve.rows[-1].figures["max_open"]
    margin = max(0.3, 0.02 * (last - first))
    axes.set(xlabel="Most facilities that may be open", xlim=(first - margin, last + margin))
    title = "The optimum for each limit" if is_proven else "The best solution found for each limit"
    if len(limits) < len(curve.rows):
        title += f" (no solution below {limits[0]:,})"
    axes.set_title(title)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.grid(color="#e4e4e4")
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def _share_bound(row: dict[str, Any]) -> float | None:
    bound = row.get("covered_bound")
    return None if bound is None else bound / (row["demand"] or 1)
