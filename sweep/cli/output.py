"""The file that a command is to write. It is checked before any work starts."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click

from tasks.errors import InputError


def check_destination(
    flag: str, path: Path | None, suffixes: tuple[str, ...], inputs: Iterable[Path] = ()
) -> None:
    """Find out before long work that its result could not be saved.

    With no `suffixes`, the name may end in anything.
    """
    if path is None:
        return
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"{flag} {path}: the name must end in {' or '.join(suffixes)}.")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        missing = "" if path.parent.exists() else " There is no folder of that name: create it."
        raise InputError(
            f"{flag} {path}: {path.parent} is not a folder that you can write to.{missing}"
        )
    if path.exists() and any(read.exists() and path.samefile(read) for read in inputs):
        raise InputError(f"{flag} {path} would overwrite the input. Choose another name.")


def output_option(suffixes: tuple[str, ...], meaning: str) -> Callable[[Any], Any]:
    def check(context: click.Context, option: click.Parameter, path: Path) -> Path:
        check_destination("--output", path, suffixes)
        return path

    kind = click.Path(dir_okay=False, path_type=Path)
    return click.option("-o", "--output", required=True, type=kind, callback=check, help=meaning)
