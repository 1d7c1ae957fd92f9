"""The cube as tidy rows: one for each run or repeat, with its instance's variables beside it."""

from collections.abc import Iterator
from itertools import filterfalse
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.data.blocks import blocks
from sweep.analysis.data.cells import Array, Cells
from sweep.analysis.data.selection import is_status, regular
from sweep.analysis.data.variants import label_columns
from tasks.evaluation.protocol import Status

PART_CELLS = 2**17
_WHOLE_NUMBERS = ("fingerprint", "opened", "rounds", "distinct_x")
_STATUS_WORDS = np.array([status.name.lower() for status in Status], object)


def table(cells: Cells) -> pd.DataFrame:
    instances, rows = _requested_runs(cells)
    columns: dict[str, Any] = {axis: cells.coordinate(axis, instances) for axis in cells.axes}
    names = sorted(cells.variables, key=lambda name: name not in ("status", "run_status"))
    if cells.configurations:
        runs = [repeat.run for repeat in cells.repeats]
        labels = [run.algorithm for run in runs]
        for name, values in {"algorithm": labels, **label_columns(labels)}.items():
            columns[name] = pd.Series(values).to_numpy()[rows]
        columns["step"] = np.array([run.step for run in runs], float)[rows]
        for name in filter(cells.of_runs, names):
            columns[name] = _typed(cells, name, cells.read(name)[rows, instances])
        seconds = [
            cells.each_repeat("seconds", configuration).values
            for configuration in cells.configurations
        ]
        columns["seconds_with_lp"] = np.concatenate(seconds)[rows, instances]
    for name in filterfalse(cells.of_runs, names):
        columns[name] = _typed(cells, name, cells.read(name)[instances])
    return pd.DataFrame(columns)


def parts(cube: xr.Dataset) -> Iterator[pd.DataFrame]:
    """The same rows, a block at a time. There is always a part, and only a sole one is empty."""
    cube = regular(cube)
    selections = (Cells(cube.isel(block)) for block in blocks(cube, PART_CELLS))
    tables = (table(part) for part in selections if len(part))
    first = next(tables, None)
    yield table(Cells(cube)) if first is None else first
    yield from tables


def _requested_runs(cells: Cells) -> tuple[Array, ...]:
    if not cells.configurations:
        return np.arange(len(cells)), np.zeros(len(cells), int)
    return np.nonzero(cells.read("run_status").T)


def _typed(cells: Cells, name: str, values: Array) -> Any:
    if is_status(cells.cube, name):
        return _STATUS_WORDS[values]
    return pd.array(values, "Int64") if name in _WHOLE_NUMBERS else values
