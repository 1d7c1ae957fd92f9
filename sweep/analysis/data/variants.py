"""The parameters in algorithms' labels, as columns and as dimensions."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.data.configurations import TRAITS, configurations
from sweep.analysis.data.dimensions import run_dimensions
from sweep.analysis.data.selection import instance_axes_of, is_of_runs, regular
from sweep.cube.format import coordinates
from tasks.algorithms.variant import split_step, variant_of
from tasks.arrays import Ints
from tasks.errors import InputError
from tasks.evaluation.protocol import Status


def label_columns(labels: Sequence[str]) -> dict[str, list[Any]]:
    """`base`, `repeat` and each parameter, as a cube holds them. Plain names have none of these."""
    return coordinates.label_columns([variant_of(label) for label in labels])


def unstack_repeats(cube: xr.Dataset) -> xr.Dataset:
    """The whole cube, with `repeat` as a dimension and no repeats in the labels."""
    cube = _with_algorithm_dimension(regular(cube))
    labels = [str(label) for label in cube["algorithm"].values]
    _refuse_duplicates(labels)
    variants = [variant_of(label) for label in labels]
    names = [variant.without_repeat.label for variant in variants]
    rows, distinct = pd.factorize(pd.Index(names))
    repeats, columns = np.unique([variant.repeat for variant in variants], return_inverse=True)
    positions = np.full((len(distinct), len(repeats)), -1)
    positions[rows, columns] = np.arange(len(labels))

    runs = [name for name, each in cube.data_vars.items() if "algorithm" in each.dims]
    result = cube.drop_vars([*runs, "repeat"], errors="ignore")
    result = result.isel(algorithm=positions.max(axis=1, initial=0))
    result = result.assign_coords(
        algorithm=cube["algorithm"].variable[: len(distinct)].copy(data=np.array(distinct, str)),
        repeat=("repeat", repeats.astype(int), {"long_name": "repeat"}),
    )
    for name in runs:
        result[name] = _along_repeats(cube[name].variable, positions)
    return result[list(cube.data_vars)].assign_coords(result.coords)


def _along_repeats(variable: xr.Variable, positions: Ints) -> xr.Variable:
    """A variable of runs with the dimension `repeat` after `algorithm`.

    `positions` says where each algorithm's repeats lie along `algorithm`. It has −1 for a repeat
    that was not run.
    """
    flat = variable.isel(algorithm=np.maximum(positions, 0).ravel())
    if (positions < 0).any():
        blank = np.int8(Status.NOT_REQUESTED) if variable.dtype == np.int8 else np.nan
        was_run = xr.Variable("algorithm", positions.ravel() >= 0)
        flat = flat.where(was_run, blank)  # type: ignore[no-untyped-call]
    after = variable.dims.index("algorithm") + 1
    dims = (*variable.dims[:after], "repeat", *variable.dims[after:])
    shape = (*variable.shape[: after - 1], *positions.shape, *variable.shape[after:])
    return xr.Variable(dims, flat.data.reshape(shape), variable.attrs)


def _with_algorithm_dimension(cube: xr.Dataset) -> xr.Dataset:
    """Selecting one label leaves `algorithm` as a scalar. This makes it a dimension again."""
    if "algorithm" in cube.dims:
        return cube
    if "algorithm" not in cube.coords:
        raise InputError("The coordinate 'algorithm' is missing. Select without drop=True.")
    runs = [key for key in cube.data_vars if is_of_runs(cube, str(key))]
    expanded = cube[runs].expand_dims("algorithm")
    return cube.drop_vars([*runs, "algorithm"]).merge(expanded, compat="override")


def _refuse_duplicates(labels: Sequence[str]) -> None:
    if twice := [label for label, count in Counter(labels).items() if count > 1]:
        raise InputError(
            f"{twice[0]!r} occurs twice along algorithm. "
            "Concatenate the cubes along a new dimension instead."
        )


def unstack_algorithm(cube: xr.Dataset, name: str) -> xr.Dataset:
    """One algorithm's results, with a dimension for each of its parameters and for `repeat`."""
    cube = regular(cube)
    chosen = configurations(cube, name)
    if split_step(name)[1] is not None:
        raise InputError(f"{name!r} names a step. Select it with sel(step=…), and give the name.")
    places = sorted(
        {repeat.algorithm for configuration in chosen for repeat in configuration.repeats}
    )
    part = _with_algorithm_dimension(cube).isel(algorithm=places)
    labels = [str(label) for label in part["algorithm"].values]
    _refuse_duplicates(labels)
    columns = label_columns(labels)
    columns.pop("base", None)
    columns["repeat"] = columns.pop("repeat", [0] * len(labels))
    # An unset value cannot be unstacked, so positions replace the values until the end.
    codes, levels = {}, {}
    for dim, values in columns.items():
        codes[dim], found = pd.factorize(pd.Series(values), sort=True, use_na_sentinel=False)
        levels[dim] = found.to_numpy()
    kept = {*run_dimensions(cube), *instance_axes_of(part), *part.indexes} - {"algorithm"}
    part = part.drop_vars([coordinate for coordinate in part.coords if coordinate not in kept])
    part = part.assign_coords({dim: ("algorithm", each) for dim, each in codes.items()})
    if len(codes) > 1:
        fill = dict.fromkeys(part.data_vars, np.nan) | {"run_status": np.int8(Status.NOT_REQUESTED)}
        part = part.set_index(algorithm=list(codes)).unstack("algorithm", fill_value=fill)
    else:
        part = part.swap_dims(algorithm="repeat").sortby("repeat")
    grid = np.full([len(each) for each in levels.values()], "", object)
    grid[tuple(codes.values())] = labels
    traits = (chosen[0].run.step is not None, chosen[0].uses_relaxation)
    described = dict(zip(TRAITS, traits, strict=True)) | {"algorithm": (list(levels), grid)}
    return part.assign_coords(levels).assign_coords(described)
