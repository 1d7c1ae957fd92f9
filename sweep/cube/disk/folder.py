"""A cube's place on disk: one writer at a time, and replacement that survives a kill."""

import errno
import getpass
import os
import shutil
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from sweep.cube.disk.durable import make_folder, rename, sync_tree
from sweep.paths import Location, at_home
from tasks.errors import InputError


class CubeBusy(InputError):
    """Another process is writing the cube."""


def resolve(path: Location) -> Path:
    """A cube's absolute path without links, so that all its names lead to the same lock."""
    return at_home(path).resolve()


def destination(path: Location) -> Path:
    """The resolved path of a cube that is to be written. Refuses a place that cannot hold one."""
    if "://" in str(path):
        raise InputError(f"{path} is a URL, and a cube is written to a folder. Give a path.")
    folder = resolve(path)
    if folder.suffix.lower() in (".zip", ".nc") and not folder.is_dir():
        raise InputError(
            f"{path} names an export, which is for reading, and a cube is written to a folder. "
            f"Run into {folder.stem}.zarr; `sweep export` makes the {folder.suffix} from it."
        )
    if Path.cwd().is_relative_to(folder) or folder.is_mount():
        raise InputError(
            f"{folder} cannot be the cube, since a cube's folder is replaced as it grows. "
            "Name one of its own, such as results.zarr, and run from outside it."
        )
    return folder


def is_vacant(path: Path) -> bool:
    return not path.exists() or (path.is_dir() and not any(path.iterdir()))


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Be the cube's only writer, and first repair what a killed writer has left.

    The lock ends with its process, so a kill leaves none behind.
    """
    file = beside(path, "lock")
    owner = beside(path, "owner")
    # A reader that repairs the cube holds the lock for a moment, hence the short wait.
    lock = FileLock(file, timeout=0.3)
    try:
        with explaining_write_errors(path):
            make_folder(path.parent)
            lock.acquire()
    except Timeout:
        if not file.exists():  # filelock also times out where it cannot create the file
            with explaining_write_errors(path):
                owner.touch()
        message = (
            f"{path} is being written by {_holder(owner)}. Wait for that run, or stop it. "
            f"Meanwhile `sweep status` shows how far it is."
        )
        if _is_marker(lock):
            message += (
                f" If it has ended, remove {file}: this disk has no locks that end by themselves."
            )
        raise CubeBusy(message) from None
    try:
        with suppress(OSError):
            owner.write_text(_introduction())
        with explaining_write_errors(path):
            _repair(path)
        yield
    finally:
        owner.unlink(missing_ok=True)
        if not _is_marker(lock):
            # This is safe while the lock is held: filelock rejects a lock on a removed file.
            file.unlink(missing_ok=True)
        lock.release()


def recover(path: Path) -> None:
    """Before reading, wait for a replacement under way, or repair one that was cut short."""
    for _ in range(10):
        if path.exists() or not beside(path, "old").exists():
            return
        with suppress(CubeBusy), locked(path):
            pass


@contextmanager
def replacing_cube(path: Path) -> Iterator[Path]:
    """A folder to build a new cube in, which takes the place of `path` if the block succeeds."""
    new, old = beside(path, "new"), beside(path, "old")
    try:
        with explaining_write_errors(path):
            yield new
            sync_tree(new)
            if path.exists():
                rename(path, old)
            rename(new, path)
    finally:
        _repair(path)


@contextmanager
def explaining_write_errors(path: Path) -> Iterator[None]:
    """Turn an `OSError` into an `InputError` that says what the user can do."""
    try:
        yield
    except Timeout:
        raise
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        advice = "Free some space" if full else "Fix that, or choose another path,"
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Whatever was stored is intact. "
            f"{advice} and run the same command again."
        ) from None


def _is_marker(lock: object) -> bool:
    """Whether the lock is only a marker file, which filelock uses where a disk has no flock.

    A process on the same host can tell from that file that the holder has died. Others cannot.
    """
    return hasattr(lock, "pid")


def beside(path: Path, role: str) -> Path:
    """The path of a hidden file or folder that belongs to a cube, and lies next to it."""
    return path.parent / f".{path.name}.{role}"


def _introduction() -> str:
    """Who this process is, for the message that a second writer gets."""
    user = ""
    with suppress(KeyError, OSError):  # a container's user may have no name
        user = f" of {getpass.getuser()}"
    since = time.strftime("%Y-%m-%d %H:%M:%S")
    return f"process {os.getpid()}{user} on {socket.gethostname()}, since {since}"


def _holder(file: Path) -> str:
    with suppress(OSError):
        if introduction := file.read_text():
            return introduction
    return "another process"


def _repair(path: Path) -> None:
    """Remove a half-built cube, and put the old one back if nothing has taken its place."""
    old, new = beside(path, "old"), beside(path, "new")
    shutil.rmtree(new, ignore_errors=True)
    if old.exists():
        # Removed under another name, so that half a cube is never taken for one to put back.
        rename(old, path if is_vacant(path) else new)
        shutil.rmtree(new, ignore_errors=True)
