"""Finding and reading a study file."""

import re
import tomllib
from pathlib import Path
from typing import Any

from sweep.paths import Location, at_home
from sweep.study.built_in import built_in
from tasks.errors import InputError, suggestion
from tasks.formats.source import decode, load_bytes, quoted


def find_study(path: Location) -> Path:
    """The file at a path, or else that of the built-in study of this name."""
    file, known = at_home(path), built_in()
    if file.exists() and not file.is_dir():
        return file
    if str(path) in known:
        return known[str(path)]
    beside = [str(other) for other in file.parent.glob("*.toml")]
    hint = suggestion(str(path), [*known, *beside])
    raise InputError(f"{str(path)!r} is neither a study file nor a built-in study. {hint}")


def read_toml(file: Path) -> dict[str, Any]:
    source = decode(load_bytes(file), str(file))
    try:
        return tomllib.loads(source.text)
    except tomllib.TOMLDecodeError as error:
        # Before Python 3.14, tomllib gives the line only as a part of its message.
        number = re.search(r"at line (\d+)", str(error))
        line = ": " + quoted(source.text.split("\n")[int(number[1]) - 1]) if number else ""
        raise InputError(
            f"{file} is not valid TOML: {error}{line}. `sweep studies demo` prints an example."
        ) from None
