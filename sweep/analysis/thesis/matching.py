"""Published figures, each with the figure measured at the same point and their sampling error."""

from importlib.resources import files

import numpy as np
import pandas as pd

from sweep.analysis.data.cells import Cells
from sweep.analysis.data.provenance import family_of
from sweep.analysis.data.samples import LEFT_OUT
from sweep.analysis.statistics.rows import key
from sweep.analysis.statistics.summary import summarise
from tasks.families import FAMILIES

POINT = ["clients", "facilities", "max_requirement", "side"]
Z_95 = 1.959964

# Table 3 states neither its side nor how many instances it has. These are assumed.
_TABLE_3 = {"clients": 100, "facilities": 100, "max_requirement": 4, "side": 50, "replicates": 100}


def fractional(cells: Cells) -> pd.DataFrame:
    """Table 1."""
    table = _read("tables-1-and-4.csv")
    published = table[[*POINT, "replicates"]].assign(published=table["fractional_percent"] / 100)
    rows = published.merge(_measured(cells, "fractional"), on=POINT)
    ours, theirs = rows["count"], rows["replicates"]
    share = (rows["mean"] * ours + rows["published"] * theirs) / (ours + theirs)
    return _with_error(rows, share * (1 - share))


def errors(cells: Cells, algorithm: str) -> pd.DataFrame:
    """Table 4, for "ss", or for "jv-2013" at step 1."""
    table = _read("tables-1-and-4.csv")
    return _errors(cells, table.assign(step=np.nan if algorithm == "ss" else 1.0), algorithm)


def errors_by_step(cells: Cells) -> pd.DataFrame:
    """Table 3."""
    return _errors(cells, _read("table-3.csv").assign(**_TABLE_3), "jv-2013")


def pooled(rows: pd.DataFrame) -> pd.DataFrame:
    """One row for each geometry. Both sides weigh a row by its published number of instances."""
    known = rows[rows["count"] > 0]
    weight = known["replicates"] / known.groupby("geometry")["replicates"].transform("sum")
    terms = known[["published", "mean", "standard_error"]].mul(weight, axis=0)
    terms["standard_error"] **= 2
    means = terms.groupby(known["geometry"]).sum(skipna=False)
    means["standard_error"] **= 0.5
    totals = rows.groupby("geometry")[["count", *LEFT_OUT]].sum()
    return totals.join(means).join(known.groupby("geometry").size().rename("rows")).reset_index()


def _read(name: str) -> pd.DataFrame:
    with files(__package__).joinpath(name).open(encoding="utf-8") as file:
        return pd.read_csv(file, comment="#")


def _errors(cells: Cells, table: pd.DataFrame, algorithm: str) -> pd.DataFrame:
    if not cells.configurations or cells.error_measure != "error":
        return pd.DataFrame()
    name = algorithm.removesuffix("-2013")
    published = table[[*POINT, "step", "replicates"]].assign(
        algorithm=algorithm,
        published=table[f"{name}_mean_error"],
        published_max=table[f"{name}_max_error"],
    )
    rows = published.merge(_measured(cells, "error"), on=[*POINT, "algorithm", "step"])
    # The thesis gives no spread, so ours stands for both.
    return _with_error(rows, rows["std"] ** 2)


def _measured(cells: Cells, measure: str) -> pd.DataFrame:
    """A row for each point that is drawn as the thesis's were, in either geometry."""
    defaults = {name: each.default for name, each in FAMILIES["square"].parameters().items()}
    axes = [axis for axis in cells.axes if axis in defaults]
    rows = summarise(cells, axes, measure).rename(columns={key(axis): axis for axis in axes})
    alike = np.full(len(rows), family_of(cells.cube) == "square")
    for name, default in defaults.items():
        if name not in rows:
            rows[name] = default
        elif name not in (*POINT, "geometry"):
            alike &= rows[name].isna() if default is None else rows[name] == default
    return rows[alike]


def _with_error(rows: pd.DataFrame, variance: pd.Series) -> pd.DataFrame:
    """Adds the standard error of the difference between two independent samples."""
    error = np.sqrt(variance * (1 / rows["count"] + 1 / rows["replicates"]))
    return rows.assign(standard_error=error).sort_values("geometry", kind="stable")
