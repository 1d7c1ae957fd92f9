"""Reading that never mixes two generations of a cube.

Growth puts a cube of another shape at the same path. Its chunks, read by the old metadata, would
be wrong numbers and no error.
"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from zarr.core.buffer import Buffer
from zarr.storage import LocalStore

from tasks.errors import InputError

T = TypeVar("T")


class Replaced(InputError):
    """The cube is no longer the one that was opened."""


class PinnedStore(LocalStore):
    def __init__(self, root: Path, *, read_only: bool = True) -> None:
        super().__init__(root, read_only=read_only)
        self._generation = self._present_generation()

    async def get(self, *args: Any, **kwargs: Any) -> Buffer | None:
        with suppress(FileNotFoundError):
            content = await super().get(*args, **kwargs)
            if self._present_generation() == self._generation:
                return content
        raise Replaced(f"{self.root} has grown or moved since it was opened. Open it again.")

    def _present_generation(self) -> tuple[int, int] | None:
        try:
            written_once = (self.root / "status" / "zarr.json").stat()
        except OSError:
            return None
        return written_once.st_ino, written_once.st_mtime_ns


def afresh(read: Callable[[], T]) -> T:
    """Read, and start over if the cube grows meanwhile."""
    try:
        return read()
    except Replaced:
        return read()
