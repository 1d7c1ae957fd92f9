"""The answer as a map: who is served from where."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from sweep.analysis.figures.sheet import embed_true_type
from sweep.cli.answer.text import amount, covered_percentage, limit, printable, verdict, within
from sweep.cli.answer.view import SolutionView
from tasks.arrays import Floats
from tasks.formats.distances import PointDistances
from tasks.formats.writing import replacing
from tasks.model.distances import DISTANCES, EARTH_RADIUS_KM

# The colours are Okabe and Ito's.
BLUE, _SKY, VERMILION, _PURPLE, _GREY = "#0072B2", "#56B4E9", "#D55E00", "#CC79A7", "#666666"
_MOST_LABELS = 40
_MOST_OUTLINES = 300
_MOST_SHAPES = 5000
"""More markers or lines than this are drawn as pixels, also in an SVG or PDF file."""
_MOST_LINES = 50_000
"""More connections than this could not be told apart, and are left out."""
# A client is often at a facility's place. These layers, from the lowest, keep its penalty in view.
_CLOSED_LAYER, _CLIENT_LAYER, _OPEN_LAYER, _PENALTY_LAYER = 1, 1.1, 1.2, 1.3
_RADIUS_LAYER = 1.15


def save_figure(figure: Figure, path: Path) -> None:
    with replacing(path) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script without a font
        embed_true_type(figure)
        figure.savefig(file, format=path.suffix[1:], dpi=150, bbox_inches="tight")


def draw_map(answer: SolutionView) -> Figure:
    instance = answer.instance
    assert instance.facility_points is not None and instance.client_points is not None
    points = np.vstack([instance.facility_points, instance.client_points])
    if instance.geographic:
        points[:, 0] = _unbroken(points[:, 0])
    facilities, clients = np.split(points, [instance.facilities])

    figure = Figure(figsize=(8, 8))
    axes = figure.subplots()
    _draw_links(axes, answer, facilities, clients)
    is_short = answer.unmade > 0
    served, short = _labels_of_clients(answer)
    _mark(axes, clients[~is_short], served, 14, c="#222222", lw=0, zorder=_CLIENT_LAYER)
    cross = {"c": _PURPLE, "lw": 0, "marker": "X", "zorder": _PENALTY_LAYER}
    _mark(axes, clients[is_short], short, 30, **cross)
    _draw_facilities(axes, answer, facilities)
    if answer.radius and answer.file and isinstance(answer.file.distances, PointDistances):
        _draw_radius(
            axes, answer.radius, answer.file.distances.rule, facilities[answer.result.open]
        )
    _frame(axes, answer, points)
    return figure


def _labels_of_clients(answer: SolutionView) -> tuple[str, str]:
    """What the legend calls the clients that have all their facilities, and the others."""
    if not answer.is_covering:
        return "Client", "Client with a penalty"
    has_backups = answer.instance.requirement.max() > 1
    return "Covered client", "Client with too few facilities" if has_backups else "Client left out"


def _draw_radius(axes: Axes, radius: float, rule: str, centres: Floats) -> None:
    """Outline what each open facility covers. The outlines do not widen the map."""
    if not 0 < len(centres) <= _MOST_OUTLINES:
        return
    bearing = np.linspace(0, 2 * math.pi, 121)
    if rule == "great-circle":
        outlines = _circles_on_the_globe(centres, radius / EARTH_RADIUS_KM, bearing)
    else:
        directions = np.column_stack([np.sin(bearing), np.cos(bearing)])
        lengths = np.linalg.norm(directions, DISTANCES[rule].norm, axis=1, keepdims=True)
        outlines = centres[:, None] + radius * directions / lengths
    style: dict[str, Any] = {"color": VERMILION, "lw": 0.8, "alpha": 0.6, "zorder": _RADIUS_LAYER}
    lines = LineCollection(list(outlines), label=f"Radius of {amount(radius)}", **style)
    axes.add_collection(lines, autolim=False)


def _circles_on_the_globe(centres: Floats, angle: float, bearing: Floats) -> Floats:
    """For each centre, the places at an angle from it, by the spherical law of cosines."""
    latitude = np.radians(centres[:, 1:])
    sine = np.sin(latitude) * math.cos(angle) + np.cos(latitude) * math.sin(angle) * np.cos(bearing)
    turn = np.arctan2(
        np.sin(bearing) * math.sin(angle) * np.cos(latitude),
        math.cos(angle) - np.sin(latitude) * sine,
    )
    east = np.degrees(np.unwrap(turn))
    return np.stack([centres[:, :1] + east, np.degrees(np.arcsin(sine.clip(-1, 1)))], axis=-1)


def _unbroken(longitude: Floats) -> Floats:
    """Longitudes that do not split a region at the date line."""
    return min((longitude + 180) % 360 - 180, longitude % 360, key=lambda a: round(np.ptp(a), 6))


def _mark(axes: Axes, points: Floats, label: str, size: float, **style: Any) -> None:
    """Markers, which shrink as they crowd."""
    if not len(points):
        return
    shrinking = min(1, math.sqrt(60 / len(points)), 500 / len(points))
    style.setdefault("lw", 1.5 * shrinking**0.75)
    is_crowded = len(points) > _MOST_SHAPES
    x, y = points.T
    axes.scatter(x, y, s=size * shrinking, label=label, rasterized=is_crowded, **style)


def _draw_links(axes: Axes, answer: SolutionView, facilities: Floats, clients: Floats) -> None:
    client, facility, rank, _ = answer.connections
    if len(client) > _MOST_LINES:
        return
    segments = np.stack([clients[client], facilities[facility]], axis=1)
    nearest = "Nearest facility" if answer.is_covering else "Cheapest facility"
    styles = {
        nearest: (rank == 0, BLUE, 0.8, 0.6),
        "Further facilities": (rank > 0, _SKY, 0.5, 0.5),
    }
    thinning = min(1, math.sqrt(2000 / max(len(client), 1)))
    for label, (chosen, colour, width, height) in styles.items():
        if chosen.any():
            lines = LineCollection(list(segments[chosen]), color=colour, lw=width * thinning)
            lines.set(zorder=height, label=label, rasterized=len(client) > _MOST_SHAPES)
            axes.add_collection(lines)


def _draw_facilities(axes: Axes, answer: SolutionView, points: Floats) -> None:
    opened = answer.result.open
    closed = np.delete(points, opened, axis=0)
    hollow = {"marker": "s", "c": "white", "ec": _GREY, "zorder": _CLOSED_LAYER}
    filled = {"marker": "s", "c": VERMILION, "ec": "black", "zorder": _OPEN_LAYER}
    _mark(axes, closed, "Closed facility", 36, **hollow)
    _mark(axes, points[opened], "Open facility", 80, **filled)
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
    opened = f"{len(result.open):,} of {instance.facilities:,} facilities open{limit(answer)}"
    title = opened if answer.costs_what_is_left_out else f"{opened}, cost {cost}"
    if answer.coverage:
        share = covered_percentage(answer.coverage.share)
        title += f"\n{share} of the demand covered{within(answer)}"
    axes.set_title(f"{title}\n({verdict(answer)})")
    legend = axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    for handle in legend.legend_handles:
        if isinstance(handle, PathCollection):  # a marker, which may have shrunk to a dot
            handle.set_sizes(np.maximum(handle.get_sizes(), 14))
            if np.any(outline := handle.get_linewidth()):
                handle.set_linewidth(max(np.max(outline), 0.8))
