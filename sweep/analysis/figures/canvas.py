"""The layout of a figure's panels, legend and note, on a `Sheet` or on a user's Axes.

Lengths are in inches, and the sizes of fonts in points.
"""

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

WIDTH = 9.0  # of a figure, by default
PANEL_HEIGHT = 3.2
LONE_PANEL_HEIGHT = 3.8  # of a figure's only panel
_NARROW = 7.5  # up to this width a figure is taken to be for print, and gets small type
_MARGIN = 0.55  # what ticks and a label take from a panel's width or height
_BEST_ASPECT = 1.4  # a panel's width over its height
_PADDING = 0.1  # beside the legend, and beside the note
_TEXT_HEIGHT = 0.3  # what a line or two of text take from a panel's height

_COLOUR_BAR_ASPECT = 20  # its length over its width, for each row of panels
_HANDLE_CHARACTERS = 8  # the room that an entry of the legend needs beside its label
_PROSE_DENSITY = 1.1  # words are narrower than `CHARACTER_INCHES` says, so more characters fit
_LEAST_ROOM = 8  # characters along a panel, however narrow it is
_LEAST_WRAP = 12  # characters in a line of a wrapped label

# These apply on a user's Axes.
_NOTE_POINTS = 6
_MOST_IN_ONE_COLUMN = 8  # entries of the legend
_MOST_HIDDEN = 0.2  # the share of the panel that a legend may cover before it moves above it


