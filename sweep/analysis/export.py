"""Writing a cube as CSV, Parquet or NetCDF, a block at a time."""

from collections.abc import Callable
from typing import BinaryIO

import xarray as xr

from sweep.analysis import tidy
from tasks.formats.tables.headings import without_formula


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
    chunks = cube["run_status"].encoding.get("preferred_chunks", {})
    plain = cube.drop_encoding()
    for name, coordinate in cube.coords.items():
        values = coordinate.variable.to_base_variable().compute().drop_encoding()
        # NetCDF has no writer for NumPy's variable-length strings.
        plain.coords[name] = values.astype(object) if values.dtype.kind == "T" else values
    plain = plain.chunk(chunks)
    encoding = {
        name: {"zlib": True, "complevel": 1, "chunksizes": variable.data.chunksize}
        for name, variable in plain.data_vars.items()
    }
    # By name: HDF5 reads back what it writes, and the stream is for writing only.
    plain.to_netcdf(file.name, engine="h5netcdf", encoding=encoding)


WRITERS: dict[str, Callable[[xr.Dataset, BinaryIO], None]] = {
    ".csv": write_csv,
    ".parquet": write_parquet,
    ".nc": write_netcdf,
}
