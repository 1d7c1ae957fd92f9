"""Finding a cube's files: in a folder, in a zip or a NetCDF file, here or at a URL."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BytesIO
from pathlib import Path
from posixpath import dirname
from typing import IO, Any, Self

from fsspec import AbstractFileSystem, url_to_fs
from fsspec.implementations.asyn_wrapper import AsyncFileSystemWrapper
from fsspec.implementations.local import LocalFileSystem
from fsspec.implementations.zip import ZipFileSystem
from fsspec.registry import known_implementations
from zarr.core.buffer import Buffer
from zarr.storage import FsspecStore

from sweep.cube.disk.folder import is_vacant, recover, resolve
from sweep.cube.pinned import PinnedStore
from sweep.paths import Location, is_url
from tasks.errors import InputError, suggestion

GROUP_FILES = ("zarr.json", ".zgroup")
NETCDF_ENGINES = {b"\x89HDF": "h5netcdf", b"CDF\x01": "scipy", b"CDF\x02": "scipy"}

_ZIP = b"PK\x03\x04"
_ABSENT = (FileNotFoundError, IsADirectoryError, NotADirectoryError, KeyError)
_PACKAGES = {"http": "aiohttp", "https": "aiohttp", "s3": "s3fs", "gs": "gcsfs", "gcs": "gcsfs"}


class ZipOrUrlStore(FsspecStore):
    """A Zarr store in a zip or at a URL, for reading. It offers what `PinnedStore` does."""

    def __init__(self, system: AbstractFileSystem, root: str, location: str) -> None:
        threaded = AsyncFileSystemWrapper(system, asynchronous=True)
        super().__init__(threaded, read_only=True, path=root, allowed_exceptions=_ABSENT)
        self._system, self._location = system, location
        self._prefix = f"{root.rstrip('/')}/" if root else ""

    def __reduce__(self) -> tuple[Any, ...]:
        return locate, (self._location,)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    async def get(self, *args: Any, **kwargs: Any) -> Buffer | None:
        with explaining_errors(self._location):
            return await super().get(*args, **kwargs)

    def read(self, name: str) -> bytes | None:
        with explaining_errors(self._location), suppress(*_ABSENT):
            return bytes(self._system.cat_file(self._prefix + name))
        return None

    def names(self, folder: str = "") -> list[str]:
        """The files under a folder, or none on a web server, whose index need not be complete."""
        if "http" in self._system.protocol:
            return []
        with explaining_errors(self._location):
            found = self._system.find(self._prefix + folder)
        return [name.removeprefix(self._prefix) for name in found]


class NetcdfFile:
    """A cube that was exported as NetCDF. It holds only arrays, so it has no files to read."""

    def __init__(self, file: Path | IO[bytes], engine: str) -> None:
        self.file, self.engine = file, engine

    def read(self, name: str) -> None:
        return None

    def names(self, folder: str = "") -> list[str]:
        return []


CubeFiles = PinnedStore | ZipOrUrlStore | NetcdfFile


def canonical(location: Location) -> str:
    """A name that still holds after a change of the working folder."""
    return str(location) if is_url(location) else str(resolve(location))


def locate(location: Location) -> CubeFiles:
    """The files of the cube at a path or a URL. A file's first bytes tell its kind."""
    where = canonical(location)
    system, path = file_system(where) if is_url(where) else (LocalFileSystem(), where)
    if not isinstance(system, LocalFileSystem):
        return _at_url(system, path, where)
    recover(local := Path(path))
    if is_vacant(local):
        raise InputError(f"There is no cube at {where}. Make one with `sweep run`.")
    if local.is_dir():
        return PinnedStore(local)
    with explaining_errors(where), local.open("rb") as file:
        return _in_file(local, file.read(len(_ZIP)), where)


def read_note(cube: Location, name: str) -> bytes | None:
    """A file under notes/, or None if it has not come along."""
    return locate(cube).read(f"notes/{name}")


def file_system(url: str) -> tuple[AbstractFileSystem, str]:
    protocols = [part.partition("://")[0] for part in url.split("::") if is_url(part)]
    try:
        with explaining_errors(url):
            system, path = url_to_fs(url)
    except ImportError as error:
        packages = " ".join(_PACKAGES[each] for each in protocols if each in _PACKAGES)
        mend = f"Run: pip install {packages}" if packages else str(error)
        raise InputError(f"{url} needs a package that is not installed. {mend}") from None
    except InputError as error:
        unknown = [each for each in protocols if each not in known_implementations]
        if unknown and "not known" in str(error):
            hint = suggestion(unknown[0], known_implementations)
            raise InputError(f"{url}: fsspec knows no protocol {unknown[0]!r}. {hint}") from None
        raise
    return system, path


@contextmanager
def explaining_errors(location: str, verb: str = "read") -> Iterator[None]:
    """Turn any failure into an `InputError`, as each protocol's package has its own exceptions."""
    try:
        yield
    except (InputError, ImportError):
        raise
    except Exception as error:
        raise InputError(f"Cannot {verb} {location} ({type(error).__name__}: {error}).") from None


def not_a_cube(location: str) -> InputError:
    return InputError(
        f"{location} holds something other than a cube. Give a cube's folder, a selection saved "
        "from one, or what `sweep export` wrote as .zip, .zarr or .nc."
    )


def _at_url(system: AbstractFileSystem, path: str, url: str) -> CubeFiles:
    start = b""
    with suppress(Exception):  # it may be a folder; if it is out of reach, the next read says why
        start = system.cat_file(path, start=0, end=len(_ZIP))
    if start[: len(_ZIP)] in (_ZIP, *NETCDF_ENGINES):
        with explaining_errors(url):
            # A web server that ignores ranges has just sent the whole file.
            whole = len(start) > len(_ZIP)
            file = BytesIO(start) if whole else system.open(path, block_size=2**18)
        return _in_file(file, start[: len(_ZIP)], url)
    store = ZipOrUrlStore(system, path.rstrip("/"), url)
    if not any(map(store.read, GROUP_FILES)):
        raise not_a_cube(url) if start else InputError(f"There is no cube at {url}.")
    return store


def _in_file(file: Path | IO[bytes], start: bytes, where: str) -> CubeFiles:
    if start in NETCDF_ENGINES:
        return NetcdfFile(file, NETCDF_ENGINES[start])
    if start != _ZIP:
        raise not_a_cube(where)
    try:
        system = ZipFileSystem(str(file) if isinstance(file, Path) else file)
    except zipfile.BadZipFile:
        raise InputError(
            f"{where} is a zip that was cut short or damaged. Copy it again."
        ) from None
    # A zip may hold the cube's files, or its folder. The cube is the outermost group.
    parts = (name.rpartition("/") for name in system.find(""))
    groups = {folder for folder, _, name in parts if name in GROUP_FILES}
    roots = [""] if "" in groups else sorted(g for g in groups if dirname(g) not in groups)
    if len(roots) > 1:
        raise InputError(f"{where} holds several cubes. Name one, as in zip://{roots[0]}::{where}")
    if not roots:
        raise not_a_cube(where)
    return ZipOrUrlStore(system, roots[0], where)