class Canvas:
    """Lays out the panels of one figure, and adds its legend and its note at the end.

    `points` is the font size of labels, and `narrow` says whether the figure is sized for print.
    """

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
        panel_width = self._width / self._columns - _MARGIN
        return max(_LEAST_ROOM, int(panel_width / (CHARACTER_INCHES * self.points)))

    def panels(
        self,
        count: int,
        columns: int,
        height: float = PANEL_HEIGHT,
        least_width: float = 1.9,
        **shared: Any,
    ) -> list[Axes]:
        """Make `count` panels, each at least `least_width` wide.

        `columns` and a panel's `height` are those at the default width of the figure. `shared`
        takes Matplotlib's `sharex` and `sharey`.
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
        wanted_columns = min(columns, count, int(self._width / least_width))
        self._columns = self._best_columns(count, wanted_columns)
        self._rows = ceil(count / self._columns)
        if self.narrow:  # a panel is half as high as it is wide, within limits
            least_height = 0.55 * height
            height = min(height, max(least_height, 0.5 * self._width / self._columns))
        self._figure = Sheet((self._width, self._height or self._rows * height))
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
        """Label x under the last row and y once for the figure, where panels share both scales."""
        for panel in self._panels[-self._columns :]:
            panel.tick_params(labelbottom=True)
        for panel in self._panels[(self._rows - 1) * self._columns :]:
            panel.set_xlabel(x)
        if len(self._panels) == 1:
            self._panels[0].set_ylabel(y)
        elif self._figure:
            self._figure.supylabel(y, fontsize=self.points)

    def colour_bar(self, coloured: ScalarMappable, label: str) -> None:
        """Add one colour bar beside all the panels."""
        beside = self._panels[0] if len(self._panels) == 1 else self._panels
        bar = self._panels[0].figure.colorbar(
            coloured, ax=beside, label=label, aspect=_COLOUR_BAR_ASPECT * self._rows, pad=0.03
        )
        if not self.ax:
            bar.ax.tick_params(labelsize=self._small_points)

    def finish(self, note: str) -> Figure:
        """Add the note and one legend for all the panels, and return the figure."""
        entries: dict[str, Artist] = {}
        longest = int(self._width / (CHARACTER_INCHES * self._small_points)) - _HANDLE_CHARACTERS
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

    def _best_columns(self, count: int, wanted: int) -> int:
        """The `wanted` number of columns or, at a fixed height, that with the largest panels."""
        if not self._height:
            return max(1, wanted)

        def panel_size(columns: int) -> float:
            width = self._width / columns - _MARGIN
            height = (self._height - _MARGIN) / ceil(count / columns) - _MARGIN
            return min(width / _BEST_ASPECT, height)

        return max(range(1, count + 1), key=panel_size)

    def _finish_sheet(self, sheet: Sheet, entries: dict[str, Artist], note: str) -> None:
        """Add the legend and the note. Unless its height was given, the sheet grows by theirs."""
        added_height = 0.0
        if entries:
            legend = sheet.put_legend(entries, self._small_points)
            added_height += legend.get_window_extent().height / sheet.dpi + _PADDING
        if note:
            size = self._small_points - 1
            text = sheet.supxlabel(literal(note), x=0.01, ha="left", size=size, c="0.3", wrap=True)
            added_height += text.get_window_extent().height / sheet.dpi + _PADDING
        added_height += self._rows * max(map(self._slant, self._panels))
        if not self._height:
            sheet.set_figheight(sheet.get_figheight() + added_height)
        panel_height = (sheet.get_figheight() - added_height) / self._rows - _TEXT_HEIGHT
        for panel in sheet.axes:
            for label in (panel.xaxis.label, panel.yaxis.label, panel.title):
                label.set_fontsize(self.points)
            self._wrap_labels(panel, panel_height)

    def _finish_axes(self, panel: Axes, entries: dict[str, Artist], note: str) -> None:
        """Add the legend and the note to a user's Axes, whose figure keeps its size."""
        panel_height = self._height - _MARGIN - (_TEXT_HEIGHT if note else 0)
        if entries:
            options: Any = LEGEND | {"frameon": True, "edgecolor": "none", "labelspacing": 0.3}
            columns = 2 if len(entries) > _MOST_IN_ONE_COLUMN else 1
            handles, labels = list(entries.values()), list(entries)
            legend = panel.legend(handles, labels, fontsize="x-small", ncols=columns, **options)
            extent = legend.get_window_extent()
            hides_much = np.prod(extent.size) > _MOST_HIDDEN * np.prod(panel.bbox.size)
            if hides_much and panel.figure.get_layout_engine() and not panel.get_title():
                legend.set(loc="lower center", bbox_to_anchor=(0.5, 1), frame_on=False)
                panel_height -= extent.height / panel.figure.dpi
        if note:
            text = literal(textwrap.fill(note, int(self.room * self.points / _NOTE_POINTS)))
            below: Any = {"xytext": (0, -4), "textcoords": "offset points", "va": "top"}
            panel.annotate(
                text, (0, 0), xycoords=(panel, panel.xaxis.label), size=_NOTE_POINTS, **below
            )
        self._wrap_labels(panel, panel_height)

    def _slant(self, panel: Axes) -> float:
        """The height that slanted tick labels add."""
        ticks = panel.get_xticklabels()
        lengths = [len(tick.get_text()) * sin(radians(tick.get_rotation())) for tick in ticks]
        return max(lengths, default=0) * CHARACTER_INCHES * (self.points - 1)

    def _wrap_labels(self, panel: Axes, height: float) -> None:
        """Break the title and the labels of the axes into lines that fit along the panel."""
        width = self._width / self._columns - _MARGIN / 2
        lengths = {panel.xaxis.label: width, panel.title: width, panel.yaxis.label: height}
        for label, inches in lengths.items():
            characters = _PROSE_DENSITY * inches / (CHARACTER_INCHES * float(label.get_fontsize()))
            label.set_text(wrapped(label.get_text(), max(_LEAST_WRAP, int(characters))))


def _inches(figsize: Any) -> tuple[float, float]:
    """The width and the height in a user's `figsize`. The height is 0 if it is not given."""
    try:
        sizes = [WIDTH] if figsize is None else [*map(float, np.ravel(figsize))]
    except (TypeError, ValueError):
        sizes = []
    if len(sizes) not in (1, 2) or not all(0 < size < 1000 for size in sizes):
        raise InputError(f"figsize is a width, or (width, height), in inches; not {figsize!r}.")
    return sizes[0], sizes[1] if len(sizes) > 1 else 0
