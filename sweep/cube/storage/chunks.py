"""Reading and writing the chunks of one stored variable."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
import zarr
from numcodecs import Zstd
from zarr.core.buffer import default_buffer_prototype

from sweep.cube.format.layout import CubeLayout, Key
from sweep.cube.format.schema import CHUNK_KEYS
from sweep.cube.format.variables import Array

_FILLS: dict[tuple[str, object], np.generic] = {
    ("int8", 0): np.int8(0),
    ("float64", "NaN"): np.float64(np.nan),
}
"""The data types and fill values that we write, as Zarr's metadata spells them."""


class ChunkCodec(NamedTuple):
    """Converts between a chunk's file and its values, for an array that is stored as we create it.

    This takes about a tenth of the time of Zarr's own pipeline, which would otherwise limit the
    speed of a sweep, a merge and a query.
    """

    name: str
    shape: Key
    fill: np.generic

    @classmethod
    def of(cls, name: str, metadata: Mapping[str, Any]) -> Self | None:
        """The codec for an array's `zarr.json`, or None if another program has encoded it."""
        codecs = metadata["codecs"]
        if [codec["name"] for codec in codecs] != ["bytes", "zstd"]:
            return None
        fill = _FILLS.get((str(metadata["data_type"]), metadata["fill_value"]))
        endian = codecs[0].get("configuration", {}).get("endian", "little")
        if fill is None or endian != "little" or metadata["chunk_key_encoding"] != CHUNK_KEYS:
            return None
        return cls(name, tuple(metadata["chunk_grid"]["configuration"]["chunk_shape"]), fill)

    def file(self, key: Key) -> str:
        """The path of a chunk within the cube. The key may omit the dimensions of the runs."""
        position = key + (0,) * (len(self.shape) - len(key))
        return f"{self.name}/c.{'.'.join(map(str, position))}"

    def decode(self, data: bytes | None) -> Array:
        """The values in a chunk's file. A chunk with no file holds only the fill value."""
        if data is None:
            return np.full(self.shape, self.fill)
        return np.frombuffer(Zstd().decode(data), self._stored_type).reshape(self.shape)

    def encode(self, values: Array) -> bytes | None:
        """The file for a chunk, or None if it holds only the fill value and needs no file."""
        is_blank = np.isnan(values).all() if np.isnan(self.fill) else not values.any()
        if is_blank:
            return None
        return bytes(Zstd(level=1).encode(np.ascontiguousarray(values, self._stored_type)))

    @property
    def _stored_type(self) -> np.dtype[Any]:
        return self.fill.dtype.newbyteorder("<")


class VariableChunks:
    """Reads and writes one stored variable by blocks, with a row for each instance.

    In an array as we create it, a block is one file. Any other array goes through Zarr.
    """

    def __init__(self, array: "zarr.Array[Any]", layout: CubeLayout, name: str) -> None:
        self._array = array
        self._layout = layout
        self._name = name
        self._store: Any = array.store
        self._codec = ChunkCodec.of(name, array.metadata.to_dict())
        if self._codec and (
            self._codec.shape != layout.chunks + layout.tail(name)
            or self._codec.fill.dtype != layout.variables[name].fill.dtype
        ):
            self._codec = None

    def read(self, key: Key) -> Array:
        if self._codec is None:
            rows = self._layout.blank(self._name)
            self._inside(rows, key)[...] = self._array[self._layout.region(key)]
            return rows
        buffer = self._store.get_sync(self._codec.file(key))
        values = self._codec.decode(None if buffer is None else buffer.to_bytes())
        return values.reshape(math.prod(self._layout.chunks), *self._layout.tail(self._name))

    def write(self, key: Key, rows: Array) -> None:
        if not rows.size:  # a variable of runs, in a cube with no algorithms
            return
        if self._codec is None:
            self._array[self._layout.region(key)] = self._inside(rows, key)
        elif (data := self._codec.encode(rows)) is None:
            self._store.delete_sync(self._codec.file(key))
        else:
            buffer = default_buffer_prototype().buffer.from_bytes(data)
            self._store.set_sync(self._codec.file(key), buffer)

    def _inside(self, rows: Array, key: Key) -> Array:
        """A view of the rows that lie inside the cube. A block at its edge has further rows."""
        inside = tuple(slice(part.stop - part.start) for part in self._layout.region(key))
        return rows.reshape(*self._layout.chunks, *rows.shape[1:])[inside]
