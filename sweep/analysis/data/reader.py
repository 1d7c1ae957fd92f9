"""Reading the requested instances of a cube, and skipping its gaps.

A cube of joined grids is mostly cells that nobody asked for, and may not fit in memory. Variables
are read block by block, and what is kept of a large one goes to a temporary file.
"""

import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from math import nan, prod
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from sweep.analysis.data.blocks import Slices
from sweep.analysis.data.configurations import Repeat
from sweep.analysis.data.dimensions import instance_dimensions, run_dimensions
from sweep.analysis.data.samples import Array
from sweep.analysis.data.selection import is_status
from sweep.cube.format.layout import Key
from sweep.cube.reading.origin import chunk_reader, plans_queries

SPILL_BYTES = 2**26
_BATCH_BYTES = 2**24  # loaded in one call, since each call to Dask takes some milliseconds


class RequestedBlock(NamedTuple):
    """A block of a cube, and which of its instances a study has asked for."""

    slices: Slices
    rows: Array
    """Their positions in the flattened block."""


def requested_blocks(cube: xr.Dataset, candidates: Iterable[Slices]) -> Iterator[RequestedBlock]:
    """The candidate blocks that hold any instance."""
    for block, status in _loaded(cube["status"].variable, candidates):
        # `where` leaves NaN in what it masks, and may repeat the status along other dimensions.
        requested = (status > 0).any([dim for dim in status.dims if dim not in block])
        if len(rows := np.flatnonzero(requested.transpose(*block).values)):
            yield RequestedBlock(block, rows.astype(np.int32))


class CubeReader:
    """Gives a variable's values at the requested instances of some blocks, in the cube's order."""

    def __init__(self, cube: xr.Dataset, blocks: Iterable[RequestedBlock]) -> None:
        self._cube = cube
        self._dims = instance_dimensions(cube)
        self._blocks = list(blocks)
        places = [self._places(block) for block in self._blocks]
        self._order = np.sort(np.concatenate([np.empty(0, np.int64), *places]))
        self._columns = [np.searchsorted(self._order, each) for each in places]

    def __len__(self) -> int:
        return len(self._order)

    def positions(self, dim: str, instances: Array | slice) -> Array:
        """Where some instances lie along a dimension."""
        found: Array = self._order[instances] // self._stride(dim) % self._cube.sizes[dim]
        return found

    def of_instances(self, name: str) -> Array:
        """A variable with one value for each instance."""
        found = _allocate((len(self),), self._dtype(name))
        for columns, values in self._values(name, self._cube[name].variable):
            found[columns] = self._merged(name, values, (1, 2, 3))
        return found

    def of_runs(self, name: str, repeats: Sequence[Repeat], by_checkpoint: bool) -> Array:
        """A variable by checkpoint, repeat and instance. The first axis may have length 1."""
        checkpoints = self._cube[name].sizes.get("checkpoint", 1) if by_checkpoint else 1
        found = _allocate((checkpoints, len(repeats), len(self)), self._dtype(name))
        algorithms = [repeat.algorithm for repeat in repeats]
        steps = [-1 if repeat.step is None else repeat.step for repeat in repeats]
        for columns, values in self._values(name, self._cube):
            if not by_checkpoint:
                values = self._merged(name, values, (3,))[..., None]
            # The runs that take no step read a further, last step, which merges all the others.
            values = np.concatenate([values, self._merged(name, values, (2,))[:, :, None]], axis=2)
            found[..., columns] = values[:, algorithms, steps].T
        return found

    def _values(self, name: str, holder: xr.Dataset | xr.Variable) -> Iterator[tuple[Array, Array]]:
        """For each block, its columns, and its values by instance, algorithm, step and checkpoint.

        `holder` gives the lengths along `algorithm` and `step`.
        """
        variable = self._cube[name].variable
        runs = {dim: holder.sizes.get(dim, 1) for dim in ("algorithm", "step")}
        if "checkpoint" in run_dimensions(self._cube):
            runs["checkpoint"] = variable.sizes.get("checkpoint", 1)
        tail = (runs["algorithm"], runs["step"], runs.get("checkpoint", 1))
        loaded = _loaded(variable, (block.slices for block in self._blocks))
        for (block, rows), columns, (_, part) in zip(
            self._blocks, self._columns, loaded, strict=True
        ):
            sizes = {dim: cut.stop - cut.start for dim, cut in block.items()}
            whole = part.set_dims(sizes | runs).values  # type: ignore[no-untyped-call]
            values = whole.reshape(prod(sizes.values()), *tail)[rows]
            if is_status(self._cube, name):
                values = np.nan_to_num(values)
            yield columns, values.astype(self._dtype(name), copy=False)

    def _merged(self, name: str, values: Array, axes: tuple[int, ...]) -> Array:
        """Reduce axes along which a value is repeated. Masked places are skipped."""
        blank = 0 if is_status(self._cube, name) else nan
        return np.asarray(np.fmax.reduce(values, axis=axes, initial=blank))

    def _dtype(self, name: str) -> DTypeLike:
        return np.int8 if is_status(self._cube, name) else np.float64

    def _places(self, block: RequestedBlock) -> Array:
        """Where a block's requested instances lie in the flattened cube."""
        places = np.zeros(len(block.rows), np.int64)
        rows = block.rows.astype(np.int64)
        for dim, cut in reversed(block.slices.items()):
            rows, offsets = np.divmod(rows, cut.stop - cut.start)
            places += (cut.start + offsets) * self._stride(dim)
        return places

    def _stride(self, dim: str) -> int:
        return prod(self._cube.sizes[later] for later in self._dims[self._dims.index(dim) + 1 :])


