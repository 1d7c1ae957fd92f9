"""Cutting a cube into blocks that follow its chunks and are small enough to load."""

from collections.abc import Iterator
from itertools import accumulate, pairwise, product
from math import prod

import xarray as xr

RUN_DIMENSIONS = ("algorithm", "step")
BLOCK_CELLS = 2**20

Slices = dict[str, slice]


def instance_dimensions(cube: xr.Dataset) -> list[str]:
    return [str(dim) for dim in cube["status"].dims if dim not in RUN_DIMENSIONS]


def blocks(cube: xr.Dataset, cells: int = BLOCK_CELLS) -> Iterator[Slices]:
    """Selections of about `cells` runs, in whole chunks, that hold each instance once."""
    dims = instance_dimensions(cube)
    chunks = {dim: _chunks(cube["status"], dim) for dim in dims}
    if not all(cube.sizes[dim] for dim in dims):
        return
    size = prod(max(1, cube.sizes.get(dim, 1)) for dim in RUN_DIMENSIONS)
    size *= prod(max(lengths) for lengths in chunks.values())
    cuts = {}
    for dim in reversed(dims):
        joined = min(len(chunks[dim]), max(1, cells // size))
        size *= joined
        starts = list(accumulate(chunks[dim], initial=0))
        cuts[dim] = [slice(*ends) for ends in pairwise([*starts[:-1:joined], starts[-1]])]
    for slices in product(*(cuts[dim] for dim in dims)):
        yield dict(zip(dims, slices, strict=True))


def _chunks(variable: xr.DataArray, dim: str) -> tuple[int, ...]:
    if variable.chunks is not None:
        return variable.chunksizes[dim]
    length: int = variable.encoding.get("preferred_chunks", {}).get(dim, 1)
    whole, rest = divmod(variable.sizes[dim], length)
    lengths = (length,) * whole
    return (*lengths, rest) if rest else lengths
