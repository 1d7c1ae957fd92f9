"""Reading that never mixes two generations of a cube.

When a cube grows, one of another shape takes its place at the same path. Reading the new chunks
with the old metadata would give wrong numbers without any error.
"""

import os
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from zarr.core.buffer import Buffer
from zarr.storage import LocalStore

from sweep.cube.disk.durable import replace_file
from sweep.paths import Location, at_home
from tasks.errors import InputError

T = TypeVar("T")


class CubeReplaced(InputError):
    """The cube is no longer the one that was opened."""


class PinnedStore(LocalStore):
    """A Zarr store for a local cube, which raises `CubeReplaced` once another cube has its path.

    All of Zarr's ways of reading are guarded, since which it takes depends on its version.
    """

    def __init__(self, root: Path, *, read_only: bool = True) -> None:
        super().__init__(root, read_only=read_only)
        self._generation = self._present_generation()
        self._opener = _this_process()

    async def get(self, *args: Any, **kwargs: Any) -> Buffer | None:
        with self._unchanged():
            return await super().get(*args, **kwargs)

    def get_sync(self, *args: Any, **kwargs: Any) -> Buffer | None:
        with self._unchanged():
            return super().get_sync(*args, **kwargs)

    async def get_partial_values(self, *args: Any, **kwargs: Any) -> list[Buffer | None]:
        with self._unchanged():
            return await super().get_partial_values(*args, **kwargs)

    def read(self, name: str) -> bytes | None:
        content = self.get_sync(name)
        return None if content is None else content.to_bytes()

    def names(self, folder: str = "") -> list[str]:
        with self._unchanged():
            files = (file for file in (self.root / folder).rglob("*") if file.is_file())
            return [file.relative_to(self.root).as_posix() for file in files]

    @contextmanager
    def _unchanged(self) -> Iterator[None]:
        with suppress(FileNotFoundError):
            yield
            if self._present_generation() == self._generation:
                return
        if self._opener != _this_process() and not self.root.exists():
            raise InputError(
                f"A Dask worker on {socket.gethostname()} cannot see {self.root}. Open the cube "
                'again now that the Client is running, or use .compute(scheduler="threads").'
            )
        raise CubeReplaced(f"{self.root} has grown or moved since it was opened. Open it again.")

    def _present_generation(self) -> tuple[int, int] | None:
        """The identity of a file that is written once, when a cube is built."""
        folder = self.root / "status"
        return _identity(folder / "zarr.json") or _identity(folder / ".zarray")


class SweepWatch:
    """Notices a sweep that begins to change a local cube while the cube is being copied.

    Such a sweep may erase runs that the copy has already taken for done. It announces itself by
    writing one small file again, with the same content.
    """

    def __init__(self, cube: Location) -> None:
        self._cube = cube
        self._file = at_home(cube) / "run_status" / "zarr.json"
        self._identity = _identity(self._file)

    def announce(self) -> None:
        """Tell all who are watching this cube that a sweep begins to change it."""
        if self._file.exists():
            replace_file(self._file, self._file.read_bytes())

    def check(self) -> None:
        """Raise `CubeReplaced` if a sweep has announced itself since this watch began."""
        if _identity(self._file) != self._identity:
            raise CubeReplaced(f"A sweep changed {self._cube} while it was read. Try again.")


def _identity(file: Path) -> tuple[int, int] | None:
    """What tells a file from another that takes its name: its inode and its time."""
    with suppress(OSError):
        status = file.stat()
        return status.st_ino, status.st_mtime_ns
    return None


def again_if_replaced(read: Callable[[], T]) -> T:
    """Read, and start over if the cube grows meanwhile."""
    try:
        return read()
    except CubeReplaced:
        return read()


def _this_process() -> tuple[str, int]:
    return socket.gethostname(), os.getpid()
