"""What the dimensions and variables of a Dataset mean, after whatever xarray has done to a cube."""

from collections.abc import Collection
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.data.configurations import TRAITS
from sweep.analysis.data.dimensions import (
    RUN_DIMENSIONS,
    instance_dimensions,
    run_dimensions,
    timed_variables,
)
from sweep.analysis.data.provenance import study_of
from sweep.cube.format.header import Header
from sweep.cube.format.variables import (
    AT_CHECKPOINTS,
    OPTIONAL,
    VARIABLES,
    YIELDING,
    Variable,
    is_ours,
)
from sweep.cube.reading.origin import is_solving
from tasks.algorithms.variant import variant_of
from tasks.errors import InputError
from tasks.evaluation.measures import OF_OPTIMUM, undefined_mark
from tasks.families import Family

OURS = VARIABLES | OPTIONAL
"""The built-in variables whose names no user can take."""


def built_in(cube: xr.Dataset, name: str) -> Variable | None:
    """The description of a built-in variable, or None if the name is a user's in this cube."""
    if name in timed_variables(cube):
        return AT_CHECKPOINTS[name]
    if name in cube.data_vars and is_ours(name, cube[name].attrs):
        return YIELDING[name]
    return OURS.get(name)


def regular(cube: xr.Dataset) -> xr.Dataset:
    """The same cells, with `algorithm`, `step` and `checkpoint` each a dimension or a scalar."""
    cube = with_repeats_in_labels(cube)
    for name in run_dimensions(cube):
        if name not in cube.coords or cube[name].dims in ((), (name,)):
            continue
        dims = cube[name].dims
        if isinstance(cube.indexes.get(dims[0]), pd.MultiIndex):
            cube = cube.unstack([dims[0]])
        elif set(dims) <= _label_parts(cube):  # as `cube.sweep.unstack(name)` leaves it
            cube = cube.drop_vars(dims).stack(_run=dims, create_index=False).swap_dims(_run=name)
            cube = cube.isel({name: cube[name].values != ""})
        else:
            cube = _spread(cube, name)
    return cube


def _has_repeats_apart(cube: xr.Dataset) -> bool:
    """Whether the labels lack their repeats, as they do after `cube.sweep.unstack()`."""
    if "repeat" not in cube.coords or "algorithm" not in cube.coords:
        return False
    if cube["algorithm"].dims not in ((), ("algorithm",)):
        return False
    return "repeat" in cube.dims or cube["repeat"].ndim == 0


def with_repeats_in_labels(cube: xr.Dataset) -> xr.Dataset:
    """The cube with its repeats in the labels of `algorithm`, as a stored cube has them."""
    if not _has_repeats_apart(cube):
        return cube
    dims = [dim for dim in ("algorithm", "repeat") if dim in cube.dims]
    pairs = product(np.ravel(cube["algorithm"]).tolist(), np.ravel(cube["repeat"]).tolist())
    labels = [f"{label}#{k}" if k and "#" not in label else label for label, k in pairs]
    if not dims:
        return cube.assign_coords(algorithm=labels[0])
    cube = cube.stack(_run=dims, create_index=False).assign_coords(algorithm=("_run", labels))
    cube = cube.swap_dims(_run="algorithm").transpose(
        ..., *run_dimensions(cube), missing_dims="ignore"
    )
    if "run_status" not in cube or is_solving(cube):
        return cube
    # An algorithm with fewer repeats than another was padded with runs that nobody asked for.
    requested = cube["run_status"] > 0
    requested = requested.any([dim for dim in requested.dims if dim != "algorithm"])
    return cube.isel(algorithm=(requested | (cube["repeat"] == 0)).compute().values)


def _spread(cube: xr.Dataset, name: str) -> xr.Dataset:
    """Make a dimension of a coordinate that lies along others, as after a concatenation."""
    given = cube[name].variable.compute(scheduler="sync")
    values = pd.unique(np.ravel(given.values.astype(object)))
    own = xr.Variable(name, values) == given
    traits = {
        trait: ((cube[trait].variable == 1) & own).any(given.dims)
        for trait in TRAITS
        if name == "algorithm" and trait in cube.coords
    }
    spread = cube.drop_vars([name, *traits]).where(xr.DataArray(own))
    return spread.assign_coords({name: values.tolist(), **traits})


