"""The files that a study lists under `depends`, whose contents count as part of the user's code."""

import hashlib
import os
from collections.abc import Callable, Iterable
from itertools import chain
from pathlib import Path
from typing import Any

from sweep.study.study import Study
from sweep.study.values import matching_files
from tasks.algorithms.form import parameters
from tasks.errors import InputError

FileHashes = dict[str, dict[str, str]]
"""For each path or glob under `depends`, the SHA-256 of each file that it matches."""

_FILES_NAMED = 5


def hash_files(patterns: Iterable[str], folder: Path) -> FileHashes:
    """Hash the files as they are now. A pattern that matches none is refused."""
    return {
        pattern: {
            _one_spelling(name, folder): _hash(folder / name)
            for name in matching_files(pattern, folder)
            if "__pycache__" not in Path(name).parts  # Python rewrites these by itself
        }
        for pattern in patterns
    }


def patterns_for(name: str, function: Callable[..., Any], study: Study) -> list[str]:
    """The paths and globs that count for a function: the study's, and those in its own tables."""
    known = parameters(function)
    own = [entry.depends(known) for entry in study.entries if entry.base == name]
    return list(dict.fromkeys(chain(study.depends, *own)))


def changed_files(old: FileHashes, new: FileHashes) -> list[str]:
    """The files that were edited, and those that a glob has gained or lost.

    A pattern that only one side has is no change, so `depends` can be added to a study later.
    """
    before, after = _by_file(old), _by_file(new)
    changed = {name for name in before.keys() & after.keys() if before[name] != after[name]}
    for pattern in old.keys() & new.keys():
        changed |= old[pattern].keys() ^ new[pattern].keys()
    return sorted(changed)


def hashes_to_store(old: FileHashes, new: FileHashes) -> FileHashes:
    """What a cube records for a function after a run.

    While nothing has changed, it also keeps the patterns that only earlier studies had. After a
    change the old results have been redone, or have been shown to stand, so the old hashes go.
    """
    return new if changed_files(old, new) else old | new


def name_files(files: list[str]) -> str:
    """Some files for a message, with the first few by name."""
    named = ", ".join(files[:_FILES_NAMED])
    if len(files) > _FILES_NAMED:
        return f"{named} and {len(files) - _FILES_NAMED:,} more"
    return named


def _one_spelling(name: str, folder: Path) -> str:
    """A file in the study's folder is known by its path from there, however the study spells it."""
    home = os.path.normpath(folder.absolute())
    path = Path(os.path.normpath(Path(home, name)))
    return path.relative_to(home).as_posix() if path.is_relative_to(home) else name


def _by_file(hashes: FileHashes) -> dict[str, str]:
    return {name: digest for files in hashes.values() for name, digest in files.items()}


def _hash(file: Path) -> str:
    try:
        with file.open("rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}.") from None
