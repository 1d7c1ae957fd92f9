"""A cube, or any saved selection from one, as an xarray Dataset."""

import json
import sys
import warnings
from functools import cache
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import zarr as zarr_backend
from zarr.errors import ZarrUserWarning

from sweep.cube.format.header import Header
from sweep.cube.format.variables import VARIABLES
from sweep.cube.locations import GROUP_FILES, CubeFiles, NetcdfFile, canonical, locate, not_a_cube
from sweep.cube.pinned import PinnedStore, again_if_replaced
from sweep.cube.reading.origin import plans_queries
from sweep.cube.reading.sparse import note_stored_chunks
from sweep.cube.storage.store import damaged
from sweep.paths import Location
from tasks.errors import InputError

_MOST_CELLS_WITHOUT_DASK = 2**24
_CODECS = ("compressors", "filters", "serializer", "shards")


def read_dataset(location: Location) -> xr.Dataset:
    """Open the cube at a path or a URL. Values are read when they are first used."""
    where = canonical(location)
    return again_if_replaced(lambda: _read(locate(where), where))


def is_consolidated(files: CubeFiles) -> bool:
    """Whether the root's metadata describes every array. Another program may have added one."""
    if root := files.read("zarr.json"):
        listed = (json.loads(root).get("consolidated_metadata") or {}).get("metadata", {})
    else:
        listed = json.loads(files.read(".zmetadata") or "{}").get("metadata", {})
    if not isinstance(files, PinnedStore):
        return bool(listed)
    present = {file.parent.name for file in files.root.glob("*/zarr.json" if root else "*/.zarray")}
    return bool(listed) and present <= {name.partition("/")[0] for name in listed}


def with_plain_text(cube: xr.Dataset) -> xr.Dataset:
    """The cube with its text coordinates as xarray makes them from lists: strings of fixed width.

    Zarr gives NumPy's `StringDType`, on which xarray's `idxmin`, `plot` and `astype(str)` fail.
    The type `object` would not do, since `plot` refuses that too.
    """
    texts = {}
    for name, coordinate in cube.coords.variables.items():
        if coordinate.dtype.kind in "TU":
            values = coordinate.to_base_variable().compute(scheduler="sync").values
            fixed_width = np.array(values.tolist(), str).reshape(values.shape)
            # Saved, they have variable length again. Zarr has no specification for fixed widths.
            texts[name] = (coordinate.dims, fixed_width, coordinate.attrs, {"dtype": object})
    _let_fixed_width_text_be_added()
    return cube.assign_coords(texts)


@cache
def _let_fixed_width_text_be_added() -> None:
    """Keep `derived.to_zarr(path, mode="a")` working for a variable that has such coordinates.

    xarray lets text of fixed width be written over stored text of variable length, but only if it
    reads that as `object`. It overlooks `StringDType`, for which the same is safe. The check is not
    public. Where it is absent, nothing is changed.
    """
    name = "_validate_datatypes_for_zarr_append"
    if (validate := getattr(zarr_backend, name, None)) is None:
        return

    def validate_all_but_text(variable: Any, stored: Any, new: Any) -> None:
        if (stored.dtype.kind, new.dtype.kind) != ("T", "U"):
            validate(variable, stored, new)

    setattr(zarr_backend, name, validate_all_but_text)


def _read(files: CubeFiles, where: str) -> xr.Dataset:
    if isinstance(files, PinnedStore) and not any(map(files.read, GROUP_FILES)):
        raise not_a_cube(where)
    try:
        cube = _open(files, None)
        cells = max((variable.size for variable in cube.data_vars.values()), default=0)
        if cells > _MOST_CELLS_WITHOUT_DASK and not plans_queries() and _workers_can_read(files):
            cube = _open(files, {})
            note_stored_chunks(files, cube)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, RuntimeError, OSError) as error:
        _check_version(files, where)
        raise damaged(where, error) from None
    Header.from_attributes(cube.attrs, where)
    if not VARIABLES.keys() & cube.data_vars.keys():
        if not cube.variables and not isinstance(files, PinnedStore):
            raise InputError(
                f"The arrays of {where} cannot be listed. Publish what `sweep export` writes, "
                "or save it with consolidated=True."
            )
        raise not_a_cube(where)
    for variable in cube.variables.values():
        # Kept, these would stop `to_zarr` in Zarr format 2, or on a selection of Dask arrays.
        for key in _CODECS:
            variable.encoding.pop(key, None)
        if variable.chunks:
            variable.encoding.pop("chunks", None)
    _fill_missing(cube)
    cube = with_plain_text(cube)
    cube.encoding["source"] = where
    return cube


def _open(files: CubeFiles, chunks: dict[str, int] | None) -> xr.Dataset:
    if isinstance(files, NetcdfFile):
        return xr.open_dataset(files.file, engine=files.engine, chunks=chunks)
    # Zarr warns of files that are not arrays, and the user's default format may be the other one.
    with warnings.catch_warnings(action="ignore", category=ZarrUserWarning):
        version = 3 if files.read("zarr.json") else 2
        cube: xr.Dataset = xr.open_zarr(
            files, chunks=chunks, consolidated=is_consolidated(files), zarr_format=version
        )
    return cube


def _check_version(files: CubeFiles, where: str) -> None:
    """A cube that xarray cannot open may be of a later format, and not damaged."""
    try:
        attributes = dict(json.loads(files.read("zarr.json") or "")["attributes"])
    except (ValueError, LookupError, TypeError):
        return
    Header.from_attributes(attributes, where)


def _fill_missing(cube: xr.Dataset) -> None:
    """A variable of ours that is not stored has its fill value, and takes no memory."""
    if "status" not in cube:
        return
    of_runs: dict[Any, int] = {d: cube.sizes[d] for d in ("algorithm", "step") if d in cube.dims}
    for name, variable in VARIABLES.items():
        if name not in cube:
            sizes = dict(cube["status"].sizes) | (of_runs if variable.per_run else {})
            values = np.broadcast_to(variable.fill, tuple(sizes.values()))
            cube[name] = xr.Variable(tuple(sizes), values, variable.attributes)


def _workers_can_read(files: CubeFiles) -> bool:
    """While a Client is open, Dask arrays are read on its workers, which may have no such disk."""
    distributed: Any = sys.modules.get("distributed")
    try:
        client = distributed.default_client()
    except (AttributeError, ValueError):  # there is no Client
        return True
    try:
        answers = client.run(_can_read, files)
    except Exception:  # whatever stops a worker now would stop it later
        return False
    return bool(answers) and all(answers.values())


def _can_read(files: CubeFiles) -> bool:
    return any(map(files.read, GROUP_FILES))
