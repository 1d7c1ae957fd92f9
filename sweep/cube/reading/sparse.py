"""Reading a large cube in a time that depends on its stored chunks, and not on its gaps."""

import json
import re
from functools import partial
from typing import Any

import xarray as xr

from sweep.cube.format.layout import Key
from sweep.cube.format.variables import Array
from sweep.cube.locations import CubeFiles
from sweep.cube.reading.origin import note_chunk_reader, note_occupied
from sweep.cube.storage.chunks import ChunkCodec
from sweep.cube.storage.store import damaged
from tasks.evaluation.protocol import Status

_DECODED_BY_XARRAY = {"_FillValue", "missing_value", "scale_factor", "add_offset"}


def note_stored_chunks(files: CubeFiles, cube: xr.Dataset) -> None:
    """Record, on the Dask arrays of a newly opened cube, which chunks exist and how to read one."""
    status = _metadata(files, cube, "status")
    if status is None or status["fill_value"] != Status.NOT_REQUESTED:
        return
    names = (re.fullmatch(r"status/c[./]([./\d]+)", name) for name in files.names("status"))
    keys = [tuple(map(int, re.split("[./]", name[1]))) for name in names if name]
    if not keys:  # a web server lists no files
        return
    note_occupied(cube, keys)
    for name, variable in cube.data_vars.items():
        metadata = _metadata(files, cube, str(name))
        if metadata is None or _DECODED_BY_XARRAY & metadata.get("attributes", {}).keys():
            continue
        codec = ChunkCodec.of(str(name), metadata)
        if codec and codec.fill.dtype == variable.dtype:
            note_chunk_reader(variable, partial(_read_chunk, files, codec))


def _metadata(files: CubeFiles, cube: xr.Dataset, name: str) -> dict[str, Any] | None:
    """The metadata of an array in Zarr's format 3, if each of its files is one of Dask's chunks."""
    if name not in cube or not cube[name].chunks or not (text := files.read(f"{name}/zarr.json")):
        return None
    metadata: dict[str, Any] = json.loads(text)
    stored = metadata["chunk_grid"]["configuration"].get("chunk_shape")
    return metadata if stored == list(cube[name].data.chunksize) else None


def _read_chunk(files: CubeFiles, codec: ChunkCodec, key: Key) -> Array:
    data = files.read(codec.file(key))
    try:
        return codec.decode(data)
    except (ValueError, RuntimeError) as error:
        raise damaged(codec.file(key), error) from None