def _loaded(
    variable: xr.Variable, blocks: Iterable[Slices]
) -> Iterator[tuple[Slices, xr.Variable]]:
    """Each block with the variable's values. Blocks of a Dask array are computed in batches."""
    read_chunk = chunk_reader(variable)
    batch: list[tuple[Slices, xr.Variable]] = []
    size = 0
    for block in blocks:
        if variable.chunks is None:
            yield block, variable.isel(block, missing_dims="ignore").compute()
            continue
        if read_chunk and not batch and (chunk := _one_chunk(variable, block)):
            key, inside = chunk
            yield block, xr.Variable(variable.dims, read_chunk(key)[inside])
            continue
        part = variable.isel(block, missing_dims="ignore")
        batch.append((block, part))
        size += part.nbytes
        if size >= _BATCH_BYTES:
            yield from _computed(batch, _scheduler(variable))
            batch, size = [], 0
    if batch:
        yield from _computed(batch, _scheduler(variable))


def _one_chunk(variable: xr.Variable, block: Slices) -> tuple[Key, tuple[slice, ...]] | None:
    """If a block is one chunk of a stored variable: its key, and the part within the array."""
    key, inside = [], []
    for dim, length in zip(variable.dims, variable.data.chunksize, strict=True):
        cut = block.get(str(dim), slice(0, variable.sizes[dim]))
        if cut.start % length or cut.stop - cut.start > length:
            return None
        key.append(cut.start // length)
        inside.append(slice(cut.stop - cut.start))
    return tuple(key), tuple(inside)


def _computed(
    batch: list[tuple[Slices, xr.Variable]], scheduler: Any
) -> Iterator[tuple[Slices, xr.Variable]]:
    from dask.base import compute

    arrays = compute(*(part.data for _, part in batch), scheduler=scheduler)
    for (block, part), values in zip(batch, arrays, strict=True):
        yield block, xr.Variable(part.dims, values)


def _scheduler(variable: xr.Variable) -> Any:
    """The client that holds a persisted variable, or else threads.

    The default scheduler may be a cluster whose workers cannot see a stored cube.
    """
    if (distributed := sys.modules.get("distributed")) and not plans_queries():
        graph = variable.data.dask
        for name, layer in graph.layers.items():
            if not graph.dependencies[name] and layer.is_materialized():
                first = next(iter(layer.values()), None)
                if isinstance(first, distributed.Future):
                    return first.client
    return "threads"


def _allocate(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    if prod(shape) * np.dtype(dtype).itemsize <= SPILL_BYTES:
        return np.empty(shape, dtype)
    with tempfile.TemporaryFile() as file:
        return np.memmap(file, dtype, "w+", shape=shape)
