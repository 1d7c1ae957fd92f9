"""Writing a cube as NetCDF, a chunk at a time.

HDF5, the library beneath NetCDF, cannot recover from a write that fails: it crashes the process
when it later closes the file. So no error and no interrupt may reach it.
"""

import io
import json
import os
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate
from typing import Any, BinaryIO

import dask
import dask.threaded
import numpy as np
import xarray as xr

from sweep.cube.format.variables import AT_CHECKPOINTS, OPTIONAL, VARIABLES, Array, is_ours
from sweep.cube.reading.copying import in_chunks
from sweep.cube.reading.origin import occupied_chunks, plans_queries

_COMPRESSION = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
_CHUNKS_AT_ONCE = 16


def write_netcdf(cube: xr.Dataset, file: BinaryIO) -> None:
    """Write the cube's arrays into an open file. Gaps between joined grids take no space."""
    # The file is opened again because HDF5 reads back what it writes. Python raises an interrupt
    # only in the main thread, so HDF5 works in another.
    with io.FileIO(file.name, "r+") as disk, ThreadPoolExecutor(1) as thread:
        target = _UnfailingFile(disk.fileno())
        try:
            thread.submit(_write, in_chunks(cube), target).result()
        finally:
            target.given_up.set()
    if target.error:
        raise target.error


class _UnfailingFile(io.RawIOBase):
    """A file for HDF5 whose writes always seem to succeed.

    From the first write that fails, it keeps what is written in memory, and sets `given_up`. The
    writer then closes the file, and raises `error`.
    """

    def __init__(self, descriptor: int) -> None:
        self.error: OSError | None = None
        self.given_up = threading.Event()
        self._descriptor = descriptor
        self._position = 0
        self._size = 0
        self._unwritten: list[tuple[int, bytes]] = []

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origins = {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self._size}
        self._position = origins[whence] + offset
        return self._position

    def readinto(self, buffer: Any) -> int:
        start = self._position
        count = max(0, min(len(buffer), self._size - start))
        content = bytearray(os.pread(self._descriptor, count, start).ljust(count, b"\0"))
        for offset, data in self._unwritten:
            first, end = max(start, offset), min(start + count, offset + len(data))
            if first < end:
                content[first - start : end - start] = data[first - offset : end - offset]
        memoryview(buffer).cast("B")[:count] = content
        self._position += count
        return count

    def write(self, buffer: Any) -> int:
        data = bytes(buffer)
        written = 0
        while written < len(data) and not self.error:
            try:
                written += os.pwrite(self._descriptor, data[written:], self._position + written)
            except OSError as error:
                self._give_up(error)
        if self.error:
            self._unwritten.append((self._position, data))
        self._position += len(data)
        self._size = max(self._size, self._position)
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        self._size = self._position if size is None else size
        try:
            os.ftruncate(self._descriptor, self._size)
        except OSError as error:
            self._give_up(error)
        return self._size

    def _give_up(self, error: OSError) -> None:
        self.error = self.error or error
        self.given_up.set()


def _write(cube: xr.Dataset, target: _UnfailingFile) -> None:
    """xarray writes the coordinates and any unusual variable. We write the large arrays."""
    import h5netcdf
    import h5py

    for attributes in (cube.attrs, *(each.attrs for each in cube.variables.values())):
        attributes.update({name: _for_netcdf(value) for name, value in attributes.items()})
    arrays = {name: each for name, each in cube.data_vars.items() if _holds_results(each)}
    rest = cube.drop_vars(list(arrays))
    encoding = {
        name: _COMPRESSION | {"chunksizes": _chunk_shape(variable)}
        for name, variable in rest.data_vars.items()
        if variable.ndim and variable.size
    }
    with dask.config.set(scheduler="threads"):
        rest.to_netcdf(target, engine="h5netcdf", encoding=encoding)
    with h5netcdf.File(target, "r+") as file:
        for name, array in arrays.items():
            for dimension in array.sizes.keys() - file.dimensions.keys():
                file.dimensions[dimension] = array.sizes[dimension]
            # A chunk that is never written reads as NaN or, for a status, as 0.
            fill = np.nan if array.dtype == np.float64 else None
            chunks = _chunk_shape(array)
            stored = file.create_variable(
                name, array.dims, array.dtype, fillvalue=fill, chunks=chunks, **_COMPRESSION
            )
            stored.attrs.update(array.attrs)
    with h5py.File(target, "r+") as file:  # which writes a chunk in a quarter of h5netcdf's time
        for name, array in arrays.items():
            stored = file[name]
            for region, values in _occupied_regions(array):
                if target.given_up.is_set():
                    return
                stored[region] = values


def _chunk_shape(array: xr.DataArray) -> tuple[int, ...]:
    return tuple(map(max, array.data.chunks))


def _holds_results(array: xr.DataArray) -> bool:
    """Whether it is an array that a sweep has written, so that its gaps hold nothing."""
    ours = array.name in (VARIABLES | OPTIONAL | AT_CHECKPOINTS) or "measured_by" in array.attrs
    ours |= is_ours(array.name, array.attrs)
    return ours and array.dtype in (np.float64, np.int8) and bool(array.ndim and array.size)


def _occupied_regions(array: xr.DataArray) -> Iterator[tuple[tuple[slice, ...], Array]]:
    """The place and the values of each chunk of a Dask array, except for known gaps."""
    data = array.data
    keys = occupied_chunks(array)
    if keys is None:
        keys = list(np.ndindex(data.numblocks))
    edges = [list(accumulate(lengths, initial=0)) for lengths in data.chunks]
    for start in range(0, len(keys), _CHUNKS_AT_ONCE):
        some = keys[start : start + _CHUNKS_AT_ONCE]
        regions = [
            tuple(slice(each[k], each[k + 1]) for each, k in zip(edges, key, strict=True))
            for key in some
        ]
        if plans_queries():
            chunks = dask.base.compute(*(data[region] for region in regions), scheduler="threads")
        else:  # Asking for the tasks by name is faster than slicing an array of many chunks.
            tasks = [(data.name, *key) for key in some]
            chunks = dask.threaded.get(data.dask.cull(set(tasks)), tasks)
        yield from zip(regions, map(np.asarray, chunks), strict=True)


def _for_netcdf(value: object) -> object:
    """Zarr's attributes are any JSON. Those that NetCDF has no type for become JSON text."""
    items = value if isinstance(value, list) else [value]
    unfit = any(item is None or isinstance(item, bool | dict | list) for item in items)
    return json.dumps(value) if unfit else value
