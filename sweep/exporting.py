"""Writing a cube as CSV, Parquet, NetCDF, a zip or a Zarr store, a block at a time."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

import xarray as xr

from sweep.analysis.data import tidy
from sweep.analysis.opening import open_cube
from sweep.cube.format.header import Header
from sweep.cube.locations import explaining_errors, file_system
from sweep.cube.pinned import SweepWatch
from sweep.cube.reading.copying import temporary_copy, write_store, write_zip
from sweep.cube.reading.netcdf import write_netcdf
from sweep.cube.storage.store import damaged
from sweep.paths import Location, is_url, last_part
from sweep.reproducing.code import GivenStudy
from sweep.reproducing.instances import packed_instances
from tasks.errors import InputError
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


WRITERS: dict[str, Callable[[xr.Dataset, BinaryIO], None]] = {
    ".csv": write_csv,
    ".parquet": write_parquet,
    ".nc": write_netcdf,
    ".zip": write_zip,
}


def export(
    source: Location, target: str, with_instances: bool = False, study: GivenStudy = None
) -> None:
    """Write the cube at `source` to a path or a URL.

    The target's ending chooses a writer. With any other ending, it is a Zarr store. A sweep may be
    running into the cube: each run that the export has as done has its values too.
    `with_instances`, a zip or a store also holds each instance, for which `study` may be needed.
    """
    write = WRITERS.get(last_part(target).suffix.lower())
    watch = SweepWatch(source)
    cube = open_cube(source)
    added = packed_instances(cube, study) if with_instances else ()
    if write is None:
        write_store(cube, target, added)
        return
    if with_instances and write is not write_zip:
        raise InputError(f"{target} cannot hold instances. Export to NAME.zip or NAME.zarr.")
    with ExitStack() as stack:
        if (
            write is not write_zip
            and Header.from_attributes(cube.attrs, source).is_sweep_unfinished
        ):
            # Only a copy reads all statuses before all values.
            cube = open_cube(stack.enter_context(temporary_copy(source)))
        with _uploading(target) if is_url(target) else replacing(Path(target)) as file:
            try:
                if write is write_zip:
                    write_zip(cube, file, added)
                else:
                    write(cube, file)
            except OSError as error:
                if error.errno is None:  # not the disk's: HDF5 cannot decode a chunk of the input
                    raise damaged(source, error) from None
                raise
            watch.check()


@contextmanager
def _uploading(url: str) -> Iterator[BinaryIO]:
    """A temporary file, which is sent to the URL if the block succeeds."""
    system, path = file_system(url)
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "draft")
        with replacing(draft) as file:
            yield file
        with explaining_errors(url, "write"):
            system.put_file(str(draft), path)
