"""Copying a whole cube, notes included, into a zip or a Zarr store anywhere."""

import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from posixpath import dirname
from typing import BinaryIO

import dask
import xarray as xr
from fsspec.implementations.local import LocalFileSystem
from zarr.errors import ZarrUserWarning

from sweep.cube.disk.durable import in_threads
from sweep.cube.format.header import Header
from sweep.cube.locations import GROUP_FILES, canonical, explaining_errors, file_system, locate
from sweep.cube.pinned import PinnedStore
from sweep.cube.reading.reader import is_consolidated
from sweep.cube.storage.notes import MESSAGES, content_file, solutions_file
from sweep.paths import is_url
from tasks.errors import InputError

_BATCH_BYTES = 2**26


def write_zip(cube: xr.Dataset, file: BinaryIO) -> None:
    """The cube's files lie at the zip's root, where Zarr's own ZipStore looks for them."""
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in contents(cube):
            archive.writestr(name, content)


def write_store(cube: xr.Dataset, location: str) -> None:
    """A store cannot be replaced in one step, so the place must be free."""
    where = canonical(location)
    system, root = file_system(where) if is_url(where) else (LocalFileSystem(), where)
    started, folders = list[str](), set[str]()

    def put(file: tuple[str, bytes]) -> None:
        started.append(path := f"{root.rstrip('/')}/{file[0]}")
        if dirname(path) not in folders:
            system.makedirs(dirname(path), exist_ok=True)
            folders.add(dirname(path))
        system.pipe_file(path, file[1])

    with explaining_errors(where, "write"):
        if system.find(root):
            raise InputError(f"{where} is not empty, and is left as it is. Choose another name.")
        try:
            for batch in _batches(contents(cube)):
                in_threads(put, batch)
        except BaseException:
            for path in started:
                with suppress(Exception):
                    system.rm_file(path)
            raise


def contents(cube: xr.Dataset) -> Iterator[tuple[str, bytes]]:
    """Each file of a cube as `open_cube` gave it, byte for byte where they can be listed."""
    files = locate(cube.encoding["source"])
    names = [name for name in files.names() if not name.endswith(".partial")]
    if not (names and is_consolidated(files)):
        yield from _encoded(cube)
        names = [name for name in names if name.startswith("notes/")] or _usual_notes(cube)
        names = [name for name in names if not name.endswith(GROUP_FILES)]
    # A running sweep writes statuses last. Read first, they promise no value that the copy lacks.
    for name in sorted(names, key=lambda name: not name.partition("/")[0].endswith("status")):
        if (content := files.read(name)) is not None:
            yield name, content


def _encoded(cube: xr.Dataset) -> Iterator[tuple[str, bytes]]:
    with tempfile.TemporaryDirectory() as folder:
        with (
            warnings.catch_warnings(action="ignore", category=ZarrUserWarning),
            dask.config.set(scheduler="threads"),
        ):
            in_chunks(cube).to_zarr(folder, zarr_format=3, consolidated=True)
        store = PinnedStore(Path(folder))
        yield from ((name, store.read(name) or b"") for name in store.names())


def in_chunks(cube: xr.Dataset) -> xr.Dataset:
    """Ready to be written in any format, a chunk at a time, with no trace of the old encoding."""
    chunks: dict[str, int] = {}
    for variable in cube.data_vars.values():
        chunks = variable.encoding.get("preferred_chunks", {}) | chunks
    plain = cube.drop_encoding().chunk({k: v for k, v in chunks.items() if cube.sizes.get(k)})
    for name, coordinate in cube.coords.items():
        values = coordinate.variable.to_base_variable().compute(scheduler="sync").drop_encoding()
        # Both NetCDF and Zarr write objects as strings of variable length.
        plain.coords[name] = values.astype(object) if values.dtype.kind in "TU" else values
    return plain


def _usual_notes(cube: xr.Dataset) -> list[str]:
    """The notes whose names are known without a listing."""
    fingerprints = Header.from_attributes(cube.attrs, "the cube").files.values()
    names = [MESSAGES, *map(solutions_file, "0123456789abcdef"), *map(content_file, fingerprints)]
    return [f"notes/{name}" for name in dict.fromkeys(names)]


def _batches(files: Iterator[tuple[str, bytes]]) -> Iterator[list[tuple[str, bytes]]]:
    """The root's metadata comes last and alone: until it is there, nobody opens the copy."""
    batch: list[tuple[str, bytes]] = []
    root: list[tuple[str, bytes]] = []
    size = 0
    for name, content in files:
        (batch if "/" in name else root).append((name, content))
        size += len(content)
        if size > _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    yield batch
    yield root
