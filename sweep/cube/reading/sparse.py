"""Reading a large cube in a time that follows its stored chunks, however large its gaps are."""

import json
import re
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numcodecs import Zstd

from sweep.cube.format.layout import Key
from sweep.cube.format.variables import Array
from sweep.cube.locations import CubeFiles
from sweep.cube.reading.origin import note_chunk_reader, note_occupied
from sweep.cube.storage.store import damaged
from tasks.evaluation.protocol import Status

_DECODED_BY_XARRAY = {"_FillValue", "missing_value", "scale_factor", "add_offset"}


class _ChunkFiles(NamedTuple):
    """The files of a variable as we write them. Unpacking one takes a tenth of Zarr's time."""

    files: CubeFiles
    name: str
    shape: Key
    fill: np.generic

    def read(self, key: Key) -> Array:
        file = f"{self.name}/c.{'.'.join(map(str, key))}"
        if (data := self.files.read(file)) is None:
            return np.full(self.shape, self.fill)
        try:
            values = np.frombuffer(Zstd().decode(data), self.fill.dtype.newbyteorder("<"))
            return values.reshape(self.shape)
        except (ValueError, RuntimeError) as error:
            raise damaged(file, error) from None


def note_stored_chunks(files: CubeFiles, cube: xr.Dataset) -> None:
    """Tell the Dask arrays of a cube that was just opened what its files say of their chunks."""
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
        if metadata and _is_as_we_write(metadata, variable):
            fill = variable.dtype.type(float(metadata["fill_value"]))
            chunk_files = _ChunkFiles(files, str(name), variable.data.chunksize, fill)
            note_chunk_reader(variable, chunk_files.read)


def _metadata(files: CubeFiles, cube: xr.Dataset, name: str) -> dict[str, Any] | None:
    """That of an array in Zarr's format 3, if each of its files is one of Dask's chunks."""
    if name not in cube or not cube[name].chunks or not (text := files.read(f"{name}/zarr.json")):
        return None
    metadata: dict[str, Any] = json.loads(text)
    stored = metadata["chunk_grid"]["configuration"].get("chunk_shape")
    return metadata if stored == list(cube[name].data.chunksize) else None


def _is_as_we_write(metadata: dict[str, Any], variable: xr.DataArray) -> bool:
    codecs = metadata["codecs"]
    return (
        (metadata["data_type"], metadata["fill_value"]) in (("int8", 0), ("float64", "NaN"))
        and metadata["data_type"] == variable.dtype.name
        and metadata["chunk_key_encoding"]
        == {"name": "default", "configuration": {"separator": "."}}
        and [codec["name"] for codec in codecs] == ["bytes", "zstd"]
        and codecs[0].get("configuration", {}).get("endian", "little") == "little"
        and _DECODED_BY_XARRAY.isdisjoint(metadata.get("attributes", {}))
    )
