"""A layout as Zarr arrays: writing them, and recognising them again."""

import math
import sys
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import zarr
from zarr.codecs import ZstdCodec

from sweep.cube.format.coordinates import along_algorithm
from sweep.cube.format.layout import CubeLayout, Traits
from sweep.cube.format.variables import (
    FOREIGN,
    OPTIONAL,
    VARIABLES,
    Caption,
    Variable,
    measure,
    measure_status,
)
from tasks.families import Family
from tasks.parameter import Axis

Arrays = Mapping[str, "zarr.Array[Any]"]
Attributes = Mapping[str, Any]

_CHUNK_KEYS: Any = {"name": "default", "configuration": {"separator": "."}}  # not a folder for each


class NotWhole(ValueError):
    """The arrays are a selection from a cube, or several cubes joined by xarray."""


def create_variable(
    group: zarr.Group, layout: CubeLayout, name: str, kept: Attributes
) -> "zarr.Array[Any]":
    variable, tail = layout.variables[name], layout.tail(name)
    return group.create_array(
        name,
        shape=layout.shape + tail,
        chunks=layout.chunks + tail,
        dtype=variable.fill.dtype,
        fill_value=variable.fill,  # with a _FillValue attribute, xarray would make statuses floats
        compressors=ZstdCodec(level=1),
        chunk_key_encoding=_CHUNK_KEYS,
        dimension_names=list(layout.sizes)[: len(layout.shape + tail)],
        attributes={**kept, **variable.attributes},
    )


def is_as_created(array: "zarr.Array[Any]", layout: CubeLayout, name: str) -> bool:
    metadata: Any = array.metadata
    fill = layout.variables[name].fill
    return (
        array.chunks == layout.chunks + layout.tail(name)
        and np.array_equal(array.fill_value, fill, equal_nan=True)
        and array.dtype == fill.dtype
        and metadata.chunk_key_encoding.to_dict() == _CHUNK_KEYS
        and [codec.to_dict()["name"] for codec in metadata.codecs] == ["bytes", "zstd"]
        and getattr(metadata.codecs[0].endian, "value", metadata.codecs[0].endian)
        in (None, sys.byteorder)
    )


def create_coordinates(
    group: zarr.Group, layout: CubeLayout, kept: Mapping[str, Attributes]
) -> None:
    def create(name: str, dimension: str, values: Iterable[Any], long_name: str) -> None:
        data = np.asarray(list(values))
        if data.dtype.kind == "U":  # Zarr has no specification for strings of fixed width
            data = data.astype(np.dtypes.StringDType())
        # xarray's record of how it encoded the old values would misread the new.
        old = {k: v for k, v in kept.get(name, {}).items() if k not in ("dtype", "_FillValue")}
        group.create_array(
            name,
            data=data,
            chunks=data.shape,
            dimension_names=[dimension],
            attributes={"long_name": long_name} | old,
        )

    for name, axis in layout.axes.items():
        unset = "" if isinstance(axis[0], str) else math.nan
        values = [unset if value is None else value for value in axis]
        create(name, name, values, layout.family.parameters()[name].meaning)
    create("replicate", "replicate", range(layout.replicates), "replicate")
    create("algorithm", "algorithm", layout.algorithms, "algorithm")
    create("step", "step", layout.steps, "step size")
    for name, marks in along_algorithm(layout).items():
        create(name, "algorithm", marks, f"algorithm {name.replace('_', ' ')}")


def read_layout(arrays: Arrays, family: type[Family]) -> CubeLayout:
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
    )


def dimensions(array: "zarr.Array[Any]") -> tuple[str, ...]:
    return tuple(getattr(array.metadata, "dimension_names", None) or ())


def _check_whole(arrays: Arrays, family: type[Family]) -> None:
    own, known = dimensions(arrays["status"]), family.parameters()
    for name in ("replicate", "algorithm", "step", *known):
        if name in arrays and not arrays[name].ndim:
            raise NotWhole(f"one {name} was selected, and its dimension is gone")
    for name in ("replicate", "algorithm", "step", *Traits._fields, *own):
        if name not in arrays:
            raise NotWhole(f"it lacks the coordinate {name}")
    for name in own[:-1]:
        if name not in known and name not in ("replicate", "algorithm", "step"):
            raise NotWhole(f"it has the dimension {name}, which is no parameter of its family")
    if arrays["status"].dtype != np.int8:
        raise NotWhole("it was masked with where()")
    in_order = (*(name for name in known if name in own), "replicate")
    for name in VARIABLES.keys() & arrays.keys():
        if dimensions(arrays[name]) != in_order + ("algorithm", "step") * VARIABLES[name].per_run:
            raise NotWhole(f"the dimensions of {name} were changed")
    if not np.array_equal(arrays["replicate"][:], range(arrays["status"].shape[-1])):
        raise NotWhole("its replicates do not count from 0")
    for name in (*own, "algorithm", "step"):
        if len({repr(value) for value in np.asarray(arrays[name][:])}) < arrays[name].size:
            raise NotWhole(f"a value of {name} occurs twice")


def _variables(arrays: Arrays) -> dict[str, Variable]:
    """Ours, whether stored or not; users' measures; and foreign arrays shaped like ours."""
    variables, own = VARIABLES.copy(), dimensions(arrays["status"])
    for name, array in sorted(arrays.items()):
        per_run = dimensions(array) == (*own, "algorithm", "step")
        if name in variables or not (per_run or dimensions(array) == own):
            continue
        user = str(array.attrs.get("measured_by", ""))
        # xarray's arithmetic copies attributes, so an array must also bear its own name.
        if user and name == measure_status(user)[0]:
            variables[name] = measure_status(user)[1]
        elif name in OPTIONAL or (user and array.attrs.get("long_name") == name):
            variables[name] = measure(name, user)
        elif array.dtype == np.float64 and np.isnan(array.fill_value):
            variables[name] = Variable(name, Caption(name), per_run=per_run, user=FOREIGN)
    return variables
