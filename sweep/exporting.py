"""Writing a cube as CSV, Parquet, NetCDF, a zip or a Zarr store, a block at a time."""

import json
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import dask
import xarray as xr

from sweep.analysis.data import tidy
from sweep.cube.locations import explaining_errors, file_system
from sweep.cube.reading.copying import in_chunks, write_store, write_zip
from sweep.cube.storage.store import damaged
from sweep.paths import is_url, last_part
from tasks.formats.tables.headings import without_formula
from tasks.formats.writing import replacing


def write_csv(cube: xr.Dataset, file: BinaryIO) -> None:
    for index, rows in enumerate(tidy.parts(cube)):
        for name in rows.select_dtypes(["object", "str"]):
            rows[name] = rows[name].map(
                {text: without_formula(text) for text in rows[name].unique()}
            )
        file.write(rows.to_csv(header=index == 0, index=False, lineterminator="\n").encode())


def write_parquet(cube: xr.Dataset, file: BinaryIO) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    parts = (pa.Table.from_pandas(rows, preserve_index=False) for rows in tidy.parts(cube))
    first = next(parts)
    with pq.ParquetWriter(file, first.schema) as writer:
        writer.write_table(first)
        for part in parts:
            writer.write_table(part)


def write_netcdf(cube: xr.Dataset, file: BinaryIO) -> None:
    """The cube itself, not rows. Compression shrinks the gaps between joined grids to little."""
    plain = in_chunks(cube)
    for attributes in (plain.attrs, *(each.attrs for each in plain.variables.values())):
        attributes.update({name: _for_netcdf(value) for name, value in attributes.items()})
    encoding = {
        name: {"zlib": True, "complevel": 1, "chunksizes": variable.data.chunksize}
        for name, variable in plain.data_vars.items()
        if variable.ndim and variable.size
    }
    # By name: HDF5 reads back what it writes, and the stream is for writing only.
    with dask.config.set(scheduler="threads"):
        plain.to_netcdf(file.name, engine="h5netcdf", encoding=encoding)


def _for_netcdf(value: object) -> object:
    """Zarr's attributes are any JSON. Those that NetCDF has no type for become JSON text."""
    items = value if isinstance(value, list) else [value]
    unfit = any(item is None or isinstance(item, bool | dict | list) for item in items)
    return json.dumps(value) if unfit else value


WRITERS: dict[str, Callable[[xr.Dataset, BinaryIO], None]] = {
    ".csv": write_csv,
    ".parquet": write_parquet,
    ".nc": write_netcdf,
    ".zip": write_zip,
}


def export(cube: xr.Dataset, location: str) -> None:
    """The name's ending chooses a writer. With any other ending, it is a Zarr store."""
    write = WRITERS.get(last_part(location).suffix.lower())
    if write is None:
        write_store(cube, location)
    elif is_url(location):
        system, path = file_system(location)
        with tempfile.TemporaryDirectory() as folder:
            with Path(folder, "draft").open("wb") as draft:
                write(cube, draft)
            with explaining_errors(location, "write"):
                system.put_file(draft.name, path)
    else:
        with replacing(Path(location)) as file:
            try:
                write(cube, file)
            except OSError as error:
                if error.errno is None:  # not the disk's: HDF5 cannot decode a chunk of the input
                    raise damaged(cube.encoding["source"], error) from None
                raise
