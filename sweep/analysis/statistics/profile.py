"""Performance profiles (Dolan and Moré, Mathematical Programming 91, 2002)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sweep.analysis.data.captions import ERRORS
from sweep.analysis.data.cells import Cells
from sweep.analysis.data.configurations import Configuration
from sweep.analysis.data.samples import UNPROVEN, Array
from tasks.errors import InputError
from tasks.evaluation.protocol import Status
from tasks.tolerances import SAME_COST

MAX_RATIOS = 1000  # for each algorithm
MAX_SHARES = 2_000_000  # in the whole table, however many variants there are


def profile(cells: Cells, measure: str, ratios: Sequence[float] | None = None) -> pd.DataFrame:
    """A row for each ratio and a column for each configuration, as `cube.sweep.profile` says."""
    if measure in ERRORS or not cells.of_runs(cells.measure(measure)):
        raise InputError(
            f"A profile is of 'cost' or 'seconds', or another amount of runs, not of {measure!r}."
        )
    cells.require_algorithms(measure)
    present = []
    settled = np.ones(len(cells), bool)  # where every algorithm has run
    best = np.full(len(cells), np.inf)
    for configuration in cells.configurations:
        values, states = cells.sample(measure, configuration)
        records_none = (states == UNPROVEN).any() and not cells.records(measure, configuration)
        if states.any() and not records_none:
            present.append(configuration)
            settled &= states >= Status.DONE
            best = np.fmin(best, values)
    if (best < 0).any():
        raise InputError(f"A profile is of ratios, so {measure!r} must not be negative.")
    settled &= cells.originals() == np.arange(len(cells))

    def sorted_ratios(configuration: Configuration) -> Array:
        return _ratios(cells.sample(measure, configuration).values[settled], best[settled])

    if ratios is None:
        taus = np.unique(np.concatenate([[1.0], *(thinned(sorted_ratios(v)) for v in present)]))
        taus = thinned(taus, max(MAX_RATIOS, MAX_SHARES // max(len(present), 1)))
    else:
        taus = np.asarray(ratios, float)
    count = int(settled.sum())
    shares = {
        configuration.label: np.searchsorted(sorted_ratios(configuration), taus, "right")
        / (count or np.nan)
        for configuration in present
    }
    table = pd.DataFrame(shares, pd.Index(taus, name="ratio")).rename_axis(columns=measure)
    ends = np.zeros(UNPROVEN + 1, int)
    for configuration in present:
        ends += np.bincount(cells.sample(measure, configuration).states[settled], None, len(ends))
    table.attrs = {
        "count": count,
        "pending": cells.count() - count,
        "failed": int(ends[Status.FAILED]),
        "time_limit": int(ends[Status.TIME_LIMIT]),
    }
    return table


def thinned(values: Array, most: int = MAX_RATIOS) -> Array:
    """At most `most` of the values, evenly spread, the first and last among them."""
    places: Array = np.linspace(0, len(values) - 1, min(most, len(values))).round().astype(int)
    return values[places]


def _ratios(values: Array, best: Array) -> Array:
    """The finite ratios to the best, sorted. A run with no answer has none."""
    with np.errstate(invalid="ignore", divide="ignore"):
        ratios = np.where(values <= best * (1 + SAME_COST), 1.0, values / best)
    return np.sort(ratios[np.isfinite(ratios)])
