"""Copying a whole cube, notes included, into a zip or a Zarr store anywhere."""

import tempfile
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from posixpath import dirname
from typing import BinaryIO

import dask
import xarray as xr
from fsspec import AbstractFileSystem
from fsspec.implementations.local import LocalFileSystem
from zarr.errors import ZarrUserWarning

from sweep.cube.disk.durable import in_threads
from sweep.cube.disk.folder import (
    destination,
    explaining_write_errors,
    locked,
    replacing_cube,
    resolve,
)
from sweep.cube.format.header import Header
from sweep.cube.locations import (
    GROUP_FILES,
    CubeFiles,
    canonical,
    explaining_errors,
    file_system,
    locate,
)
from sweep.cube.pinned import PinnedStore, SweepWatch
from sweep.cube.reading.origin import refuse_query_planning
from sweep.cube.reading.reader import is_consolidated, read_dataset
from sweep.cube.storage.notes import MESSAGES, content_file, solutions_file
from sweep.cube.storage.store import Store, damaged
from sweep.paths import Location, is_url
from tasks.errors import InputError

NamedFiles = Iterable[tuple[str, bytes]]
"""The name and the content of each file."""

_BATCH_BYTES = 2**26


def write_zip(cube: xr.Dataset, file: BinaryIO, added: NamedFiles = ()) -> None:
    """Write the cube's files at the root of a zip, where Zarr's own ZipStore looks for them."""
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in contents(cube, added):
            archive.writestr(name, content)


def write_store(cube: xr.Dataset, location: str, added: NamedFiles = ()) -> None:
    """Copy the cube to a folder or a URL that holds nothing. A copy that fails is removed."""
    where = canonical(location)
    system, root = file_system(where) if is_url(where) else (LocalFileSystem(), where)
    occupied = InputError(f"{where} is not empty, and is left as it is. Choose another name.")
    if not isinstance(system, LocalFileSystem):
        with explaining_errors(where, "write"):
            if system.find(root):
                raise occupied
            _upload(contents(cube, added), system, root)
        return
    with locked(folder := destination(root)):
        if folder.is_file() or any(path.is_file() for path in folder.rglob("*")):
            raise occupied
        with replacing_cube(folder) as new:
            _fill_folder(cube, new, added)


@contextmanager
def temporary_copy(location: Location) -> Iterator[Path]:
    """A folder with a copy of the cube at any location. Errors in the block name the original."""
    with tempfile.TemporaryDirectory() as name:
        folder = resolve(name)
        with explaining_write_errors(folder):
            _fill_folder(read_dataset(location), folder)
        try:
            yield folder
        except InputError as error:
            raise type(error)(str(error).replace(str(folder), str(location))) from None


def open_at_rest(source: str, copies: ExitStack) -> Store:
    """A cube to read by blocks. An export, or one that a sweep may be writing, is copied first."""
    if not is_url(source) and not Path(source).is_file():
        store = Store.open(Path(source))
        if not store.header.is_sweep_unfinished:
            return store
    return Store.open(copies.enter_context(temporary_copy(source)))


def contents(cube: xr.Dataset, added: NamedFiles = ()) -> Iterator[tuple[str, bytes]]:
    """Each file of a cube as `open_cube` gave it, byte for byte where they can be listed.

    A running sweep writes a status after the values that it refers to. So the statuses are read
    first, and only then are the other files listed and read. The `added` files come last, unless
    the cube has them already.
    """
    source = cube.encoding["source"]
    files = locate(source)
    watch = SweepWatch(source)
    names = _whole_files(files)
    if names and is_consolidated(files):
        statuses = _statuses(cube)
        yield from _read(files, [name for name in names if name.partition("/")[0] in statuses])
        names = [name for name in _whole_files(files) if name.partition("/")[0] not in statuses]
    else:
        yield from _encoded(cube)
        names = [name for name in _whole_files(files) if name.startswith("notes/")]
        names = [name for name in names or _usual_notes(cube) if not name.endswith(GROUP_FILES)]
    yield from _read(files, names)
    copied = set(names)
    yield from (file for file in added if file[0] not in copied)
    watch.check()


def _whole_files(files: CubeFiles) -> list[str]:
    return [name for name in files.names() if not name.endswith(".partial")]


def _statuses(cube: xr.Dataset) -> list[str]:
    return [name for name in map(str, cube.data_vars) if name.endswith("status")]


def _read(files: CubeFiles, names: list[str]) -> Iterator[tuple[str, bytes]]:
    for name in names:
        if (content := files.read(name)) is not None:
            yield name, content


def _fill_folder(cube: xr.Dataset, folder: Path, added: NamedFiles = ()) -> None:
    for name, content in contents(cube, added):
        if not (file := (folder / name).resolve()).is_relative_to(folder):
            raise damaged(cube.encoding["source"], ValueError(f"{name} lies outside the cube"))
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content)


def _upload(files: NamedFiles, system: AbstractFileSystem, root: str) -> None:
    """A store at a URL cannot be put in place in one step, so a failure removes what was sent."""
    started: list[str] = []
    folders: set[str] = set()

    def put(file: tuple[str, bytes]) -> None:
        name, content = file
        started.append(path := f"{root.rstrip('/')}/{name}")
        if dirname(path) not in folders:
            system.makedirs(dirname(path), exist_ok=True)
            folders.add(dirname(path))
        system.pipe_file(path, content)

    try:
        for batch in _batches(files):
            in_threads(put, batch)
    except BaseException:
        for path in started:
            with suppress(Exception):
                system.rm_file(path)
        raise


def _encoded(cube: xr.Dataset) -> Iterator[tuple[str, bytes]]:
    """The files of a cube that cannot be copied as they are, written anew by xarray."""
    refuse_query_planning(f"Converting {cube.encoding['source']} to a Zarr store")
    plain = in_chunks(cube)
    statuses = _statuses(cube)
    with tempfile.TemporaryDirectory() as folder:
        with (
            warnings.catch_warnings(action="ignore", category=ZarrUserWarning),
            dask.config.set(scheduler="threads"),
        ):
            plain[statuses].to_zarr(folder, zarr_format=3, consolidated=False)
            plain.drop_vars(statuses).to_zarr(folder, mode="a", zarr_format=3, consolidated=True)
        store = PinnedStore(Path(folder))
        yield from ((name, store.read(name) or b"") for name in store.names())


def in_chunks(cube: xr.Dataset) -> xr.Dataset:
    """The cube without its old encoding, ready to be written in any format, a chunk at a time."""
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


def _batches(files: NamedFiles) -> Iterator[list[tuple[str, bytes]]]:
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
