"""The instances on which an algorithm does worst."""

from collections import Counter

import numpy as np
import pandas as pd

from sweep.analysis.data.cells import Cells
from sweep.analysis.data.configurations import named
from tasks.errors import InputError


def worst(cells: Cells, algorithm: str, n: int, measure: str) -> pd.DataFrame:
    if n < 0:
        raise InputError(f"n = {n} must not be negative.")
    values = np.full(len(cells), np.nan)
    left_out = Counter[str]()
    configurations = named(cells.configurations, algorithm)
    for configuration in configurations if cells.of_runs(measure) else configurations[:1]:
        sample = cells.sample(measure, configuration)
        values = np.fmax(values, sample.values)
        left_out.update(sample.left_out())
    count = int(np.count_nonzero(~np.isnan(values)))
    chosen = np.argsort(-values, stable=True)[: min(n, count)]
    table = pd.DataFrame(
        {axis: cells.coordinate(axis, chosen) for axis in cells.axes},
        pd.Index(values[chosen], name=measure),
    )
    table.attrs.update({"count": count, **left_out}.items())
    return table
