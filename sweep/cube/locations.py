"""Finding a cube's files: in a folder, in a zip or a NetCDF file, here or at a URL."""

import io
import os
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from pathlib import Path
from posixpath import dirname
from typing import Any, Self

from fsspec import AbstractFileSystem, url_to_fs
from fsspec.core import OpenFile
from fsspec.implementations.asyn_wrapper import AsyncFileSystemWrapper
from fsspec.implementations.local import LocalFileSystem
from fsspec.implementations.zip import ZipFileSystem
from fsspec.registry import known_implementations, registry
from zarr.core.buffer import Buffer
from zarr.storage import FsspecStore

from sweep.cube.disk.folder import is_vacant, recover, resolve
from sweep.cube.pinned import PinnedStore
from sweep.paths import Location, is_url
from tasks.errors import InputError, suggestion

GROUP_FILES = ("zarr.json", ".zgroup")
NETCDF_ENGINES = {b"\x89HDF": "h5netcdf", b"CDF\x01": "scipy", b"CDF\x02": "scipy"}

_PASSING_FAULTS = (
    HTTPStatus.TOO_MANY_REQUESTS,
    HTTPStatus.BAD_GATEWAY,
    HTTPStatus.SERVICE_UNAVAILABLE,
    HTTPStatus.GATEWAY_TIMEOUT,
)
_RETRY_SECONDS = (0.2, 1.0)
"""The pauses before the second and the third request to a server that is unavailable."""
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

    async def get(self, key: str, *args: Any, **kwargs: Any) -> Buffer | None:
        with self._reading(key):
            return await super().get(key, *args, **kwargs)

    def read(self, name: str) -> bytes | None:
        with self._reading(name), suppress(*_ABSENT):
            return bytes(self._system.cat_file(self._prefix + name))
        return None

    def names(self, folder: str = "") -> list[str]:
        """The files under a folder, or none on a web server, whose index need not be complete."""
        if "http" in self._system.protocol:
            return []
        with explaining_errors(self._location):
            found = self._system.find(self._prefix + folder)
        return [name.removeprefix(self._prefix) for name in found]

    @contextmanager
    def _reading(self, name: str) -> Iterator[None]:
        with explaining_errors(self._location):
            try:
                yield
            except Exception as error:
                if not _is_forbidden(error):
                    raise
                raise InputError(
                    f"Cannot read {name} of {self._location}: access is forbidden (403). Some "
                    "servers also answer so for a file that does not exist, and a cube has no "
                    "files for its empty chunks. Have the server answer 404 for those (on S3, "
                    "allow listing the bucket), or publish a zip: sweep export CUBE -o cube.zip"
                ) from None


class _FileAtUrl(io.RawIOBase):
    """A zip or a NetCDF file on a server. A read that fails raises the server's error in words."""

    def __init__(self, system: AbstractFileSystem, path: str, url: str) -> None:
        self._arguments = system, path, url
        self._url = url
        with explaining_errors(url):
            self._file = system.open(path, block_size=2**18)

    def __reduce__(self) -> tuple[Any, ...]:
        return _FileAtUrl, self._arguments

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        with explaining_errors(self._url):
            self._file.seek(offset, whence)
            return int(self._file.tell())

    def readinto(self, buffer: Any) -> int:
        with explaining_errors(self._url):
            return int(self._file.readinto(buffer))


class NetcdfFile:
    """A cube that was exported as NetCDF. It holds only arrays, so it has no files to read."""

    def __init__(self, file: "_File", engine: str) -> None:
        self.file: Any = file  # xarray's annotations know no raw file objects
        self.engine = engine

    def read(self, name: str) -> None:
        return None

    def names(self, folder: str = "") -> list[str]:
        return []


