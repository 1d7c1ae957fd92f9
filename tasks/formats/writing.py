"""Choose a writer by a file's extension, and put the file in place whole or not at all."""

import gzip
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import BinaryIO, cast

from tasks.errors import InputError, suggestion
from tasks.formats import FORMATS
from tasks.formats.source import log
from tasks.formats.writers.leasing import leasing_lines
from tasks.formats.writers.mathprog import MODEL, mathprog_lines
from tasks.formats.writers.models import lp_lines, mps_lines
from tasks.formats.writers.tables import csv_lines
from tasks.instance import Instance
from tasks.model.side_data import ignored_attributes

_WRITERS = {
    "mathprog": mathprog_lines,
    "csv": csv_lines,
    "lp": lp_lines,
    "mps": mps_lines,
    "toml": leasing_lines,
}
_EXTENSIONS = {".dat": "mathprog", ".csv": "csv", ".lp": "lp", ".mps": "mps", ".toml": "toml"}


def write_instance(
    instance: Instance, path: str | os.PathLike[str], format: str | None = None
) -> list[Path]:
    """Write an instance in the format of the path's extension, and gzip it if `.gz` follows.

    The file appears whole or not at all.

    Parameters
    ----------
    instance : Instance
        What to write.
    path : str or path
        `.dat` is MathProg data, and the model ftfl.mod is put beside it. `.csv` is a table of
        costs, `.lp` and `.mps` are the integer program, and `.toml` is the leasing file.
    format : {"mathprog", "csv", "lp", "mps", "toml"}, optional
        The format, whatever the extension.

    Returns
    -------
    list of Path
        The paths of the data and of any model.

    Examples
    --------
    >>> from tasks.formats import write_instance
    >>> [path.name for path in write_instance(tasks.Instance([10], [[2, 3]]), "small.dat")]
    ['small.dat', 'ftfl.mod']
    """
    path = Path(path)
    format = _choose_format(path, format)
    lines = _WRITERS[format](instance)
    with replacing(path) as file, io.TextIOWrapper(file, "utf-8", newline="\n") as text:
        text.writelines(lines)
    left_out = ignored_attributes(instance)
    if "data" not in left_out:  # otherwise it is named as a whole already
        left_out += [f"data[{key!r}]" for key in instance.data]
    if left_out:
        log.warning("%s holds the problem alone, without %s.", path, ", ".join(left_out))
    return [path, _put_model_beside(path)] if format == "mathprog" else [path]


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only if the block succeeds. A .gz is gzipped."""
    try:
        in_place = path.exists() and not path.is_file()  # a device or a pipe must stay one
        target = path if in_place else path.resolve()
        partial = target if in_place else target.with_name(f".{os.urandom(6).hex()}.partial")
        try:
            with partial.open("wb") as file, _gzipped_if_gz(file, path) as stream:
                yield stream
            if not in_place:
                partial.replace(target)
        finally:
            if not in_place:
                partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None


def _gzipped_if_gz(file: BinaryIO, path: Path) -> BinaryIO:
    if path.suffix.lower() != ".gz":
        return file
    return cast(BinaryIO, gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0))


def _choose_format(path: Path, format: str | None) -> str:
    if format is not None:
        if format not in FORMATS:
            raise InputError(
                f"The format {format!r} cannot be written. {suggestion(format, FORMATS)}"
            )
        return format
    extension = Path(path.name.lower().removesuffix(".gz")).suffix
    if extension not in _EXTENSIONS:
        known = ", ".join(_EXTENSIONS)
        raise InputError(f"{path}: the name must end in one of {known}, or give --format.")
    return _EXTENSIONS[extension]


def _put_model_beside(data: Path) -> Path:
    """A model that is there already may hold someone's changes, so it stays."""
    path, model = data.with_name(MODEL), files("tasks.formats").joinpath(MODEL).read_bytes()
    if not path.exists():
        with replacing(path) as file:
            file.write(model)
    elif not path.is_file() or path.read_bytes() != model:
        log.warning("%s differs from the shipped model, and is left as it is.", path)
    return path
