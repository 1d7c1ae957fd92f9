"""A layout as Zarr arrays: writing them, and recognising them again."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import zarr
from zarr.codecs import ZstdCodec

from sweep.cube.format.coordinates import all_coordinates
from sweep.cube.format.layout import CubeLayout, Traits
from sweep.cube.format.variables import (
    AT_CHECKPOINTS,
    FOREIGN,
    OPTIONAL,
    VARIABLES,
    YIELDING,
    Caption,
    Variable,
    is_ours,
    measure,
    measure_status,
)
from tasks.families import Family
from tasks.parameter import Axis

Arrays = Mapping[str, "zarr.Array[Any]"]
Attributes = Mapping[str, Any]

CHUNK_KEYS: Any = {"name": "default", "configuration": {"separator": "."}}  # not a folder for each


class NotWhole(ValueError):
    """The arrays are a selection from a cube, or several cubes joined by xarray."""


def create_variable(
    group: zarr.Group, layout: CubeLayout, name: str, kept: Attributes
) -> "zarr.Array[Any]":
    """Store a variable with no values. `kept` has its attributes in an earlier cube."""
    variable = layout.variables[name]
    tail = layout.tail(name)
    return group.create_array(
        name,
        shape=layout.shape + tail,
        chunks=_at_least_one(layout.chunks + tail),
        dtype=variable.fill.dtype,
        fill_value=variable.fill,  # with a _FillValue attribute, xarray would make statuses floats
        compressors=ZstdCodec(level=1),
        chunk_key_encoding=CHUNK_KEYS,
        dimension_names=layout.dimensions(name),
        attributes={**kept, **variable.attributes},
    )


def create_coordinates(
    group: zarr.Group, layout: CubeLayout, kept: Mapping[str, Attributes]
) -> None:
    """Store the coordinates. `kept` has, by array, the attributes of an earlier cube."""
    for name, (dimension, values, attributes) in all_coordinates(layout).items():
        # xarray's record of how it encoded the old values would misread the new.
        old = {k: v for k, v in kept.get(name, {}).items() if k not in ("dtype", "_FillValue")}
        group.create_array(
            name,
            data=values,
            chunks=_at_least_one(values.shape),
            dimension_names=[dimension],
            attributes=attributes | old,
        )


def read_layout(arrays: Arrays, family: type[Family]) -> CubeLayout:
    """The layout of stored arrays. Raises `NotWhole` if they are not those of a whole cube."""

    def values(name: str) -> list[Any]:
        return list(np.asarray(arrays[name][:]).tolist())

    def axis(name: str) -> Axis:
        parameter = family.parameters()[name]
        return tuple(None if v != v or v == "" else parameter.coerce(name, v) for v in values(name))

    status = arrays["status"]
    _check_whole(arrays, family)
    traits = map(Traits, *(map(bool, values(name)) for name in Traits._fields))
    return CubeLayout(
        family,
        axes={name: axis(name) for name in dimensions(status)[:-1]},
        replicates=status.shape[-1],
        algorithms=dict(zip(values("algorithm"), traits, strict=True)),
        steps=tuple(values("step")),
        variables=_variables(arrays),
        stored_chunks=status.shards or status.chunks,
        checkpoints=tuple(values("checkpoint")) if _has_checkpoints(arrays) else (),
    )


def dimensions(array: "zarr.Array[Any]") -> tuple[str, ...]:
    return tuple(getattr(array.metadata, "dimension_names", None) or ())


def _at_least_one(chunks: tuple[int, ...]) -> tuple[int, ...]:
    """In a cube of optima alone `algorithm` is empty, but a chunk cannot be."""
    return tuple(max(length, 1) for length in chunks)


def _has_checkpoints(arrays: Arrays) -> bool:
    """Whether `cost_at` is ours. In a cube without checkpoints, it may be a user's measure."""
    ours = AT_CHECKPOINTS["cost_at"].long_name
    return "cost_at" in arrays and arrays["cost_at"].attrs.get("long_name") == ours


def _check_whole(arrays: Arrays, family: type[Family]) -> None:
    """Raise `NotWhole`, with the reason, unless the arrays are those of a whole cube."""
    own = dimensions(arrays["status"])
    known = family.parameters()
    of_runs = ["algorithm", "step"]
    ours = VARIABLES.copy()
    if _has_checkpoints(arrays):
        of_runs.append("checkpoint")
        ours |= AT_CHECKPOINTS
    for name in ("replicate", *of_runs, *known):
        if name in arrays and not arrays[name].ndim:
            raise NotWhole(f"one {name} was selected, and its dimension is gone")
    for name in ("replicate", *of_runs, *Traits._fields, *own):
        if name not in arrays:
            raise NotWhole(f"it lacks the coordinate {name}")
    for name in own[:-1]:
        if name not in known and name not in ("replicate", "algorithm", "step"):
            raise NotWhole(f"it has the dimension {name}, which is no parameter of its family")
    if arrays["status"].dtype != np.int8:
        raise NotWhole("it was masked with where()")
    in_order = (*(name for name in known if name in own), "replicate")
    for name in ours.keys() & arrays.keys():
        expected = (*in_order, "algorithm", "step") if ours[name].per_run else in_order
        if ours[name].per_checkpoint:
            expected += ("checkpoint",)
        if dimensions(arrays[name]) != expected:
            raise NotWhole(f"the dimensions of {name} were changed")
    if not np.array_equal(arrays["replicate"][:], range(arrays["status"].shape[-1])):
        raise NotWhole("its replicates do not count from 0")
    for name in (*own, *of_runs):
        if len({repr(value) for value in np.asarray(arrays[name][:])}) < arrays[name].size:
            raise NotWhole(f"a value of {name} occurs twice")


def _variables(arrays: Arrays) -> dict[str, Variable]:
    """The variables of every cube, the further ones stored, and foreign arrays of their shapes."""
    variables = VARIABLES.copy()
    if _has_checkpoints(arrays):
        variables |= AT_CHECKPOINTS
    own = dimensions(arrays["status"])
    for name, array in sorted(arrays.items()):
        per_run = dimensions(array) == (*own, "algorithm", "step")
        if name in variables or not (per_run or dimensions(array) == own):
            continue
        measured_by = str(array.attrs.get("measured_by", ""))
        of_solutions = "of_solutions" in array.attrs
        # xarray's arithmetic copies attributes, so an array must also bear its own name.
        if measured_by and name == measure_status(measured_by)[0]:
            variables[name] = measure_status(measured_by, of_solutions)[1]
        elif is_ours(name, array.attrs):
            variables[name] = YIELDING[name]
        elif name in OPTIONAL or (measured_by and array.attrs.get("long_name") == name):
            solution = "run" if per_run else "optimum"
            variables[name] = measure(name, measured_by, solution if of_solutions else "")
        elif array.dtype == np.float64 and np.isnan(array.fill_value):
            variables[name] = Variable(name, Caption(name), per_run=per_run, measured_by=FOREIGN)
    return variables
