import numpy as np
from matplotlib.figure import Figure

from sweep.analysis.cells import Cells
from sweep.analysis.figures import canvas
from sweep.analysis.measures import describe
from sweep.analysis.profile import thinned


def cost_plane(cells: Cells, min_gap: float | None = None) -> Figure:
    """Fractional instances among the others, in the plane of mean opening and service cost.

    With `min_gap`, such as 1.0001, those with a greater integrality gap are marked instead.
    """
    figure, (panel,) = canvas.panels(1, 1, height=4.2)
    x, y = (cells.sample(name).values for name in ("mean_opening_cost", "mean_service_cost"))
    if min_gap is None:
        values, limit, names = cells.sample("fractional").values, 0.0, ("Integral", "Fractional")
    else:
        values, limit = cells.sample("integrality_gap").values, min_gap
        names = (f"Gap up to {min_gap}", f"Gap above {min_gap}")
    known = np.flatnonzero(np.isfinite(x + y + values))
    chosen, marked = thinned(known, canvas.MAX_DOTS), values > limit
    size = 26 if len(chosen) < 1500 else 10
    for kind, colour, marker in ((False, "0.72", "."), (True, "black", "+")):
        dots = chosen[marked[chosen] == kind]
        label = f"{names[kind]} ({np.sum(marked[known] == kind):,})"
        panel.scatter(
            x[dots], y[dots], size, colour, marker=marker, lw=0.7, label=label, rasterized=True
        )
    canvas.say_if_empty(panel, values[chosen])
    panel.set_xlabel(describe("mean_opening_cost").label)
    panel.set_ylabel(describe("mean_service_cost").label)
    return canvas.finish(figure, cells, canvas.sampling(len(known)), runs=False)
