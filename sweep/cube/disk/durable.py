"""Writes that survive a power cut: a file is on the disk before its name is."""

import errno
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

_AT_ONCE = 16
"""A disk commits simultaneous syncs together, so many take hardly longer than one."""


def replace_file(file: Path, data: bytes) -> None:
    make_folder(file.parent)
    partial = file.with_suffix(f".{os.urandom(6).hex()}.partial")
    try:
        with partial.open("wb") as stream:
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
    """Within one folder."""
    source.rename(target)
    sync(target.parent)


def make_folder(folder: Path) -> None:
    if not folder.is_dir():
        make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        sync(folder.parent)


def sync_tree(folder: Path) -> None:
    together(sync, [folder, *(path for path in folder.rglob("*") if not path.is_symlink())])


def sync(path: Path) -> None:
    try:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:  # some file systems cannot sync a folder, or do not let us read it
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.EACCES):
            raise


def together(work: Callable[[T], object], items: Iterable[T]) -> None:
    """Returns, or raises, only when none of the work is still under way."""
    with ThreadPoolExecutor(_AT_ONCE) as threads:
        list(threads.map(work, items))
