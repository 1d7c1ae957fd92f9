import numpy as np
from matplotlib.figure import Figure

from sweep.analysis.cells import Cells
from sweep.analysis.figures import canvas
from sweep.analysis.measures import axis_label, describe
from sweep.analysis.summary import summarise
from tasks.errors import InputError

MAX_LABELLED = 14  # tiles a side, beyond which their numbers no longer fit


def fractional_share(cells: Cells, x: str | None = None, y: str | None = None) -> Figure:
    """A heat map of the share of fractional LP solutions; by default over the longest two axes."""
    longest = sorted(cells.varying, key=lambda axis: -len(cells.varying[axis]))
    spare = (axis for axis in [*longest, *cells.axes] if axis not in (x, y))
    x = x or next(spare, None)
    y = y or next(spare, None)
    if x is None or y is None or x == y or {x, y} & {"algorithm", "step"}:
        raise InputError(f"A heat map needs two different axes from: {', '.join(cells.axes)}.")
    rows = summarise(cells, [y, x], "fractional")
    across, up = (cells.groups([axis])[1].set_index(axis).index for axis in (x, y))
    tiles = up.get_indexer(rows.set_index(y).index), across.get_indexer(rows.set_index(x).index)
    shares = np.full((max(1, len(up)), max(1, len(across))), np.nan)
    shares[tiles] = 100 * rows["mean"]

    figure, (panel,) = canvas.panels(1, 1, height=min(6.5, max(2.4, 1.2 + 0.45 * len(up))))
    top = max(1.0, np.nan_to_num(shares).max())
    image = panel.imshow(shares, "cividis", vmin=0, vmax=top, origin="lower", aspect="auto")
    figure.colorbar(image, label=describe("fractional").label)
    if max(shares.shape) <= MAX_LABELLED:
        for row, column, count in zip(*tiles, rows["count"], strict=True):
            share = shares[row, column]
            text = f"{share:.0f}%\nof {count:,}" if count else "no value"
            ink = "white" if share < 0.55 * top else "black"
            panel.text(
                int(column), int(row), text, ha="center", va="center", color=ink, fontsize=8.5
            )
    canvas.label_ticks(panel.xaxis, across.tolist())
    canvas.label_ticks(panel.yaxis, up.tolist())
    panel.set(xlabel=axis_label(x), ylabel=axis_label(y))
    panel.grid(visible=False)
    note = "Blank tiles were not requested." * (len(rows) < shares.size) + canvas.pooling(
        cells, [x, y]
    )
    return canvas.finish(figure, cells, note, runs=False)