def instance_axes_of(cube: xr.Dataset) -> dict[str, xr.Variable]:
    """The coordinates that name an instance, including those that a selection made scalar."""
    dims = instance_dimensions(cube)
    of_runs = {*run_dimensions(cube), *TRAITS, *_label_parts(cube)} - {*dims}
    found = {}
    for name in sorted({*map(str, cube.coords)} - {*dims} - of_runs) + dims:
        stacked = name in dims and isinstance(cube.indexes.get(name), pd.MultiIndex)
        if set(cube[name].dims) <= set(dims) and not stacked:
            found[name] = cube[name].variable.to_base_variable().compute(scheduler="sync")
    if "base" in cube.coords:  # selecting one algorithm leaves the others' parameters, unset
        known = {*dims, *family_parameters(cube)}
        found = {k: v for k, v in found.items() if k in known or not _unset(v)}
    return found


def family_parameters(cube: xr.Dataset) -> Collection[str]:
    family = _family(cube)
    return family.parameters() if family else ()


def paired_parameters(cube: xr.Dataset) -> list[str]:
    """The parameters whose values share random draws: those under `paired`, or like `max_open`."""
    family = _family(cube)
    always = family.unseeded if family else ()
    return list(dict.fromkeys([*study_of(cube).get("paired", ()), *always]))


def _family(cube: xr.Dataset) -> type[Family] | None:
    """The cube's family, or None if a selection has dropped the attributes that name it."""
    try:
        return Header.from_attributes(cube.attrs, "the cube").family_type()
    except InputError:
        return None


def _label_parts(cube: xr.Dataset) -> set[str]:
    labels = np.ravel(cube["algorithm"].compute(scheduler="sync")) if "algorithm" in cube else ()
    return {"base", "repeat"}.union(*(variant_of(str(label)).parameters for label in labels))


def _unset(axis: xr.Variable) -> bool:
    return all(value != value or value == "" for value in np.ravel(axis.values).tolist())


def is_status(cube: xr.Dataset, name: str) -> bool:
    return name == "status" or (
        name.endswith("_status") and (name in OURS or "flag_meanings" in cube[name].attrs)
    )


def is_bookkeeping(cube: xr.Dataset, name: str) -> bool:
    """Whether a variable only says how a user's measure went, so that no table need show it."""
    function = cube[name].attrs.get("of_solutions")
    is_mark = function is not None and name.removeprefix(OF_OPTIMUM) == undefined_mark(function)
    return is_mark or is_status(cube, name)


def is_of_runs(cube: xr.Dataset, name: str) -> bool:
    """Whether a variable has a value for each run.

    Its dimensions are the last resort, since `where` gives all of them to every variable.
    """
    if variable := built_in(cube, name):
        return variable.per_run
    if _is_declared_measure(cube, name):
        return bool(cube[name].attrs["measure"] == "run")
    return not is_status(cube, name) and any(dim in RUN_DIMENSIONS for dim in cube[name].dims)


def _is_declared_measure(cube: xr.Dataset, name: str) -> bool:
    """Arithmetic copies attributes, so they count only if they name this very variable."""
    attributes = cube[name].attrs
    return "measure" in attributes and attributes.get("long_name") == name


def readable(cube: xr.Dataset) -> list[str]:
    """The variables with a number for each instance or run: ours, and then the rest by name."""
    names = set()
    for name in map(str, cube.data_vars):
        dims = {*cube["status"].dims, *RUN_DIMENSIONS}
        if built_in(cube, name) or _is_declared_measure(cube, name):  # stacking may repeat it
            dims.update(run_dimensions(cube))
        if cube[name].dtype.kind in "biuf" and set(cube[name].dims) <= dims and name not in TRAITS:
            names.add(name)
    ours = [name for name in OURS | YIELDING if name in names and built_in(cube, name)]
    ours += timed_variables(cube)
    return ours + sorted(names.difference(ours))
