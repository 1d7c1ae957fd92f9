"""One variable of a cube, read and written by the rows of a block."""

import math
from typing import Any

import numpy as np
import zarr
from numcodecs import Zstd
from zarr.core.buffer import default_buffer_prototype

from sweep.cube.format.layout import CubeLayout, Key
from sweep.cube.format.schema import is_as_created
from sweep.cube.format.variables import Array


class VariableChunks:
    """Reads and writes the blocks of one stored variable.

    In an array as we create it, a block is one file, which is packed and unpacked directly. That
    takes a fraction of the time of Zarr's pipeline, which would otherwise limit both a driver and
    a merge. An array that another program has encoded goes through Zarr.
    """

    def __init__(self, array: "zarr.Array[Any]", layout: CubeLayout, name: str) -> None:
        self._array = array
        self._layout = layout
        self._name = name
        self._store: Any = array.store
        self._direct = is_as_created(array, layout, name)

    def read(self, key: Key) -> Array:
        if self._direct and (data := self._store.get_sync(self._file(key))) is not None:
            values = np.frombuffer(Zstd().decode(data.to_bytes()), self._array.dtype)
            return values.reshape(math.prod(self._layout.chunks), *self._layout.tail(self._name))
        rows = self._layout.blank(self._name)
        if not self._direct:
            self._inside(rows, key)[...] = self._array[self._layout.region(key)]
        return rows

    def write(self, key: Key, rows: Array) -> None:
        if not self._direct:
            self._array[self._layout.region(key)] = self._inside(rows, key)
        elif _holds_nothing(rows):
            self._store.delete_sync(self._file(key))
        else:
            data = Zstd(level=1).encode(np.ascontiguousarray(rows, self._array.dtype))
            self._store.set_sync(
                self._file(key), default_buffer_prototype().buffer.from_bytes(data)
            )

    def _file(self, key: Key) -> str:
        position = (*key, *(0 for _ in self._layout.tail(self._name)))
        return f"{self._name}/c.{'.'.join(map(str, position))}"

    def _inside(self, rows: Array, key: Key) -> Array:
        """A view of the rows that lie inside the cube; a block at its edge has others."""
        inside = tuple(slice(part.stop - part.start) for part in self._layout.region(key))
        return rows.reshape(*self._layout.chunks, *rows.shape[1:])[inside]


def _holds_nothing(rows: Array) -> bool:
    """Whether all are the fill value: NaN for floats, and 0 for statuses."""
    return bool(np.isnan(rows).all()) if rows.dtype == float else not rows.any()
