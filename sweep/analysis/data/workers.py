"""The workers that computed a cube's results."""

import numpy as np
import xarray as xr

from sweep.analysis.data.cells import Cells
from sweep.analysis.data.samples import Array
from sweep.cube.format.header import Header
from sweep.cube.format.variables import OF_WORKERS


def workers_of(cube: xr.Dataset) -> list[dict[str, str]]:
    """The name, host and processor of each worker, in the order that the cube numbers them."""
    return Header.from_attributes(cube.attrs, "the cube").workers


def worker_names(cube: xr.Dataset, indices: Array) -> Array:
    """The names for some values of `worker` or `run_worker`. An unknown one is empty."""
    names = [worker["name"] for worker in workers_of(cube)]
    known = indices < len(names)  # which is false for NaN
    found: Array = np.array([*names, ""], object)[np.where(known, indices, -1).astype(int)]
    return found


def results_by_worker(cells: Cells) -> dict[str, Array]:
    """For `worker` and `run_worker`, how many of these solves or runs each worker has done."""
    count = len(workers_of(cells.cube))
    found = {name: np.zeros(count, int) for name in OF_WORKERS}
    for name in filter(cells.has_built_in, OF_WORKERS):
        for indices in np.atleast_2d(cells.read(name)):
            found[name] += np.bincount(indices[indices < count].astype(int), minlength=count)
    return found


def processors(cells: Cells) -> list[str]:
    """The kinds of processor on which these cells were computed."""
    workers = workers_of(cells.cube)
    kinds = [worker["processor"] for worker in workers]
    if len(set(kinds)) > 1:  # Only then is it worth reading which of them took part.
        used = np.sum(list(results_by_worker(cells).values()), axis=0) > 0
        kinds = [kind for kind, is_used in zip(kinds, used, strict=True) if is_used]
    return sorted(set(kinds))
