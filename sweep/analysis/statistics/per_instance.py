"""Each algorithm's results on each instance, as papers on heuristics report them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sweep.analysis.data.cells import Cells
from sweep.analysis.data.configurations import Configuration
from sweep.analysis.data.samples import LEFT_OUT, Array
from sweep.analysis.statistics.rows import configuration_columns, key
from tasks.evaluation.protocol import Status
from tasks.tolerances import SAME_COST

UNFINISHED = ("time_limit", "failed", "pending")


def instances(cells: Cells) -> pd.DataFrame:
    """A row for each instance, with its coordinates and what is known of its optimum.

    The index is the instance's position among the cells. Replicates that are copies of one
    instance share a row.
    """
    originals = cells.originals(_axes_of_points(cells))

    def over_copies(extreme: str, values: Array) -> pd.Series:
        return pd.Series(values).groupby(originals).agg(extreme)

    optimum = over_copies("min", cells.read("optimum"))
    cheapest_run = np.fmin.reduce(cells.read("cost"), initial=np.nan)
    best_known = over_copies("min", np.fmin(cells.read("best_cost"), cheapest_run))
    first = optimum.index.to_numpy(int)
    return pd.DataFrame(
        {key(axis): cells.coordinate(axis, first) for axis in cells.axes}
        | {
            "optimum": optimum,
            "lower_bound": over_copies("max", cells.read("lower_bound")),
            "lp_bound": over_copies("max", cells.read("lp_bound")),
            "best_known": optimum.fillna(best_known),
        },
        index=optimum.index,
    )


def runs(cells: Cells, configuration: Configuration, known: pd.DataFrame) -> pd.DataFrame:
    """A configuration's results, with a row for each row of `known`, which `instances` gives."""
    originals = cells.originals(_axes_of_points(cells))
    row = np.searchsorted(known.index, originals)
    costs, states = cells.each_repeat("cost", configuration)
    seconds = cells.each_repeat("seconds", configuration).values

    def total(of_runs: Array) -> Array:
        return np.bincount(row, np.nansum(of_runs, axis=0), len(known))

    def extreme(choose: np.ufunc) -> Array:
        found = np.full(len(known), np.nan)
        choose.at(found, row, choose.reduce(costs))
        return found

    best, worst = extreme(np.fmin), extreme(np.fmax)
    unfinished = {why: total(states == LEFT_OUT[why]).astype(int) for why in UNFINISHED}
    finished = total(states == Status.DONE)
    stopped = unfinished["time_limit"] + unfinished["failed"]
    with np.errstate(invalid="ignore"):
        mean = np.clip(total(costs) / finished, best, worst)  # which a sum's rounding may leave
        mean_seconds = total(seconds) / finished
    target = known["best_known"].to_numpy()[row]
    columns = {
        "best": best,
        # Without the runs that gave no answer, these two would flatter the algorithm.
        "mean": np.where(stopped, np.nan, mean),
        "worst": np.where(stopped, np.nan, worst),
        "hits": total(costs <= target * (1 + SAME_COST)).astype(int),
        "repeats": (finished + stopped).astype(int),
        "seconds": mean_seconds,
    }
    return pd.DataFrame(columns | unfinished, index=known.index)


def per_instance(cells: Cells) -> pd.DataFrame:
    """A row for each instance and each configuration that was asked to run on it. No index."""
    known = instances(cells)
    if not cells.configurations:
        return known.reset_index(drop=True)
    results = pd.concat([runs(cells, each, known) for each in cells.configurations])
    which, instance = np.indices((len(cells.configurations), len(known))).reshape(2, -1)
    parts = known.iloc[instance], configuration_columns(cells.configurations).iloc[which], results
    rows = pd.concat([part.reset_index(drop=True) for part in parts], axis=1)
    hits_of = np.where(rows["optimum"].notna(), "optimum", "best_known")
    rows.insert(list(rows).index("hits") + 1, "hits_of", hits_of)
    rows = rows.iloc[np.argsort(instance, stable=True)]
    return rows[rows["repeats"] + rows["pending"] > 0].reset_index(drop=True)


def _axes_of_points(cells: Cells) -> Sequence[str]:
    return [axis for axis in cells.axes if axis != "replicate"]