_File = Path | io.BytesIO | _FileAtUrl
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
    """fsspec's file system for a URL, and the path within it."""
    protocols = [part.partition("://")[0] for part in url.split("::") if is_url(part)]
    for protocol in protocols:
        if protocol not in known_implementations and protocol not in registry:
            hint = suggestion(protocol, known_implementations)
            raise InputError(f"{url}: fsspec knows no protocol {protocol!r}. {hint}")
    try:
        with explaining_errors(url):
            system, path = url_to_fs(url)
    except ImportError as error:
        packages = " ".join(_PACKAGES[each] for each in protocols if each in _PACKAGES)
        advice = f"Run: pip install {packages}" if packages else str(error)
        raise InputError(f"{url} needs a package that is not installed. {advice}") from None
    return _with_slashes(system) if isinstance(system, ZipFileSystem) else system, path


@contextmanager
def explaining_errors(location: str, verb: str = "read") -> Iterator[None]:
    """Turn any failure into an `InputError`, as each protocol's package has its own exceptions."""
    try:
        yield
    except (InputError, ImportError):
        raise
    except Exception as error:
        raise _cannot(verb, location, error) from None


def not_a_cube(location: str) -> InputError:
    return InputError(
        f"{location} holds something other than a cube. Give a cube's folder, a selection saved "
        "from one, or what `sweep export` wrote as .zip, .zarr or .nc."
    )


def _cannot(verb: str, location: str, error: BaseException) -> InputError:
    if isinstance(error, FileNotFoundError) and error.__cause__:
        error = error.__cause__  # fsspec reports any failure of a HEAD request as an absent file
    return InputError(f"Cannot {verb} {location} ({type(error).__name__}: {error}).")


def _is_forbidden(error: Exception) -> bool:
    return isinstance(error, PermissionError) or _http_status(error) == HTTPStatus.FORBIDDEN


def _http_status(error: Exception) -> int | None:
    status = getattr(error, "status", None)  # as aiohttp's errors have it
    return status if isinstance(status, int) else None


def _at_url(system: AbstractFileSystem, path: str, url: str) -> CubeFiles:
    """The URL is tried as a file and then as a folder. If it is neither, the first error counts."""
    start, failure = b"", None
    try:
        start = _first_bytes(system, path)
    except _ABSENT:
        pass
    except Exception as error:  # a server may answer for a folder with any error
        failure = _cannot("read", url, error)
    if start[: len(_ZIP)] in (_ZIP, *NETCDF_ENGINES):
        # A web server that ignores ranges has just sent the whole file.
        whole = len(start) > len(_ZIP)
        file = io.BytesIO(start) if whole else _FileAtUrl(system, path, url)
        return _in_file(file, start[: len(_ZIP)], url)
    store = ZipOrUrlStore(system, path.rstrip("/"), url)
    try:
        if any(map(store.read, GROUP_FILES)):
            return store
    except InputError as error:
        raise failure or error from None
    raise failure or (not_a_cube(url) if start else InputError(f"There is no cube at {url}."))


def _first_bytes(system: AbstractFileSystem, path: str) -> bytes:
    """The start of a file. A server that is busy or unavailable is asked again."""
    pauses = list(_RETRY_SECONDS)
    while True:
        try:
            return bytes(system.cat_file(path, start=0, end=len(_ZIP)))
        except Exception as error:
            if not pauses or _http_status(error) not in _PASSING_FAULTS:
                raise
        time.sleep(pauses.pop(0))


def _with_slashes(system: ZipFileSystem) -> ZipFileSystem:
    """Some programs on Windows write a zip's names with backslashes, against its specification."""
    for entry in system.zip.infolist():
        entry.filename = entry.filename.replace("\\", "/")
        system.zip.NameToInfo[entry.filename] = entry
    return system


def _in_file(file: _File, start: bytes, where: str) -> CubeFiles:
    if start in NETCDF_ENGINES:
        return NetcdfFile(file, NETCDF_ENGINES[start])
    if start != _ZIP:
        raise not_a_cube(where)
    try:
        # Given a name, fsspec would read "::" in it as a chain of URLs, and "*" as a pattern.
        opened = OpenFile(LocalFileSystem(), str(file)) if isinstance(file, Path) else file
        system = _with_slashes(ZipFileSystem(opened))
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
