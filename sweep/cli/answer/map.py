"""The answer as a map: who is served from where."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from sweep.analysis.figures.sheet import embed_true_type
from sweep.cli.answer.text import printable, verdict
from sweep.cli.answer.view import SolutionView
from tasks.arrays import Floats
from tasks.formats.writing import replacing

_BLUE, _SKY, _VERMILION, _GREY = "#0072B2", "#56B4E9", "#D55E00", "#666666"  # Okabe and Ito's
_MOST_LABELS = 40


def save_map(answer: SolutionView, path: Path) -> None:
    with replacing(path) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script without a font
        embed_true_type(figure := draw_map(answer))
        figure.savefig(file, format=path.suffix[1:], dpi=150, bbox_inches="tight")


def draw_map(answer: SolutionView) -> Figure:
    instance = answer.instance
    assert instance.facility_points is not None and instance.client_points is not None
    points = np.vstack([instance.facility_points, instance.client_points[: len(answer.links)]])
    if instance.geographic:
        points[:, 0] = _unbroken(points[:, 0])
    facilities, clients = np.split(points, [instance.facilities])

    figure = Figure(figsize=(8, 8))
    axes = figure.subplots()
    _draw_links(axes, answer, facilities, clients)
    _mark(axes, clients, "Client", 14, c="#222222", lw=0)
    _draw_facilities(axes, answer, facilities)
    _frame(axes, answer, points)
    return figure


def _unbroken(longitude: Floats) -> Floats:
    """Longitudes that do not split a region at the date line."""
    return min((longitude + 180) % 360 - 180, longitude % 360, key=lambda a: round(np.ptp(a), 6))


def _mark(axes: Axes, points: Floats, label: str, size: float, **style: Any) -> None:
    """Markers, which shrink as they crowd."""
    if len(points):
        size *= min(1, math.sqrt(60 / len(points)))
        axes.scatter(points[:, 0], points[:, 1], s=size, label=label, **style)


def _draw_links(axes: Axes, answer: SolutionView, facilities: Floats, clients: Floats) -> None:
    styles = {
        "Cheapest facility": (slice(1), _BLUE, 0.8, 0.6),
        "Further facilities": (slice(1, None), _SKY, 0.5, 0.5),
    }
    for label, (ranks, colour, width, height) in styles.items():
        segments = [
            (client, facilities[link.facility])
            for client, links in zip(clients, answer.links, strict=True)
            for link in links[ranks]
        ]
        if segments:
            lines = LineCollection(segments, color=colour, lw=width, zorder=height, label=label)
            axes.add_collection(lines)


def _draw_facilities(axes: Axes, answer: SolutionView, points: Floats) -> None:
    opened = answer.result.open
    closed = np.delete(points, opened, axis=0)
    _mark(axes, closed, "Closed facility", 36, marker="s", c="white", ec=_GREY)
    _mark(axes, points[opened], "Open facility", 80, marker="s", c=_VERMILION, ec="black")
    for facility in opened if len(opened) <= _MOST_LABELS else ():
        axes.annotate(
            printable(answer.facility_names[facility][:30]),
            tuple(points[facility]),
            xytext=(0, 8),
            textcoords="offset points",
            ha="center",
            fontsize=9,
            parse_math=False,  # a name may hold dollar signs
            path_effects=[withStroke(linewidth=3, foreground="white")],
        )


def _frame(axes: Axes, answer: SolutionView, points: Floats) -> None:
    instance, result = answer.instance, answer.result
    if instance.geographic:
        latitude = (points[:, 1].min() + points[:, 1].max()) / 2
        aspect = 1 / max(math.cos(math.radians(latitude)), 0.1)
        axes.set(xlabel="Longitude (°)", ylabel="Latitude (°)")
    else:
        aspect = 1
        axes.set(xlabel="x", ylabel="y")
    width, height = np.ptp(points, axis=0)
    axes.set_box_aspect(np.clip(aspect * height / width, 0.5, 1.3) if width else 1)
    axes.set_aspect(aspect, adjustable="datalim")
    axes.locator_params(axis="x", nbins=5)  # longitudes make long labels
    axes.ticklabel_format(useOffset=False, style="plain")
    cost = f"{result.cost:,.2f}" if result.cost >= 10 else f"{result.cost:.4g}"
    opened = f"{len(result.open):,} of {instance.facilities:,} facilities open"
    axes.set_title(f"{opened}, cost {cost}\n({verdict(answer)})")
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
