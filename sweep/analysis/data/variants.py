"""The parameters in algorithms' labels, as columns and as dimensions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.data.blocks import run_dimensions
from sweep.analysis.data.configurations import TRAITS, configurations
from sweep.analysis.data.selection import instance_axes_of, is_of_runs, regular
from sweep.cube.format import coordinates
from tasks.algorithms.variant import split_step, variant_of
from tasks.errors import InputError
from tasks.evaluation.protocol import Status


def label_columns(labels: Sequence[str]) -> dict[str, list[Any]]:
    """`base`, `repeat` and each parameter, as a cube holds them. Plain names have none of these."""
    return coordinates.label_columns([variant_of(label) for label in labels])


def unstack(cube: xr.Dataset, name: str) -> xr.Dataset:
    cube = regular(cube)
    chosen = configurations(cube, name)
    if split_step(name)[1] is not None:
        raise InputError(f"{name!r} names a step. Select it with sel(step=…), and give the name.")
    places = sorted(
        {repeat.algorithm for configuration in chosen for repeat in configuration.repeats}
    )
    if "algorithm" not in cube.dims:
        runs = [key for key in cube.data_vars if is_of_runs(cube, str(key))]
        cube = cube.drop_vars([*runs, "algorithm"]).merge(
            cube[runs].expand_dims("algorithm"), compat="override"
        )
    part = cube.isel(algorithm=places)
    labels = [str(label) for label in part["algorithm"].values]
    if len(set(labels)) < len(labels):
        raise InputError(
            f"A variant of {name!r} stands twice along algorithm. "
            "Concatenate the cubes along a new dimension instead."
        )
    columns = label_columns(labels)
    columns.pop("base", None)
    columns["repeat"] = columns.pop("repeat", [0] * len(labels))
    # Positions stand in for the values meanwhile: an unset value cannot be unstacked.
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
