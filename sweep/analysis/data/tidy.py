"""The cube as tidy rows: one for each run or repeat, with its instance's variables beside it."""

from collections.abc import Iterator
from itertools import filterfalse
from math import prod
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.data.blocks import blocks
from sweep.analysis.data.cells import Cells
from sweep.analysis.data.dimensions import run_dimensions
from sweep.analysis.data.reader import RequestedBlock, requested_blocks
from sweep.analysis.data.samples import Array
from sweep.analysis.data.selection import is_status, regular
from sweep.analysis.data.variants import label_columns
from sweep.analysis.data.workers import worker_names
from sweep.cube.format.variables import OF_WORKERS
from sweep.wording import spell
from tasks.evaluation.protocol import Status

PART_CELLS = 2**17
_WHOLE_NUMBERS = (
    *("fingerprint", "problem_fingerprint"),
    *("opened", "optimum_opened", "rounds", "distinct_x"),
)
_STATUS_WORDS = np.array([status.name.lower() for status in Status], object)


def table(cells: Cells) -> pd.DataFrame:
    """All the rows. A timed variable has a column for each checkpoint, such as `cost_at_0.1`."""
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
            if name in cells.timed:
                for seconds, then in zip(
                    cells.checkpoints, cells.at_each_checkpoint(), strict=True
                ):
                    column = _free_name(f"{name}_{spell(seconds)}", cells)
                    columns[column] = then.read(name)[rows, instances]
            else:
                columns[name] = _typed(cells, name, cells.read(name)[rows, instances])
        with_lp = [
            cells.each_repeat("seconds", configuration).values
            for configuration in cells.configurations
        ]
        columns[_free_name("seconds_with_lp", cells)] = np.concatenate(with_lp)[rows, instances]
    for name in filterfalse(cells.of_runs, names):
        columns[name] = _typed(cells, name, cells.read(name)[instances])
    return pd.DataFrame(columns)


def parts(cube: xr.Dataset) -> Iterator[pd.DataFrame]:
    """The same rows, a part at a time. There is always a part, and only a sole one is empty."""
    cube = regular(cube)
    tables = (table(Cells(cube, within=some)) for some in _groups_of_blocks(cube))
    first = next(tables, None)
    yield table(Cells(cube)) if first is None else first
    yield from tables


def _groups_of_blocks(cube: xr.Dataset) -> Iterator[list[RequestedBlock]]:
    """As many blocks at a time as fill a part. Those of a sparse cube hold few instances each."""
    each = prod(cube.sizes.get(dim, 1) for dim in run_dimensions(cube))
    group: list[RequestedBlock] = []
    size = 0
    for block in requested_blocks(cube, blocks(cube, PART_CELLS)):
        if group and size + len(block.rows) * each > PART_CELLS:
            yield group
            group, size = [], 0
        group.append(block)
        size += len(block.rows) * each
    if group:
        yield group


def _requested_runs(cells: Cells) -> tuple[Array, ...]:
    if not cells.configurations:
        return np.arange(len(cells)), np.zeros(len(cells), int)
    return np.nonzero(cells.read("run_status").T)


def _free_name(name: str, cells: Cells) -> str:
    """The name for a column that only this table has. It gains a "_" if a user has taken it."""
    parameters = {key for each in cells.configurations for key in each.variant.parameters}
    while name in (*cells.axes, *cells.variables, *parameters):
        name += "_"
    return name


def _typed(cells: Cells, name: str, values: Array) -> Any:
    if is_status(cells.cube, name):
        return _STATUS_WORDS[values]
    if name in OF_WORKERS and cells.has_built_in(name):
        return worker_names(cells.cube, values)
    if name in _WHOLE_NUMBERS and cells.has_built_in(name):
        return pd.array(values, "Int64")
    return values
