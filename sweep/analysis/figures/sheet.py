"""A Matplotlib figure that is fit to print at any width, and that shows itself in a notebook."""

from collections.abc import Mapping
from functools import partial
from io import BytesIO
from math import ceil
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend

LEGEND: dict[str, Any] = {"frameon": False, "handlelength": 2.6, "handletextpad": 0.5}
_COLUMN_GAP = 1.2  # in font sizes, as are the lengths above
_SCREEN_DPI = 96
_PRINT_DPI = 300
_POINTS_PER_INCH = 72
_TRUE_TYPE = {"pdf.fonttype": 42, "ps.fonttype": 42}  # PostScript calls TrueType "Type 42"


class Sheet(Figure):
    """A figure whose legend fits its width, and whose saved fonts publishers accept.

    pyplot does not know of it, so it needs no screen, and is freed like any object.
    """

    def __init__(self, figsize: tuple[float, float]) -> None:
        super().__init__(figsize, layout=ConstrainedLayoutEngine(w_pad=0.05, h_pad=0.04))
        embed_true_type(self)
        self._entries: Mapping[str, Artist] = {}
        self._fitted: tuple[Legend, float] | None = None  # the legend, and the width it was for

    def put_legend(self, entries: Mapping[str, Artist], points: float) -> Legend:
        """Put a legend above the panels, in as few rows as the width allows."""

        def legend(columns: int) -> Legend:
            options = LEGEND | {"columnspacing": _COLUMN_GAP, "labelspacing": 0.3, "borderpad": 0}
            place: Any = "outside upper center"
            handles, labels = list(entries.values()), list(entries)
            return self.legend(
                handles, labels, loc=place, ncols=columns, fontsize=points, **options
            )

        trial = legend(1)
        em = points / _POINTS_PER_INCH
        handle = (LEGEND["handlelength"] + LEGEND["handletextpad"] + _COLUMN_GAP) * em
        widths = [text.get_window_extent().width / self.dpi + handle for text in trial.get_texts()]
        trial.remove()
        # The last column needs no gap after it, and one em is kept as a margin.
        room = self.get_figwidth() + (_COLUMN_GAP - 1) * em
        fitted = legend(_legend_columns(widths, room))
        self._entries = entries
        self._fitted = fitted, self.get_figwidth()
        return fitted

    def draw(self, renderer: RendererBase) -> None:
        """A figure that was resized gets a legend for its new width."""
        if self._fitted and self._fitted[0] in self.legends:
            legend, width = self._fitted
            # While it saves with bbox_inches, Matplotlib resizes the figure and stops the layout.
            laid_out = isinstance(self.get_layout_engine(), ConstrainedLayoutEngine)
            if laid_out and width != self.get_figwidth():
                legend.remove()
                self.put_legend(self._entries, float(legend.get_texts()[0].get_fontsize()))
        super().draw(renderer)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        """The image for a notebook, at twice the resolution shown, so that its text is sharp."""
        image = BytesIO()
        self.savefig(image, format="png", dpi=2 * _SCREEN_DPI)
        return image.getvalue(), {"width": round(self.get_figwidth() * _SCREEN_DPI)}


def embed_true_type(figure: Figure) -> None:
    """Make this figure, and no other, save its text in TrueType fonts.

    Matplotlib's default is Type 3 fonts, which publishers refuse.
    """
    figure.savefig = partial(_save, figure)  # type: ignore[method-assign]


def _save(figure: Figure, fname: Any, **options: Any) -> None:
    # PdfPages writes its fonts when it closes, by the setting that holds then. Ours must agree.
    fonts: Any = {} if isinstance(fname, PdfPages) else _TRUE_TYPE
    if isinstance(figure, Sheet) and matplotlib.rcParams["savefig.dpi"] == "figure":
        options.setdefault("dpi", _PRINT_DPI)  # a cloud of dots is an image, even in a PDF
    with matplotlib.rc_context(fonts):
        type(figure).savefig(figure, fname, **options)


def _legend_columns(widths: list[float], room: float) -> int:
    """The number of columns that fits entries of these widths into the fewest and fullest rows."""
    counts = range(len(widths), 1, -1)
    most = next((count for count in counts if _legend_width(widths, count) <= room), 1)
    rows = ceil(len(widths) / most)
    fewest = ceil(len(widths) / rows)
    return fewest if _legend_width(widths, fewest) <= room else most


def _legend_width(widths: list[float], columns: int) -> float:
    """The width of a legend whose entries have these widths.

    Matplotlib fills it column by column, and any entries left over lengthen the first columns.
    """
    rows, longer = divmod(len(widths), columns)
    starts = [column * rows + min(column, longer) for column in range(columns + 1)]
    return sum(max(widths[starts[column] : starts[column + 1]]) for column in range(columns))
