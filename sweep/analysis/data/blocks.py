"""Cutting a cube into blocks that are small enough to load.

A block is a slice along each dimension of the instances, with all their runs. Its edges are those
of chunks, so that no chunk is read twice. Together the blocks hold each instance once.
"""

from collections.abc import Iterator
from itertools import accumulate, pairwise, product
from math import prod

import xarray as xr

from sweep.analysis.data.dimensions import instance_dimensions, run_dimensions
from sweep.cube.format.layout import Key
from sweep.cube.reading.origin import occupied_chunks

BLOCK_CELLS = 2**20

Slices = dict[str, slice]
_Edges = dict[str, list[int]]
"""Along each dimension of the instances, where each chunk starts, and where the last one ends."""


def blocks(cube: xr.Dataset, cells: int = BLOCK_CELLS) -> Iterator[Slices]:
    """The blocks of a cube. Each has up to about `cells` runs, or else is a single chunk.

    A large cube is often mostly gaps between its grids. When it was opened, its files showed which
    chunks hold any instance. If that is known, only those chunks become blocks.
    """
    status = cube["status"]
    dims = instance_dimensions(cube)
    if any(cube.sizes[dim] == 0 for dim in dims):
        return iter(())
    edges = {dim: list(accumulate(_chunk_lengths(status.variable, dim), initial=0)) for dim in dims}
    chunk_count = prod(len(each) - 1 for each in edges.values())
    occupied = occupied_chunks(status)
    if occupied is not None and len(occupied) < chunk_count:
        return _single_chunks(status, edges, occupied)
    runs_of_instance = prod(max(1, cube.sizes.get(dim, 1)) for dim in run_dimensions(cube))
    return _joined_chunks(edges, most_instances=cells // runs_of_instance)


def _single_chunks(status: xr.DataArray, edges: _Edges, keys: list[Key]) -> Iterator[Slices]:
    """A block for each of these chunks of `status`."""
    # After `where`, the status may also have the dimensions of the runs. Those are not cut.
    axes = [status.dims.index(dim) for dim in edges]
    for key in dict.fromkeys(tuple(key[axis] for axis in axes) for key in keys):
        yield {
            dim: slice(at[k], at[k + 1]) for (dim, at), k in zip(edges.items(), key, strict=True)
        }


def _joined_chunks(edges: _Edges, most_instances: int) -> Iterator[Slices]:
    """Blocks that cover everything. Neighbouring chunks are joined, the last dimension first."""
    instances = prod(max(end - start for start, end in pairwise(at)) for at in edges.values())
    cuts = {}
    for dim, (*starts, end) in reversed(edges.items()):
        chunks_joined = min(len(starts), max(1, most_instances // instances))
        instances *= chunks_joined
        cuts[dim] = [slice(*ends) for ends in pairwise([*starts[::chunks_joined], end])]
    for slices in product(*(cuts[dim] for dim in edges)):
        yield dict(zip(edges, slices, strict=True))


def _chunk_lengths(variable: xr.Variable, dim: str) -> tuple[int, ...]:
    """The lengths of Dask's chunks, or else of the stored ones. An array in memory has ones."""
    if variable.chunks is not None:
        return variable.chunksizes[dim]
    length: int = variable.encoding.get("preferred_chunks", {}).get(dim, 1)
    whole, rest = divmod(variable.sizes[dim], length)
    lengths = (length,) * whole
    return (*lengths, rest) if rest else lengths
