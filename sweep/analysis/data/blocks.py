"""Cutting a cube into blocks that follow its chunks and are small enough to load."""

from collections.abc import Iterator
from itertools import accumulate, pairwise, product
from math import prod

import xarray as xr

from sweep.cube.format.layout import Key
from sweep.cube.format.variables import AT_CHECKPOINTS
from sweep.cube.reading.origin import occupied_chunks

RUN_DIMENSIONS = ("algorithm", "step")
BLOCK_CELLS = 2**20

Slices = dict[str, slice]


def timed_variables(cube: xr.Dataset) -> list[str]:
    """Those with a value at each checkpoint. In other cubes, a user's measure may have the name."""
    if "checkpoint" not in cube.coords:
        return []
    present = [name for name in AT_CHECKPOINTS if name in cube.data_vars]
    return [name for name in present if "measured_by" not in cube[name].attrs]


def run_dimensions(cube: xr.Dataset) -> tuple[str, ...]:
    """The dimensions that do not tell instances apart."""
    return (*RUN_DIMENSIONS, "checkpoint") if timed_variables(cube) else RUN_DIMENSIONS


def instance_dimensions(cube: xr.Dataset) -> list[str]:
    return [str(dim) for dim in cube["status"].dims if dim not in run_dimensions(cube)]


def blocks(cube: xr.Dataset, cells: int = BLOCK_CELLS) -> Iterator[Slices]:
    """Selections of up to about `cells` runs, in whole chunks, that hold each instance once.

    Chunks that are known to be gaps are left out.
    """
    dims = instance_dimensions(cube)
    chunks = {dim: _chunks(cube["status"], dim) for dim in dims}
    if not all(cube.sizes[dim] for dim in dims):
        return
    occupied = occupied_chunks(cube["status"])
    if occupied is not None and len(occupied) < prod(map(len, chunks.values())):
        yield from _slices_of(cube["status"], dims, occupied)
        return
    size = prod(max(1, cube.sizes.get(dim, 1)) for dim in run_dimensions(cube))
    size *= prod(max(lengths) for lengths in chunks.values())
    cuts = {}
    for dim in reversed(dims):
        joined = min(len(chunks[dim]), max(1, cells // size))
        size *= joined
        starts = list(accumulate(chunks[dim], initial=0))
        cuts[dim] = [slice(*ends) for ends in pairwise([*starts[:-1:joined], starts[-1]])]
    for slices in product(*(cuts[dim] for dim in dims)):
        yield dict(zip(dims, slices, strict=True))


def _slices_of(status: xr.DataArray, dims: list[str], keys: list[Key]) -> Iterator[Slices]:
    """The blocks that are these chunks of `status`."""
    starts = {dim: list(accumulate(status.chunksizes[dim], initial=0)) for dim in dims}
    axes = [status.dims.index(dim) for dim in dims]
    for key in dict.fromkeys(tuple(key[axis] for axis in axes) for key in keys):
        yield {dim: slice(*starts[dim][k : k + 2]) for dim, k in zip(dims, key, strict=True)}


def _chunks(variable: xr.DataArray, dim: str) -> tuple[int, ...]:
    if variable.chunks is not None:
        return variable.chunksizes[dim]
    length: int = variable.encoding.get("preferred_chunks", {}).get(dim, 1)
    whole, rest = divmod(variable.sizes[dim], length)
    lengths = (length,) * whole
    return (*lengths, rest) if rest else lengths
