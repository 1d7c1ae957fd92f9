"""The option that names the file to write. It is checked before any work starts."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click


def output_option(suffixes: tuple[str, ...], meaning: str) -> Callable[[Any], Any]:
    def check(context: click.Context, option: click.Parameter, path: Path) -> Path:
        if path.suffix.lower() not in suffixes:
            raise click.BadParameter(f"{path} must end in {' or '.join(suffixes)}.")
        if not path.parent.is_dir():
            raise click.BadParameter(f"there is no folder {path.parent}. Create it first.")
        return path

    kind = click.Path(dir_okay=False, path_type=Path)
    return click.option("-o", "--output", required=True, type=kind, callback=check, help=meaning)
