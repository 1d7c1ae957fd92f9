"""Writes that survive a power cut: a file is on the disk before its name is."""

import errno
import os
import shutil
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

_AT_ONCE = 16
"""A disk commits simultaneous syncs together, so that many take hardly longer than one."""


def replace_file(file: Path, data: bytes) -> None:
    """Write a file in one step: a reader finds either the old content or all of the new."""
    make_folder(file.parent)
    partial = file.with_suffix(f".{os.urandom(6).hex()}.partial")
    try:
        with partial.open("wb") as stream:
            with suppress(OSError):  # the file may be new, or the disk may have no permissions
                shutil.copymode(file, partial)
            stream.write(data)
        sync(partial)
        partial.replace(file)
    finally:
        partial.unlink(missing_ok=True)
    sync(file.parent)


def append_to_file(file: Path, data: bytes) -> None:
    make_folder(file.parent)
    new = not file.exists()
    with file.open("ab") as stream:
        stream.write(data)
    sync(file)
    if new:
        sync(file.parent)


def remove_file(file: Path) -> None:
    if file.exists():
        file.unlink()
        sync(file.parent)


def rename(source: Path, target: Path) -> None:
    """Rename a file or a folder within its parent folder."""
    source.rename(target)
    sync(target.parent)


def make_folder(folder: Path) -> None:
    if not folder.is_dir():
        make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        sync(folder.parent)


def sync_tree(folder: Path) -> None:
    in_threads(sync, [folder, *(path for path in folder.rglob("*") if not path.is_symlink())])


def sync(path: Path) -> None:
    """Wait until a file, or the list of names in a folder, is on the disk."""
    try:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:  # some file systems cannot sync a folder, or do not let us read it
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.EACCES):
            raise


def in_threads(work: Callable[[T], object], items: Iterable[T]) -> None:
    """Do the work for all items at once. It returns, or raises, only when all have ended."""
    with ThreadPoolExecutor(_AT_ONCE) as threads:
        list(threads.map(work, items))
