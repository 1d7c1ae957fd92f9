"""Room for a figure: its panels, legend and note, on a sheet of ours or on a user's Axes."""

import textwrap
from math import ceil, radians, sin
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from sweep.analysis.figures.scales import CHARACTER_INCHES, literal, wrapped
from sweep.analysis.figures.sheet import LEGEND, Sheet, embed_true_type
from tasks.errors import InputError

FigureSize = float | tuple[float, float]

WIDTH = 9.0  # inches, as are all lengths here
_NARROW = 7.5  # up to this width a figure is taken to be for print, and gets small type
_MARGIN = 0.55  # what ticks and a label take from a panel's width or height


class Canvas:
    """Lays out the panels of one figure, and adds its legend and its note at the end."""

    def __init__(self, figsize: FigureSize | None = None, ax: Axes | None = None) -> None:
        self.ax = ax
        self._figure = ax.get_figure(root=True) if ax else None
        if ax and figsize is not None:
            raise InputError("Give figsize or ax, not both: ax has its own figure.")
        self._width, self._height = _inches(figsize)
        if ax and self._figure:
            self._width, self._height = np.array(ax.bbox.size) / self._figure.dpi + _MARGIN
        self.narrow = self._width <= _NARROW
        self.points = 8 if self.narrow else 10
        self._small_points = 7 if self.narrow else 10  # of ticks and legends
        self._rows = self._columns = 1
        self._panels: list[Axes] = []

    @property
    def room(self) -> int:
        """About how many characters fit along a panel."""
        return max(
            8, int((self._width / self._columns - _MARGIN) / (CHARACTER_INCHES * self.points))
        )

    def panels(
        self, count: int, columns: int, height: float = 3.2, least: float = 1.9, **shared: Any
    ) -> list[Axes]:
        """Makes `count` panels, each at least `least` inches wide.

        `columns` and a panel's `height` are those at the default width of the figure.
        """
        count = max(1, count)
        if self.ax:
            if count > 1:
                raise InputError(
                    f"This figure has {count} panels, and ax is one. "
                    "Choose one measure or one algorithm, or give figsize instead."
                )
            self._panels = [self.ax]
            return self._panels
        self._columns = self._fitting(count, min(columns, count, int(self._width / least)))
        self._rows = ceil(count / self._columns)
        scaled = min(height, max(0.55 * height, 0.5 * self._width / self._columns))
        size = self._width, self._height or self._rows * (scaled if self.narrow else height)
        self._figure = Sheet(size)
        grid = self._figure.subplots(self._rows, self._columns, squeeze=False, **shared).ravel()
        for spare in grid[count:]:
            spare.remove()
        self._panels = list(grid[:count])
        for panel in self._panels:
            panel.spines[["top", "right"]].set_visible(False)
            panel.grid(color="0.92")
            panel.set_axisbelow(True)
            panel.tick_params(labelsize=self._small_points)
        return self._panels

    def label_once(self, x: str, y: str) -> None:
        """For panels that share both scales."""
        for panel in self._panels[-self._columns :]:
            panel.tick_params(labelbottom=True)
        for panel in self._panels[(self._rows - 1) * self._columns :]:
            panel.set_xlabel(x)
        if len(self._panels) == 1:
            self._panels[0].set_ylabel(y)
        elif self._figure:
            self._figure.supylabel(y, fontsize=self.points)

    def colour_bar(self, coloured: ScalarMappable, label: str) -> None:
        place = self._panels[0] if len(self._panels) == 1 else self._panels
        slender = 20 * self._rows
        bar = self._panels[0].figure.colorbar(
            coloured, ax=place, label=label, aspect=slender, pad=0.03
        )
        if not self.ax:
            bar.ax.tick_params(labelsize=self._small_points)

    def finish(self, note: str) -> Figure:
        entries: dict[str, Artist] = {}
        longest = int(self._width / (CHARACTER_INCHES * (self._small_points))) - 8
        for panel in self._panels:
            for handle, label in zip(*panel.get_legend_handles_labels(), strict=True):
                entries[wrapped(label, longest) if len(label) > longest else label] = handle
        assert self._figure
        if self.ax:
            self._finish_axes(self.ax, entries, note)
            embed_true_type(self._figure)
        elif isinstance(self._figure, Sheet):
            self._finish_sheet(self._figure, entries, note)
        return self._figure

    def _fitting(self, count: int, columns: int) -> int:
        """The number of columns that leaves the panels most room."""
        if not self._height:
            return max(1, columns)

        def room(columns: int) -> float:
            high = (self._height - _MARGIN) / ceil(count / columns) - _MARGIN
            return min((self._width / columns - _MARGIN) / 1.4, high)

        return max(range(1, count + 1), key=room)

    def _finish_sheet(self, sheet: Sheet, entries: dict[str, Artist], note: str) -> None:
        taken = 0.0
        if entries:
            legend = sheet.put_legend(entries, self._small_points)
            taken += legend.get_window_extent().height / sheet.dpi + 0.1
        if note:
            size = self._small_points - 1
            text = sheet.supxlabel(literal(note), x=0.01, ha="left", size=size, c="0.3", wrap=True)
            taken += text.get_window_extent().height / sheet.dpi + 0.1
        taken += self._rows * max(map(self._slant, self._panels))
        if not self._height:
            sheet.set_figheight(sheet.get_figheight() + taken)
        high = (sheet.get_figheight() - taken) / self._rows - 0.3
        for panel in sheet.axes:
            for label in (panel.xaxis.label, panel.yaxis.label, panel.title):
                label.set_fontsize(self.points)
            self._wrap_labels(panel, high)

    def _finish_axes(self, panel: Axes, entries: dict[str, Artist], note: str) -> None:
        high = self._height - _MARGIN - (0.3 if note else 0)
        if entries:
            options: Any = LEGEND | {"frameon": True, "edgecolor": "none", "labelspacing": 0.3}
            columns = 2 if len(entries) > 8 else 1
            handles, labels = list(entries.values()), list(entries)
            legend = panel.legend(handles, labels, fontsize="x-small", ncols=columns, **options)
            size, figure = legend.get_window_extent().size, panel.figure
            hides_much = np.prod(size) > 0.2 * np.prod(panel.bbox.size)
            if hides_much and figure.get_layout_engine() and not panel.get_title():
                legend.set(loc="lower center", bbox_to_anchor=(0.5, 1), frame_on=False)
                high -= size[1] / figure.dpi
        if note:
            text = literal(textwrap.fill(note, int(self.room * self.points / 6)))
            below: Any = {"xytext": (0, -4), "textcoords": "offset points", "va": "top"}
            panel.annotate(text, (0, 0), xycoords=(panel, panel.xaxis.label), size=6, **below)
        self._wrap_labels(panel, high)

    def _slant(self, panel: Axes) -> float:
        """The height that slanted tick labels add."""
        ticks = panel.get_xticklabels()
        lengths = [len(tick.get_text()) * sin(radians(tick.get_rotation())) for tick in ticks]
        return max(lengths, default=0) * CHARACTER_INCHES * (self.points - 1)

    def _wrap_labels(self, panel: Axes, high: float) -> None:
        wide = self._width / self._columns - _MARGIN / 2
        for label, inches in {
            panel.xaxis.label: wide,
            panel.title: wide,
            panel.yaxis.label: high,
        }.items():
            characters = (
                1.1 * inches / (CHARACTER_INCHES * float(label.get_fontsize()))
            )  # prose is slim
            label.set_text(wrapped(label.get_text(), max(12, int(characters))))


def _inches(figsize: Any) -> tuple[float, float]:
    """The width, and the height or else 0."""
    try:
        sizes = [WIDTH] if figsize is None else [*map(float, np.ravel(figsize))]
    except (TypeError, ValueError):
        sizes = []
    if len(sizes) not in (1, 2) or not all(0 < size < 1000 for size in sizes):
        raise InputError(f"figsize is a width, or (width, height), in inches; not {figsize!r}.")
    return sizes[0], sizes[1] if len(sizes) > 1 else 0
